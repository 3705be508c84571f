"""Speed and memory, beside other simulators."""
