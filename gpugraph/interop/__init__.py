"""The NetworkX backend. Importing NetworkX imports this file, so it must stay empty."""
