"""Scores on measurements. docs/validation.md has the figures."""
