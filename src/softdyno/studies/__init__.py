"""Work made of several runs: comparisons, benchmarks, sweeps and ratings."""
