"""NetworkX, SciPy and data frames. Importing NetworkX imports this file, so it must stay empty."""
