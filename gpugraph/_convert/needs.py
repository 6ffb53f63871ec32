"""What a job needs of a graph's direction and weights, and the graph that it is then given."""

from typing import Literal, NamedTuple

from gpugraph._convert.graphs import GraphLike, ensure_graph
from gpugraph._core.weighing import WeightKind
from gpugraph._edges.direction import EITHER_DIRECTION, lists_both_ways
from gpugraph._edges.doubts import OF_READING
from gpugraph.errors import Advice, InputError, Message, advise
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph

UNWEIGHTED = Message(Advice("`weighted=False`", "weight", "none"))


class Needs(NamedTuple):
    title: str  # of the job, in a message
    weights: WeightKind | None = None  # None if either kind will do
    if_unstated: Literal["undirected", "refused"] = "undirected"  # the direction

    def leaves_out_weights_of(self, graph: Graph, weighted: bool | None) -> bool:
        """Whether they are of the other kind, and nobody has asked for them."""
        is_other_kind = None not in (self.weights, graph.weight_kind) and self.weights != graph.weight_kind
        return is_other_kind and weighted is None and not graph._weighing.is_stated

    def _with_weights(self, graph: Graph, weighted: bool | None) -> Graph:
        if weighted not in (None, True, False):
            raise InputError(advise("weighted") + f" must be True, False or None, not {weighted!r:.40}")
        if weighted is False or self.leaves_out_weights_of(graph, weighted):
            return graph._variant(has_weights=False)
        graph._require_settled_weights()
        if weighted and graph.w is None and graph.num_edges:
            cause = advise(weighted=True) + " asks for weights, but the graph has none; "
            raise InputError(cause + advise("weight") + " names their column" + OF_READING)
        return graph

    def _with_direction(self, graph: Graph) -> Graph:
        if graph.direction != "unstated" or self.if_unstated == "undirected":
            return graph
        if not is_listed_both_ways(graph):
            place = graph.info.get("file", "the input")
            cause = f"{place} does not say whether its edges have a direction, and {self.title} depends on that; "
            raise InputError(cause + EITHER_DIRECTION)
        return graph._as_arcs()

    def graph_of(self, source: GraphLike, weighted: bool | None, directed: bool | None = None) -> Graph:
        """Give the graph as the job is to see it. It shares the edges of the one that was given."""
        graph = ensure_graph(source, has_weights=weighted is not False)
        graph = graph._variant(directed=None if directed is None else bool(directed))
        return self._with_direction(self._with_weights(graph, weighted))


def is_listed_both_ways(graph: Graph, with_weights: bool = True) -> bool:
    """Whether each edge has a mirror image, so that it makes no difference whether the rows are arcs."""

    def compare() -> bool:
        weights = to_host(graph.w) if with_weights and graph.w is not None else None
        return lists_both_ways(to_host(graph.u), to_host(graph.v), weights)

    return graph.derived(f"is listed both ways, with weights: {with_weights}", compare)
