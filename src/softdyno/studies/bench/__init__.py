"""Controllers against each other and against the optimum."""
