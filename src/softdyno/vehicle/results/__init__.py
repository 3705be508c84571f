"""What a run leaves, and the notes that go with it."""
