"""Speed and memory, as ratios from one run: `./run python -m benchmarks`."""
