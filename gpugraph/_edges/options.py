"""What a user can say about a file. Everything left as None is worked out from its content."""

import codecs
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Literal, TypeAlias, TypedDict, get_args

from gpugraph._edges.table import FirstPart
from gpugraph.errors import InputError, check_choice

Format: TypeAlias = Literal[
    "auto",
    "edgelist",
    "snap",
    "csv",
    "tsv",
    "counts",
    "dimacs",
    "mtx",
    "metis",
    "konect",
    "graphalytics",
    "parquet",
    "arrow",
    "adjlist",
    "networkx",
    "matrix",
    "numpy",
    "egr",
    "sg",
    "wsg",
    "xlsx",
    "graphml",
    "gml",
    "pajek",
]
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "blank": " ", "comma": ",", "semicolon": ";"}


class ReadArguments(TypedDict, total=False):
    """The keywords of `read`, for the functions that pass them on."""

    format: Format | None
    directed: bool | None
    weight: str | int | None
    random_weights: int | None
    source_column: str | int | None
    target_column: str | int | None
    header: bool | None
    delimiter: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    member: str | None


@dataclass
class ReadOptions:
    format: str | None = None
    directed: bool | None = None
    weight: str | int | None = None
    random_weights: int | None = None
    source_column: str | int | None = None
    target_column: str | int | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    member: str | None = None
    first_part: FirstPart | None = field(default=None, compare=False)  # set where a graph may come in parts

    def __post_init__(self) -> None:
        if self.format is not None:
            check_choice("format", self.format, get_args(Format))
            self.format = {"auto": None, "snap": "edgelist"}.get(self.format, self.format)
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, (".", ","))
        self.delimiter = self.delimiter or ("\t" if self.format == "tsv" else None)
        if self.delimiter is not None:
            self.delimiter = _NAMED_DELIMITERS.get(self.delimiter, self.delimiter)
            if len(self.delimiter.encode()) != 1 or self.delimiter.isalnum() or self.delimiter in '"\r\n.-+':
                raise InputError(f"cannot split fields at {self.delimiter!r}: give one mark, or 'tab' or 'space'")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise InputError(f"unknown encoding {self.encoding!r}") from None
        seed = self.random_weights
        if seed is not None and (
            isinstance(seed, bool) or not isinstance(seed, Integral) or not -(2**63) <= seed < 2**64
        ):
            raise InputError(f"the seed of random weights must be an integer of up to 64 bits, not {seed!r}")

    def for_parts(self) -> "ReadOptions":
        """With a record of the first part's columns, unless there is one already."""
        return self if self.first_part else replace(self, first_part=FirstPart([]))

    @property
    def chooses_columns(self) -> bool:
        has_weight = self.weight is not None and not self.ignores_weights
        return has_weight or self.source_column is not None or self.target_column is not None

    @property
    def guesses_format(self) -> bool:
        """Whether a table may turn out to be other than rows of edges. Not in a later part of one that was."""
        return self.format is None and not self.chooses_columns and not (self.first_part and self.first_part.columns)

    @property
    def ignores_weights(self) -> bool:
        return self.weight in ("none", "None", "NONE") or self.random_weights is not None
