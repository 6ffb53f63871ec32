"""NetworkX's and SciPy's own tests, run against gpugraph."""

from importlib.metadata import version

import pytest

from tests.support.cli import run_python
from tests.support.optional import needs_installation


def run_suite(folder, modules, env, solvers):
    options = ["-q", "-rxf", "-p", "no:cacheprovider", "-p", "tests.support.upstream_plugin", "--pyargs"]
    done = run_python("-m", "pytest", *options, *modules, cwd=folder, env=env)
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr
    assert "KEEP_HAND_OVER" in env or f"solved by: {solvers}\n" in done.stdout
    assert "xfailed" not in done.stdout


@pytest.mark.slow
@needs_installation()
def test_networkx_passes_its_own_tests_with_this_backend(tmp_path):
    modules = ["tree.tests.test_mst", "components.tests.test_connected", "components.tests.test_weakly_connected"]
    modules += ["shortest_paths.tests.test_weighted", "shortest_paths.tests.test_generic"]
    modules += ["link_analysis.tests.test_pagerank", "tests.test_cluster", "tests.test_core", "tests.test_bridges"]
    modules += ["components.tests.test_strongly_connected", "components.tests.test_biconnected"]
    modules += ["centrality.tests.test_betweenness_centrality", "tests.test_distance_measures"]
    # These modules also test functions that the backend does not have, which fall back.
    env = {"NETWORKX_TEST_BACKEND": "gpugraph", "NETWORKX_FALLBACK_TO_NX": "True"}
    solvers = "betweenness bridges components cores diameter forest pagerank paths strong triangles"
    run_suite(tmp_path, [f"networkx.algorithms.{module}" for module in modules], env, solvers)


@pytest.mark.parametrize("env", [{}, {"KEEP_HAND_OVER": "1"}], ids=["every call", "large calls"])
def test_scipy_passes_its_own_tests_with_these_functions(tmp_path, env):
    modules = ["test_spanning_tree", "test_connected_components", "test_shortest_path"]
    run_suite(tmp_path, [f"scipy.sparse.csgraph.tests.{module}" for module in modules], env, "components forest paths")


def test_scikit_learn_passes_its_own_tests_with_this_estimator(tmp_path):
    """But for those that read a private attribute, expect a warning about `copy`, or expect the input overwritten."""
    left_out = "labelling_distinct or default_copy_warning or (precomputed_copy and False)"
    chosen = ["sklearn.cluster.tests.test_hdbscan", "-k", f"not ({left_out})"]
    if version("scikit-learn").startswith("1.6."):  # it expects a misspelt message
        chosen[-1] += " and not disconnected_graph"
    run_suite(tmp_path, chosen, {"REPLACE_HDBSCAN": "1"}, "components forest")
