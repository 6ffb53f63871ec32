"""Textbook algorithms: the references that `--verify` trusts, and the ones whose work the papers count."""
