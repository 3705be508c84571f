"""The weather, and all that warms and cools in it. These blocks run only in weather."""
