"""The graphs that can be named, with what their files do not say of themselves."""

import difflib
import os
from pathlib import Path
from typing import NamedTuple

from gpugraph._runtime.cache import cache_folder
from gpugraph.errors import InputError

PREFIX = "snap:"
BASE_URL = "https://snap.stanford.edu/data/"

_COMMUNITIES = "com-amazon com-dblp com-friendster com-lj com-orkut com-youtube"
_UNDIRECTED = "as-skitter facebook_combined loc-brightkite_edges loc-gowalla_edges"
# SNAP's site calls these undirected, but their files say "Directed" and list each edge in both directions.
_BOTH_WAYS = "ca-AstroPh ca-CondMat ca-GrQc ca-HepPh ca-HepTh email-Enron roadNet-CA roadNet-PA roadNet-TX"
_DIRECTED = """
    amazon0302 amazon0312 amazon0505 amazon0601 cit-HepPh cit-HepTh cit-Patents email-Eu-core email-EuAll gplus_combined
    p2p-Gnutella04 p2p-Gnutella08 p2p-Gnutella31 soc-Epinions1 soc-LiveJournal1 soc-pokec-relationships soc-Slashdot0811
    soc-Slashdot0902 sx-stackoverflow twitter-2010 twitter_combined web-BerkStan web-Google web-NotreDame web-Stanford
    wiki-Talk wiki-topcats wiki-Vote
"""
_WITH_TIMES = {"sx-stackoverflow"}
# SNAP's titles for them, where those differ from the names of the files.
_TITLES = {
    "com-LiveJournal": "com-lj",
    "ego-Facebook": "facebook_combined",
    "ego-Gplus": "gplus_combined",
    "ego-Twitter": "twitter_combined",
    "loc-Brightkite": "loc-brightkite_edges",
    "loc-Gowalla": "loc-gowalla_edges",
    "soc-Pokec": "soc-pokec-relationships",
}


class SnapGraph(NamedTuple):
    name: str
    path: str  # on the site
    directed: bool
    has_times: bool = False  # in its third column, which is then no weight

    @property
    def url(self) -> str:
        return os.environ.get("GPUGRAPH_SNAP_URL", BASE_URL).rstrip("/") + "/" + self.path

    @property
    def download(self) -> Path:
        return cache_folder() / self.path.rpartition("/")[2]

    @property
    def parsed(self) -> Path:
        return self.download.with_name(self.download.name.replace(".txt.gz", ".arrow"))


GRAPHS = {name: SnapGraph(name, f"bigdata/communities/{name}.ungraph.txt.gz", False) for name in _COMMUNITIES.split()}
GRAPHS |= {name: SnapGraph(name, f"{name}.txt.gz", False) for name in _UNDIRECTED.split()}
GRAPHS |= {
    name: SnapGraph(name, f"{name}.txt.gz", True, name in _WITH_TIMES) for name in (_DIRECTED + _BOTH_WAYS).split()
}


def snap_graph_named(name: str) -> SnapGraph:
    spellings = {known.lower(): known for known in (*GRAPHS, *_TITLES)}
    if (known := spellings.get(name.lower())) is None:
        close = [spellings[each] for each in difflib.get_close_matches(name.lower(), spellings)] or GRAPHS
        raise InputError(f"no SNAP graph is known as {name!r}; try one of {', '.join(close)}")
    return GRAPHS[_TITLES.get(known, known)]


def snap_graph_in(origin: object) -> SnapGraph | None:
    """The graph that `snap:NAME` stands for, or None for any other source."""
    name = os.fspath(origin) if isinstance(origin, str | os.PathLike) else ""
    return snap_graph_named(name.removeprefix(PREFIX)) if name.startswith(PREFIX) else None
