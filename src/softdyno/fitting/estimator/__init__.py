"""Fits estimators to logs, and replays logs on them."""
