"""The page and its views."""
