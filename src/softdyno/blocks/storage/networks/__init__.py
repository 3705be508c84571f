"""Batteries whose voltage comes from a neural network."""
