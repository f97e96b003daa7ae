"""What all benchmarks share: options, instances, clocks and reports."""
