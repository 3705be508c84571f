"""Calibrates a whole vehicle."""
