"""Energy managers, which split a hybrid's load between its engine and its battery."""
