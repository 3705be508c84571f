"""Fits battery models to logs, and replays logs on them."""
