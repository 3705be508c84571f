"""Fits a law of ageing to a table of check-ups."""
