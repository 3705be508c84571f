"""Combustion engines, and what joins them to a hybrid's electric side."""
