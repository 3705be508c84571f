"""Puts validated blocks together: swaps, defaults, checks and the wiring."""
