"""A user's files, vehicles and results: what they are, how they change, and where they are kept."""
