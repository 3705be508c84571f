"""Logs in, parts and calibrated vehicles out."""
