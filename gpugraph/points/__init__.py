"""The exact spanning tree of points. `forest.py` is the place to start reading."""
