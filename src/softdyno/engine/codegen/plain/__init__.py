"""Back ends that run the kernels as plain Python."""
