"""The standard measures of a graph. Each file has one measure's public function, its result and its job."""
