"""Cells in the Battery Parameter eXchange format."""
