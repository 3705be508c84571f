"""An open workspace, and the work that keeps its results up to date. It needs no page."""
