"""The CPU path, in numba. Functions here take arrays and return arrays."""
