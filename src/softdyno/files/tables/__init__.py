"""Opens any kind of file as a table, and finds out what its columns are."""
