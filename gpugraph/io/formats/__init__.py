"""One file format a file. Each says what its header declares, and gives its edges in chunks."""
