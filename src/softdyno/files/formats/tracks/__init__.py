"""Tracks on the map, in each format that holds them."""
