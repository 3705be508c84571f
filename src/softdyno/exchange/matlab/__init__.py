"""Reads the numbers in MATLAB data files, without running them."""
