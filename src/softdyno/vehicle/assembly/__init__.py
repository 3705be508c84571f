"""From tables, part files and users' code to validated blocks."""
