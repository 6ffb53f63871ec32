"""Graphs larger than memory, and than one machine."""
