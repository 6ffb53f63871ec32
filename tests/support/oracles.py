"""Answers from NetworkX and plain Python, which share no code with the package."""

import math
from collections import defaultdict

from tests.support.optional import optional

nx = optional("networkx")


def edges_of(graph):
    weights = [1] * graph.num_edges if graph.w is None else graph.w.tolist()
    return list(zip(graph.u.tolist(), graph.v.tolist(), weights, strict=True))


def forest_ids(graph, maximum=False):
    """NetworkX's forest on each edge's rank by (weight, position), which leaves it no ties to break."""
    edges = edges_of(graph)
    ranked = sorted(range(len(edges)), key=lambda i: (-edges[i][2] if maximum else edges[i][2], i))
    simple = nx.Graph()
    for rank in reversed(range(len(ranked))):
        simple.add_edge(*edges[ranked[rank]][:2], weight=rank)
    return sorted(ranked[data["weight"]] for *_, data in nx.minimum_spanning_edges(simple))


def component_labels(graph):
    simple = nx.empty_graph(graph.num_vertices)
    simple.add_edges_from(edge[:2] for edge in edges_of(graph))
    labels = [None] * graph.num_vertices
    for number, members in enumerate(sorted(nx.connected_components(simple), key=min)):
        for vertex in members:
            labels[vertex] = number
    return labels


def distances(graph, sources):
    multi = nx.empty_graph(graph.num_vertices, nx.MultiDiGraph if graph.directed else nx.MultiGraph)
    multi.add_weighted_edges_from(edge for edge in edges_of(graph) if edge[2] != math.inf)
    return nx.multi_source_dijkstra_path_length(multi, set(sources))


def incident_edges(graph, maximum=False):
    incident = defaultdict(list)
    for position, (a, b, weight) in enumerate(edges_of(graph)):
        if a != b:
            for end in (a, b):
                incident[end].append((-weight if maximum else weight, position))
    return incident.values()


def marked_edges(graph, maximum=False):
    marked = set()
    for edges in incident_edges(graph, maximum):
        top = max(edges)[0]
        heaviest = [position for weight, position in edges if weight == top]
        if len(edges) >= 3 and len(edges) - len(heaviest) >= 2:
            marked.update(heaviest)
    return marked


def kept_by_paper(graph, maximum=False):
    marked = marked_edges(graph, maximum)
    restored = {min(edges)[1] for edges in incident_edges(graph, maximum) if all(p in marked for _, p in edges)}
    return sorted(set(range(graph.num_edges)) - (marked - restored))
