"""Seeded graphs of any size."""
