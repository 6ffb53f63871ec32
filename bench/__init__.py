"""Benchmarks. Each module runs alone, as in `python -m bench.solvers`, and prints Markdown tables."""
