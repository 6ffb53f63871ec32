"""What follows from a spanning forest: single-linkage clusters, bottlenecks and paths."""
