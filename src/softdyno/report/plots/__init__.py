"""What each kind of finding draws, one kind a file."""
