"""From a table to a drive cycle."""
