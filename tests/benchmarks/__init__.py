"""`make bench`. Each module lists in BENCHMARKS functions that yield lines of results."""
