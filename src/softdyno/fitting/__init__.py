"""Logs in, parts out; and the training of controllers."""
