"""On a real cluster of worker processes on loopback."""

import functools
import os
import signal

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import gpugraph as gg
from gpugraph.scale import pivot, tasks
from gpugraph.scale.budget import Budget
from gpugraph.scale.candidates import Candidates
from tests.support import oracles
from tests.support.graphs import rows_of

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    source, target = rng.integers(0, 900, (2, 6000)) * 10**12
    return pd.DataFrame({"cost": rng.integers(0, 4, 6000), "src": source, "dst": target})


@pytest.mark.parametrize("labels", [np.int64, str])
def test_a_frame_gives_the_forest_and_components_of_the_whole(client, frame, labels):
    frame = frame.astype({"src": labels, "dst": labels})
    graph, parts = gg.as_graph(frame), dd.from_pandas(frame, npartitions=5)
    for maximum in (False, True):
        forest = gg.dask_spanning_tree(parts, client, maximum=maximum)
        assert forest.edge_ids.tolist() == oracles.forest_ids(graph, maximum)
        assert rows_of(forest.graph) == rows_of(graph.subgraph(forest.edge_ids))
    assert gg.dask_components(parts, client).labels.tolist() == oracles.component_labels(graph)


def test_empty_partitions_and_random_weights(client, frame, tmp_path):
    parts = dd.from_pandas(frame.assign(row=range(len(frame))), npartitions=6)
    frame[2500:].to_csv(tmp_path / "g.csv", index=False)
    forest = gg.dask_spanning_tree(parts[parts.row >= 2500], client, random_weights=7)
    assert forest.edge_ids.tolist() == oracles.forest_ids(gg.read(tmp_path / "g.csv", random_weights=7))


def test_files_from_the_command_line(client, frame, tmp_path, cli_json):
    for part in range(3):
        frame[2000 * part : 2000 * part + 2000].to_csv(tmp_path / f"part{part}.csv", index=False)
    whole = gg.minimum_spanning_tree(frame)
    record = cli_json(
        "mst", tmp_path / "part*.csv", "--scheduler", client.scheduler.address, "-o", tmp_path / "forest.parquet"
    )
    assert (record["edges"], record["total_weight"], record["stats"]["partitions"]) == (6000, whole.total_weight, 3)
    assert rows_of(gg.read(tmp_path / "forest.parquet")) == rows_of(whole.graph)
    assert (
        cli_json("components", *tmp_path.glob("part*"), "--scheduler", client.scheduler.address)["components"]
        == whole.num_components
    )


@pytest.mark.parametrize("name", ["g.txt", "g.parquet", "g.arrow", "g.feather", "g.gr", "g.adjlist"])
def test_one_file_is_split_among_the_workers_and_checked_there(client, frame, tmp_path, monkeypatch, name):
    monkeypatch.setattr("gpugraph.io.stream.MIN_SHARE_BYTES", 1000)
    graph, path = gg.as_graph(frame), tmp_path / name
    rows = list(zip(graph.u + 1, graph.v + 1, graph.w, strict=True))
    {
        ".parquet": lambda: frame.to_parquet(path, row_group_size=700),
        ".feather": lambda: frame.to_feather(path, chunksize=700),
        ".gr": lambda: path.write_text("p sp 999 6000\n" + "".join(f"a {u} {v} {w}\n" for u, v, w in rows)),
        ".adjlist": lambda: path.write_text("".join(f"{u} {v},{w}\n" for u, v, w in rows)),
    }.get(path.suffix, lambda: gg.write(graph, path))()
    forest, found = gg.dask_spanning_tree(path, client), gg.dask_components(path, client)
    assert forest.edge_ids.tolist() == oracles.forest_ids(graph) and forest.stats["partitions"] == 2
    assert all(forest._origin.streamed["partition_edges"]) == (name != "g.adjlist")
    assert forest.verify(path, client=client) == ["certificate"] and found.verify(path, client=client)
    forest.edge_ids[-1] += 1
    with pytest.raises(gg.VerificationError):
        forest.verify(path, client=client)


def test_a_split_file_keeps_its_line_numbers_and_its_count(client, saved, monkeypatch):
    monkeypatch.setattr("gpugraph.io.stream.MIN_SHARE_BYTES", 1000)
    with pytest.raises(gg.InputError, match="line 1002: the weight 'x'"):
        gg.dask_spanning_tree(saved("p sp 2 1001 / " + "a 1 2 3 / " * 1000 + "a 1 2 x"), client)
    with pytest.raises(gg.InputError, match="declares 1,001 edges, but the file has 1,000"):
        gg.dask_spanning_tree(saved("p sp 2 1001" + " / a 1 2 3" * 1000), client)


def test_errors_and_notices_come_back_from_workers(client, saved):
    with pytest.raises(gg.InputError, match=r"bad\.txt, line 2"):
        gg.dask_spanning_tree([saved("0 1 1"), saved("0 1 1 / 1 2 x", "bad.txt")], client)
    with pytest.warns(gg.GraphWarning, match="all were read"):
        gg.dask_spanning_tree(saved("p sp 3 1 / a 1 2 1 / a 2 3 1"), client)


def test_a_worker_killed_in_mid_run_and_no_edges_at_the_client(client, frame, tmp_path):
    marker, client_process = tmp_path / "killed", os.getpid()

    def load(part):
        assert os.getpid() != client_process
        if part == 5 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return frame[750 * part : 750 * part + 750]

    forest = gg.dask_spanning_tree(dd.from_map(load, range(8), meta=frame[:0]), client)
    assert marker.exists()
    assert forest.edge_ids.tolist() == oracles.forest_ids(gg.as_graph(frame))
    assert forest.graph.num_edges < 900


def test_partitions_are_solved_on_the_workers_device(gpu, frame):
    forest = gg.dask_spanning_tree(dd.from_pandas(frame, npartitions=3), device=gpu)
    assert forest.stats["device"] == "gpu"
    assert forest.edge_ids.tolist() == oracles.forest_ids(gg.as_graph(frame))


@pytest.mark.parametrize(("files", "budget"), [(5, 800_000_000), (2, 1_600_000_000)])
def test_a_task_budgets_its_share_of_its_workers_limit(saved, monkeypatch, files, budget):
    budgets = []

    def record_budget(max_memory):
        budgets.append(max_memory)
        return Budget(max_memory)

    monkeypatch.setattr("gpugraph.scale.streaming.Budget", record_budget)
    monkeypatch.setattr("gpugraph.scale.budget.available_memory", lambda: 10**11)
    paths = [saved(f"{part} {part + 1} 2", f"{part}.txt") for part in range(files)]
    options = {"n_workers": 1, "threads_per_worker": 4, "memory_limit": "4GB", "processes": False}
    options |= {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        assert gg.dask_spanning_tree(paths, client).total_weight == 2 * files
        gg.dask_components(paths, client, max_memory="1G")
    with dask.config.set(scheduler="threads", num_workers=2):
        gg.dask_components(paths)
    assert budgets == [budget] * files + ["1G"] * files + [4 * 10**10] * files


@pytest.mark.parametrize(("max_memory", "is_filtered"), [("1G", False), ("400K", True)])
def test_a_share_is_filtered_only_if_it_does_not_fit(frame, tmp_path, monkeypatch, max_memory, is_filtered):
    tightenings, tighten = [], Candidates.tighten
    monkeypatch.setattr("gpugraph.scale.accumulator.AMPLE_EDGES", 0)
    monkeypatch.setattr(Candidates, "tighten", lambda *arguments: tightenings.append(tighten(*arguments)))
    gg.write(graph := gg.as_graph(frame), tmp_path / "g.txt")
    forest = gg.dask_spanning_tree(tmp_path / "g.txt", device="cpu", max_memory=max_memory)
    assert forest.edge_ids.tolist() == oracles.forest_ids(graph)
    assert bool(tightenings) == is_filtered


def test_member_picks_from_every_folder_of_a_list(tmp_path):
    for folder, row in (("a", "0 1 5"), ("b", "1 2 7")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "roads.txt").write_text(row)
        (tmp_path / folder / "edges.txt").write_text("0 1 100")
    assert gg.dask_spanning_tree([tmp_path / "a", tmp_path / "b"], member="roads.txt").total_weight == 12
    with pytest.raises(gg.InputError, match="not from both in one list"):
        gg.dask_spanning_tree([tmp_path / "a", tmp_path / "b.zip"], member="roads.txt")


def test_single_linkage_from_the_cluster(client, saved, cli_json):
    files = saved("0 1 1 / 2 3 5", "a.txt"), saved("1 2 3 / 0 3 2", "b.txt")
    record = cli_json("cluster", *files, "--maximum", "--clusters", 2, "--scheduler", client.scheduler.address)
    assert (record["clusters"], record["largest"], record["threshold"]) == (2, 3, 3)


@pytest.fixture(scope="module")
def five_slots():
    """In this process, so that a test can watch the tasks."""
    options = {"n_workers": 1, "threads_per_worker": 5, "processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with (
        LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False) as c,
    ):
        yield c


@pytest.fixture
def calls(monkeypatch):
    """The arguments of each merge and of each solve of crossing edges."""
    seen = {"merge_forests": [], "solve_crossing": []}

    def watch(module, name):
        step = getattr(module, name)

        @functools.wraps(step)  # so that Dask pickles it by its name
        def watched(*arguments):
            seen[name].append(arguments)
            return step(*arguments)

        monkeypatch.setattr(module, name, watched)

    watch(tasks, "merge_forests")
    watch(pivot, "solve_crossing")
    return seen


def _frames(*parts):
    return dd.from_map(lambda index: parts[index], range(len(parts)), meta=parts[0][:0], enforce_metadata=False)


LABELS = {"dense": lambda ids: 3 * ids, "hashed": lambda ids: (ids - 99) * 10**15, "text": lambda ids: ids.astype(str)}
WEIGHTS = {
    "tied": lambda rng, rows: rng.integers(-1, 2, rows),
    "floats": lambda rng, rows: rng.choice([-np.inf, np.inf, -0.0, 0.0, *rng.normal(size=20)], rows),
    "none": lambda rng, rows: None,
}


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("labels", LABELS)
def test_shares_agree_on_a_pivot_and_are_never_merged(five_slots, calls, labels, weights):
    rng, parts = np.random.default_rng(0), []
    for rows, vertices in ((900, 150), (0, 1), (3000, 300), (1, 400), (2000, 330)):
        source, target = map(LABELS[labels], rng.integers(0, vertices, (2, rows)))
        columns = {"source": source, "target": target, "weight": WEIGHTS[weights](rng, rows)}
        parts.append(pd.DataFrame({name: column for name, column in columns.items() if column is not None}))
    graph = gg.as_graph(pd.concat(parts))
    for maximum in (False, True):
        forest = gg.dask_spanning_tree(_frames(*parts), five_slots, maximum=maximum)
        assert forest.edge_ids.tolist() == oracles.forest_ids(graph, maximum)
        assert rows_of(forest.graph) == rows_of(graph.subgraph(forest.edge_ids))
        assert forest.graph.labels.tolist() == graph.labels.tolist() and forest.stats["edges"] == graph.num_edges
    assert gg.dask_components(_frames(*parts), five_slots).labels.tolist() == oracles.component_labels(graph)
    assert calls["solve_crossing"] and not calls["merge_forests"]


def test_many_crossing_edges_are_solved_in_pairs_first(five_slots, calls):
    """The lightest edges are all parallel, so the pivot joins next to nothing."""
    rng = np.random.default_rng(0)
    parts = [pd.DataFrame(rng.integers(1, 200, (1000, 3)), columns=["source", "target", "weight"]) for _ in range(5)]
    parts[0][:400] = 0, 1, 0
    forest = gg.dask_spanning_tree(_frames(*parts), five_slots)
    assert forest.edge_ids.tolist() == oracles.forest_ids(gg.as_graph(pd.concat(parts)))
    assert max(len(gathered) for gathered, *_ in calls["solve_crossing"]) == 2


@pytest.mark.parametrize("cause", ["mixed weights", "no room"])
def test_shares_are_merged_where_a_pivot_will_not_do(five_slots, frame, calls, monkeypatch, cause):
    parts = [frame[:3000], frame[3000:].astype({"cost": float} if cause == "mixed weights" else {})]
    if cause == "no room":
        monkeypatch.setattr(pivot, "BYTES_PER_VERTEX", 2**40)
    forest = gg.dask_spanning_tree(_frames(*parts), five_slots)
    assert forest.edge_ids.tolist() == oracles.forest_ids(gg.as_graph(frame))
    assert calls["merge_forests"] and not calls["solve_crossing"]


def test_a_share_that_does_not_fit_is_filtered_before_the_pivot(five_slots, frame, calls):
    dense = pd.concat([frame.assign(cost=(frame.cost + step) % 5) for step in range(8)])
    forest = gg.dask_spanning_tree(_frames(dense, dense), five_slots, max_memory="400K")
    assert forest.edge_ids.tolist() == oracles.forest_ids(gg.as_graph(pd.concat([dense, dense])))
    assert calls["solve_crossing"] and not calls["merge_forests"]


def test_a_worker_that_is_lost_with_its_share_after_the_pivot(client, frame, monkeypatch):
    choose_pivot = pivot.choose_pivot

    def lose_a_worker(*arguments):
        holder = max(client.has_what().items(), key=lambda item: len(item[1]))[0]
        os.kill(client.run(os.getpid)[holder], signal.SIGKILL)
        return choose_pivot(*arguments)

    client.wait_for_workers(2)
    monkeypatch.setattr(pivot, "choose_pivot", lose_a_worker)
    forest = gg.dask_spanning_tree(dd.from_pandas(frame, npartitions=2), client)
    assert forest.edge_ids.tolist() == oracles.forest_ids(gg.as_graph(frame))
    client.wait_for_workers(2)


def test_the_pivots_solves_run_on_the_workers_device(gpu, five_slots, frame, calls):
    forest = gg.dask_spanning_tree(dd.from_pandas(frame, npartitions=2), five_slots, device=gpu)
    assert forest.stats["device"] == "gpu" and not calls["merge_forests"]
    assert forest.edge_ids.tolist() == oracles.forest_ids(gg.as_graph(frame))
