"""`snap:NAME`: well-known graphs of the Stanford Large Network Dataset Collection, downloaded once."""

import difflib
import gzip
import os
import zlib
from pathlib import Path
from typing import Any

from gpugraph._runtime import progress
from gpugraph._runtime.cache import cache_folder
from gpugraph.errors import FileError, InputError

PREFIX = "snap:"
BASE_URL = "https://snap.stanford.edu/data/"

_COMMUNITIES = "com-amazon com-dblp com-friendster com-lj com-orkut com-youtube"
_OTHERS = """
    amazon0302 amazon0312 amazon0505 amazon0601 as-skitter ca-AstroPh ca-CondMat ca-GrQc ca-HepPh ca-HepTh cit-HepPh
    cit-HepTh cit-Patents email-Enron email-Eu-core email-EuAll facebook_combined p2p-Gnutella04 p2p-Gnutella08
    p2p-Gnutella31 roadNet-CA roadNet-PA roadNet-TX soc-Epinions1 soc-LiveJournal1 soc-pokec-relationships
    soc-Slashdot0811 soc-Slashdot0902 twitter_combined web-BerkStan web-Google web-NotreDame web-Stanford wiki-Talk
    wiki-topcats wiki-Vote
"""
GRAPHS = {name: f"bigdata/communities/{name}.ungraph.txt.gz" for name in _COMMUNITIES.split()}
GRAPHS |= {name: f"{name}.txt.gz" for name in _OTHERS.split()}


class _Progress:
    """The interface that pooch expects of a progress bar."""

    def __init__(self, name: str) -> None:
        self.name, self.done, self.total = name, 0, 0

    def update(self, count: int) -> None:
        self.done += count
        progress.report(f"download {self.name}", min(self.done, self.total or self.done), self.total or None)

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        pass


def locate(name: str) -> tuple[str, Path]:
    """The graph's address, and its place in the cache. GPUGRAPH_SNAP_URL names a mirror."""
    paths = {known.lower(): path for known, path in GRAPHS.items()}
    if name.lower() not in paths:
        close = difflib.get_close_matches(name, GRAPHS) or GRAPHS
        raise InputError(f"no SNAP graph is known as {name!r}; try one of {', '.join(close)}")
    url = os.environ.get("GPUGRAPH_SNAP_URL", BASE_URL).rstrip("/") + "/" + paths[name.lower()]
    return url, cache_folder() / url.rpartition("/")[2]


def fetch(name: str) -> Path:
    """The cached file."""
    import pooch

    url, target = locate(name)

    def download(url: str, partial: str, cache: Any) -> None:
        pooch.HTTPDownloader(progressbar=_Progress(name), chunk_size=2**20, timeout=60)(url, partial, cache)
        # SNAP publishes no checksums, but gzip carries its own. pooch moves the file into place only after this.
        with gzip.open(partial) as archive:
            if not archive.read(1):
                raise EOFError("it is empty")
            while archive.read(2**24):
                progress.report(f"check {name}")

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        return Path(pooch.retrieve(url, None, target.name, target.parent, downloader=download))
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(f"could not download {url} whole, and nothing was kept: {error}") from error
    finally:
        logger.setLevel(level)
