"""Controllers, and the planner that those which see ahead share."""
