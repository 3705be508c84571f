"""Combustion engines, and what joins them to the wheels or to the battery."""
