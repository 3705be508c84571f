"""Drives a vehicle over a cycle, and holds what the run leaves."""
