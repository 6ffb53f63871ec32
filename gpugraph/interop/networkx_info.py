"""What NetworkX reads about this backend every time it is imported. Nothing may be imported here."""

FUNCTIONS = (
    "minimum_spanning_tree",
    "maximum_spanning_tree",
    "minimum_spanning_edges",
    "maximum_spanning_edges",
    "connected_components",
    "number_connected_components",
    "is_connected",
    "weakly_connected_components",
    "number_weakly_connected_components",
    "is_weakly_connected",
    "shortest_path",
    "shortest_path_length",
    "multi_source_dijkstra",
    "multi_source_dijkstra_path",
    "multi_source_dijkstra_path_length",
    "single_source_dijkstra",
    "single_source_dijkstra_path",
    "single_source_dijkstra_path_length",
    "pagerank",
    "triangles",
    "clustering",
    "average_clustering",
    "transitivity",
    "core_number",
    "strongly_connected_components",
    "number_strongly_connected_components",
    "is_strongly_connected",
    "diameter",
    "bridges",
    "has_bridges",
    "articulation_points",
    "betweenness_centrality",
    "leiden_communities",
)


def get_info() -> dict[str, object]:
    return {
        "backend_name": "gpugraph",
        "project": "gpugraph",
        "package": "gpugraph",
        "short_summary": "Spanning forests, components, paths and measures on a GPU or a tuned CPU path.",
        "functions": {name: {} for name in FUNCTIONS},
    }
