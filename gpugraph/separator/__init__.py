"""A simple cycle that splits a grid graph, whose diagonals may cross, into sides of at most two thirds."""
