"""Textbook algorithms: the references that results are verified against, and the ones whose work the papers count."""
