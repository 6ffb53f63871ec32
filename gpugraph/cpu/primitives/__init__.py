"""Compiled helpers that are inlined into other modules. `jit.py` keys the cache on this folder."""
