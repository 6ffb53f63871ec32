"""The commands info, convert and generate."""

import shlex
from argparse import Namespace

import gpugraph as gg
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.memory import fits_in_memory
from gpugraph._runtime.progress import report
from gpugraph.cli.advice import flags_for
from gpugraph.cli.console import Console, Fields
from gpugraph.cli.inputs import check_points_options, describe_input, describe_points, points_in, read_options
from gpugraph.errors import InputError
from gpugraph.io.locate import guess_edge_count
from gpugraph.io.read import read_with_options
from gpugraph.io.write import output_suffix, write_batches


def run_info(arguments: Namespace, console: Console) -> None:
    check_points_options(arguments)
    if arguments.points:
        points, options = points_in(arguments.files[0], arguments)
        (record, lines), options = describe_points(points), options | {"points": True}
    else:
        graph, options = read_with_options(
            arguments.files[0], ReadOptions(**read_options(arguments), is_for_any_job=True)
        )
        record, lines = _describe_fully(graph)
    record |= {"options": {name: x for name, x in options.items() if name != "points"}, "flags": flags_for(options)}
    console.show(record, lines | {"options": shlex.join(record["flags"]) or "none are needed"})


def _describe_fully(graph: gg.Graph) -> tuple[Fields, Fields]:
    record, lines = describe_input(graph)
    if graph.num_vertices:
        first, last = graph.label_of(0), graph.label_of(graph.num_vertices - 1)
        record["labels"] = "text" if isinstance(first, str) else "integers"
        lines["labels"] = record["labels"] + (f", from {first!r} to {last!r}" if graph.sides is None else "")
    if graph.w is not None and graph.num_edges:
        record |= {"min_weight": graph.w.min().item(), "max_weight": graph.w.max().item()}
        lines["weights"] += f", from {record['min_weight']} to {record['max_weight']}"
    return record, lines


def _surely_fits(name: str) -> bool:
    """With a wide margin, since the size of a file says only roughly how many edges it has."""
    return (edges := guess_edge_count(name)) > 0 and fits_in_memory(edges * 200)


def run_convert(arguments: Namespace, console: Console) -> None:
    if (arguments.target is None) == (arguments.output is None):
        raise InputError("name one file to write: gpugraph convert INPUT OUTPUT")
    output = arguments.target or arguments.output
    source, is_arrow = arguments.files[0], output_suffix(output) == ".arrow"
    if arguments.max_memory and not is_arrow:
        raise InputError("only .arrow can be written from a stream: leave out --max-memory, or change the suffix")
    changes_vertices = ReadOptions(**read_options(arguments)).changes_vertices
    if arguments.max_memory and changes_vertices:
        raise InputError(
            "a stream is converted as it stands: give --vertex-list and --bipartite when the result is read"
        )
    if is_arrow and not changes_vertices and (arguments.max_memory or not _surely_fits(source)):
        from gpugraph.scale.convert import stream_to_arrow

        graph, loops = stream_to_arrow(source, output, arguments.max_memory, ReadOptions(**read_options(arguments)))
        graph.num_loops = loops
    else:
        graph = read_with_options(source, ReadOptions(**read_options(arguments)))[0]
        gg.write(graph, output)
    record, lines = describe_input(graph)
    console.show(record | {"output": output}, lines | {"wrote": output})


def run_generate(arguments: Namespace, console: Console) -> None:
    shape = {
        name: value for name in ("holes", "ragged", "diagonals") if (value := getattr(arguments, name)) is not None
    }
    if arguments.output:
        output_suffix(arguments.output)
    elif arguments.json:
        raise InputError("without -o the graph itself goes to standard output, so --json needs -o")
    if arguments.edges if arguments.kind == "lattice" else shape:
        raise InputError("--holes, --ragged and --diagonals are for a lattice, and --edges is for the other kinds")

    if arguments.max_memory and arguments.kind != "lattice":
        raise InputError("only a lattice can be made within --max-memory")

    report("generate")
    if not arguments.output:
        console.end_progress()
    target = arguments.output or "-"
    if arguments.kind == "lattice":
        sizes = _write_lattice(arguments, shape, target)
    else:
        graph = gg.generate(
            arguments.kind, arguments.scale, arguments.seed, vertices=arguments.vertices, edges=arguments.edges
        )
        if arguments.output:
            gg.write(graph, target)
        else:
            write_batches([graph.columns()], target)
        sizes = {"vertices": graph.num_vertices, "edges": graph.num_edges}
    if arguments.output:
        lines = {name: f"{count:,}" for name, count in sizes.items()}
        console.show(sizes | {"output": target}, lines | {"wrote": target})


def _write_lattice(arguments: Namespace, shape: dict[str, float], target: str) -> dict[str, int]:
    from gpugraph.generators.lattice import LatticeInStrips, generate_lattice
    from gpugraph.separator.files import Segments

    vertices = arguments.vertices or 10_000 * arguments.scale
    if arguments.max_memory:
        lattice = LatticeInStrips(arguments.max_memory, vertices, arguments.seed, **shape)
        write_batches(lattice.batches(), target)
        return {"vertices": lattice.num_points, "edges": lattice.num_edges}
    points, u, v = generate_lattice(vertices, arguments.seed, **shape)
    write_batches([Segments(points, u, v).columns()], target)
    return {"vertices": len(points), "edges": len(u)}
