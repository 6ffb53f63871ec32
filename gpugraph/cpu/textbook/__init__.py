"""The textbook algorithms, which run only when asked for by name. `verify` has plain versions of its own."""
