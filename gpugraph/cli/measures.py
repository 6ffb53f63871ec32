"""The commands stats, pagerank, triangles, cores, diameter, bridges, betweenness and communities."""

from argparse import Namespace

import gpugraph as gg
from gpugraph._core.arrays import Array
from gpugraph._core.tables import SIDES
from gpugraph._edges.options import ReadOptions
from gpugraph.cli.console import Console, Fields
from gpugraph.cli.inputs import vertices_in
from gpugraph.cli.steps import Run
from gpugraph.errors import InputError, counted
from gpugraph.measures import betweenness, bridges, communities, cores, diameter, pagerank, triangles
from gpugraph.measures.common import Ranked, first_of_each, top_vertices
from gpugraph.measures.plots import plot_degrees


def _show_ranking(run: Run, record: Fields, lines: Fields, found: Ranked, measure: str) -> None:
    top, rows = found.top(run.arguments.top), []
    for place, (name, value) in enumerate(top, 1):
        side, label = name if found.graph.sides is not None and isinstance(name, tuple) else (None, name)
        rows.append({"vertex": label, **({"side": side} if side in SIDES else {}), measure: value})
        shown = f"{value:.6g}" if isinstance(value, float) else f"{value:,}"
        lines[f"top {place}"] = f"{shown:<12} {label}" + (f" ({side})" if side else "")
    run.show(record | {"top": rows}, lines)


def _diameter_line(lower: int, upper: int) -> str:
    return f"{lower:,}" if lower == upper else f"from {lower:,} to {upper:,}; the exact one would take more searches"


def _lines_of(table: gg.Description) -> Fields:
    def part(vertices: int, edges: int) -> str:
        shares = vertices / max(table.vertices, 1), edges / max(table.edges, 1)
        return f"{counted(vertices, 'vertex')} ({shares[0]:.3f}), {counted(edges, 'edge')} ({shares[1]:.3f})"

    strong = {"strong components": "not found, since the file states no direction; --directed finds them"}
    if table.strong_components is not None:
        largest = part(table["largest_strong_component"], table["largest_strong_component_edges"])
        strong = {"strong components": f"{table.strong_components:,}", "largest strong": largest}
    sources = table.effective_diameter_sources
    origin = "from every vertex" if sources == table.vertices else f"estimated from {counted(sources, 'random source')}"
    return {
        "simple edges": f"{table.simple_edges:,}, without direction, loops or repeats",
        "degrees": f"{table.min_degree:,} to {table.max_degree:,}, mean {table.mean_degree:.4g}",
        "components": f"{table.components:,}",
        "largest": part(table.largest_component, table.largest_component_edges),
        **strong,
        "average clustering": f"{table.average_clustering:.4f}",
        "triangles": f"{table.triangles:,}",
        "closed fraction": f"{table.closed_fraction:.4g}",
        "transitivity": f"{table.transitivity:.4g}",
        "diameter": _diameter_line(table.diameter, table.diameter_upper_bound),
        "effective diameter": f"{table.effective_diameter:.2f} for 90% of the pairs, {origin}",
        "top core": f"{table.max_core:,}, with {counted(table.max_core_vertices, 'vertex')}",
        "bridges": f"{table.bridges:,}",
        "cut vertices": f"{table.cut_vertices:,}",
    }


def run_stats(arguments: Namespace, console: Console) -> None:
    run = Run(arguments, console, triangles.JOB, unused=("weights",))
    graph = run.read()
    table = gg.describe(graph, max_searches=arguments.max_searches, seed=arguments.seed, device=arguments.device)
    record, lines = run.finish(graph, table)
    if arguments.plot:
        degrees: dict[str, Array] = {"neighbours": table.parts.triangles.degrees}
        if graph.directed:
            degrees |= {"edges in": graph.degrees("in"), "edges out": graph.degrees("out")}
        with run.timer.phase("plot"):
            plot_degrees(degrees, run.short_name, arguments.plot)
    run.show(record | dict(table), lines | _lines_of(table))


def run_pagerank(arguments: Namespace, console: Console) -> None:
    settings = {name: getattr(arguments, name) for name in ("damping", "iterations", "tolerance")}
    pagerank.check_settings(**settings)
    run = Run(arguments, console, pagerank.JOB)
    graph = run.read()
    jumps = (
        None
        if arguments.personalize is None
        else {graph._name_of(each): 1 for each in vertices_in(graph, arguments.personalize)}
    )
    found = gg.pagerank(graph, personalization=jumps, weighted=arguments.weighted, device=arguments.device, **settings)
    record, lines = run.finish(graph, found)
    record |= {name: getattr(found, name) for name in settings}
    lines["rounds"] = f"{found.iterations:,}" + (f", to within {found.tolerance:g} in all" if found.tolerance else "")
    _show_ranking(run, record, lines, found, "pagerank")


def run_triangles(arguments: Namespace, console: Console) -> None:
    follows_arcs = arguments.directed_clustering
    run = Run(arguments, console, triangles.JOB, unused=("weights",) if follows_arcs else ("weights", "direction"))
    graph = run.read()._as_arcs() if follows_arcs else run.read()
    found = gg.triangles(graph, directed=follows_arcs, device=arguments.device)
    record, lines = run.finish(graph, found)
    shares = {"average_clustering": found.average_clustering, "transitivity": found.transitivity}
    lines |= {"triangles": f"{found.count:,}"} | {
        name.replace("_", " "): f"{each:.4g}" for name, each in shares.items()
    }
    _show_ranking(run, record | {"triangles": found.count} | shares, lines, found, "triangles")


def run_cores(arguments: Namespace, console: Console) -> None:
    if arguments.edge_ids and arguments.k_core is None:
        raise InputError("--edge-ids needs --k-core, since otherwise -o writes vertices and not edges")
    writes_edges = arguments.k_core is not None and arguments.output
    run = Run(arguments, console, cores.JOB, unused=() if writes_edges else ("weights", "direction"))
    graph = run.read()
    found = gg.core_numbers(graph, device=arguments.device)
    core = None if arguments.k_core is None else found.k_core(arguments.k_core)
    record, lines = run.finish(graph, found, core)
    record["max_core"], lines["top core"] = found.max_core, f"{found.max_core:,}"
    if core is not None:
        record |= {"k": arguments.k_core, "core_vertices": core.num_vertices, "core_edges": core.num_edges}
        sizes = counted(core.num_vertices, "vertex"), counted(core.num_edges, "edge")
        lines[f"{arguments.k_core}-core"] = ", ".join(sizes)
    _show_ranking(run, record, lines, found, "core")


def run_diameter(arguments: Namespace, console: Console) -> None:
    if arguments.directed or ReadOptions(weight=arguments.weight).states_weight:
        flag = "--directed" if arguments.directed else "--weight"
        raise InputError(f"diameter counts hops, without direction or weights, so leave out {flag}; sssp follows both")
    run = Run(arguments, console, diameter.JOB, unused=("weights", "direction"))
    graph = run.read()
    found = gg.diameter(graph, max_searches=arguments.max_searches, device=arguments.device)
    record, lines = run.finish(graph, found)
    ends = [graph.label_of(graph.index_of(name)) for name in found.ends or ()]
    record |= {
        "diameter": found.diameter,
        "diameter_upper_bound": found.upper_bound,
        "diameter_is_exact": found.is_exact,
    }
    lines["diameter"] = _diameter_line(found.diameter, found.upper_bound)
    run.show(record | {"ends": ends}, lines | ({"between": " and ".join(map(str, ends))} if ends else {}))


def run_bridges(arguments: Namespace, console: Console) -> None:
    if arguments.cut_vertices and (arguments.edge_ids or not arguments.output):
        raise InputError("--cut-vertices makes -o write vertices, so it needs -o and not --edge-ids; -o - prints them")
    writes_edges = arguments.output and not arguments.cut_vertices
    run = Run(arguments, console, bridges.JOB, unused=() if writes_edges else ("weights",))
    graph = run.read()
    found = gg.bridges(graph, device=arguments.device)
    record, lines = run.finish(graph, found, found.cut_vertex_table() if arguments.cut_vertices else None)
    counts = {"bridges": found.count, "cut_vertices": len(found.cut_vertices)}
    run.show(record | counts, lines | {name.replace("_", " "): f"{count:,}" for name, count in counts.items()})


def run_betweenness(arguments: Namespace, console: Console) -> None:
    run = Run(arguments, console, betweenness.JOB)
    graph = run.read()
    found = gg.betweenness(
        graph, samples=arguments.samples, seed=arguments.seed, weighted=arguments.weighted, device=arguments.device
    )
    record, lines = run.finish(graph, found)
    record |= {"samples": len(found.sources), "seed": arguments.seed, "exact": found.is_exact}
    estimate = f"{counted(len(found.sources), 'random one')}, so the scores are estimates"
    lines["sources"] = "every vertex" if found.is_exact else estimate
    _show_ranking(run, record, lines, found, "betweenness")


def run_communities(arguments: Namespace, console: Console) -> None:
    settings = {name: getattr(arguments, name) for name in ("method", "resolution", "seed", "iterations")}
    communities.Settings(**settings).check()
    run = Run(arguments, console, communities.JOB, unused=("direction",) if arguments.method == "leiden" else ())
    graph = run.read()
    found = gg.communities(graph, weighted=arguments.weighted, device=arguments.device, **settings)
    record, lines = run.finish(graph, found)
    record |= settings | {"iterations": found.iterations, "communities": found.count, "modularity": found.modularity}
    lines |= {
        "communities": f"{found.count:,}",
        "modularity": f"{found.modularity:.6f}",
        "iterations": found.iterations,
    }
    firsts, top = first_of_each(found.labels), []
    for place, number in enumerate(top_vertices(found.sizes, arguments.top).tolist(), 1):
        size, first = found.sizes.item(number), graph.label_of(int(firsts[number]))
        top.append({"community": number, "size": size, "first_vertex": first})
        lines[f"top {place}"] = f"{counted(size, 'vertex')} in community {number:,}, with {first}"
    run.show(record | {"largest": int(found.sizes.max(initial=0)), "top": top}, lines)
