"""Rebuilds every fitted part and vehicle that ships."""
