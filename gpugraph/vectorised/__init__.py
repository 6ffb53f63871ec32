"""The algorithms in plain NumPy, for jobs too small to wait for a compiler. `_runtime/tiers.py` says when.

They give the same answers as those in `cpu/` and `gpu/`, and are the place to start reading those.
"""
