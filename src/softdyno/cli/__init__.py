"""The softdyno command: argument parsing and printing only. Heavy imports wait until needed."""
