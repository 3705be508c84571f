"""Trains and tunes power-split controllers."""
