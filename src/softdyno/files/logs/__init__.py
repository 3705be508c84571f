"""From a table to the log of a cell."""
