import gpugraph as gg


def test_graphalytics_takes_its_companion_files(saved):
    saved("1 / 2 / 7", "g.v")
    saved("graph.g.directed = true", "g.properties")
    graph = gg.read(saved("1 2 0.5", "g.e"))
    assert (graph.labels.tolist(), graph.directed) == ([1, 2, 7], True)
