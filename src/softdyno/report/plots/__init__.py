"""The matplotlib figures, one kind a file."""
