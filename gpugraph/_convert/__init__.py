"""Other libraries' graphs, as a `Graph`."""
