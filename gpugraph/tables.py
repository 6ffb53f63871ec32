"""What graphs and results share: their rows, in the user's own labels."""

from typing import Any

from gpugraph.arrays import Array


class Tabular:
    def columns(self) -> dict[str, Array]:
        """The rows as named host arrays. Missing values are masked."""
        raise NotImplementedError

    def to_frame(self, backend: str = "pandas") -> Any:
        """The rows as a data frame of "pandas", "polars", "pyarrow" or "cudf"."""
        from gpugraph.interop.frames import to_frame

        return to_frame(self.columns(), backend)


class EdgeResult(Tabular):
    """A result that is a set of edges, held in `graph` beside all the vertices."""

    graph: Any

    def columns(self) -> dict[str, Array]:
        return self.graph.columns()

    def to_scipy(self) -> Any:
        return self.graph.to_scipy()

    def to_networkx(self) -> Any:
        return self.graph.to_networkx()
