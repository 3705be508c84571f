"""Parts to and from other programs: ADVISOR's files, network weights and C."""
