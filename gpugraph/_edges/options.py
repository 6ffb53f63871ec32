"""What a user can say about an input. Whatever is left as None is worked out from the input itself.

Each option is declared in `ReadOptions`, from which the command line makes its flags and their advice.
"""

import codecs
from collections.abc import Iterator
from dataclasses import Field, dataclass, field, fields, replace
from functools import partial
from numbers import Real
from typing import Any, Literal, TypeAlias, TypedDict, get_args

from gpugraph._core.weighing import Weighing
from gpugraph._edges.table import FirstPart
from gpugraph.errors import InputError, check_choice, is_integral, notify

# fmt: off
Format: TypeAlias = Literal[
    "auto", "edgelist", "snap", "csv", "tsv", "counts", "edge-index", "adjlist", "networkx", "matrix", "distances",
    "dimacs", "stp", "mtx", "metis", "konect", "graphalytics", "graphml", "gml", "pajek",
    "parquet", "arrow", "numpy", "egr", "sg", "wsg", "xlsx",
]
# fmt: on
Subject: TypeAlias = Literal["weights", "direction", "size"]  # what a read may have no need to settle
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "blank": " ", "comma": ",", "semicolon": ";"}


def _option(help: str, value: str = "", kind: type = str, off: str = "", flag: str = "", parses: bool = True) -> Any:
    """`value` is what the help calls the flag's value; a switch has none. `off` is the flag that turns it off.

    `flag` is its own, if that is not its name. An option that is applied afterwards, and so never `parses`, takes no
    part in comparisons.
    """
    about = {"help": help, "value": value, "kind": kind, "off": off, "flag": flag}
    return field(default=None, compare=parses, metadata=about)


_of_list = partial(_option, parses=False)  # a list of vertices is a second file, with a layout of its own


@dataclass
class ReadOptions:
    format: str | None = _option(f"one of {', '.join(get_args(Format)[1:])}", "NAME")
    member: str | None = _option("the file in an archive or a folder, or the sheet of a workbook", "NAME")
    encoding: str | None = _option("for example cp1252; UTF-8, UTF-16 and UTF-32 need no option", "NAME")
    skip_lines: int | None = _option("pass over this many lines at the top, such as a title", "N", int)
    comment: str | None = _option("the marks that begin a comment line, one or two of them", "MARKS|none")
    delimiter: str | None = _option("one character, or 'tab' or 'space'", "MARK")
    header: bool | None = _option("whether the first row names the columns", off="no-header")
    source_column: str | int | None = _option("where each edge starts, by name or by number from 1", "COLUMN")
    target_column: str | int | None = _option("where each edge ends, by name or by number from 1", "COLUMN")
    weight: str | int | None = _option("the weight column, by name or by number from 1", "COLUMN|none")
    decimal: str | None = _option("the decimal mark, '.' or ','; the other may then group thousands", "MARK")
    no_edge: float | None = _option("a value that stands for no edge in a matrix, such as -1", "VALUE", float)
    random_weights: int | None = _option("weights in 1..65536 from a hash of the seed and the two labels", "SEED", int)
    directed: bool | None = _option("whether paths follow edges only from source to target", off="undirected")
    vertices: Any = _option(  # noqa: RUF009
        "a file that lists every vertex, even those with no edge", "FILE", flag="vertex-list", parses=False
    )
    list_column: str | int | None = _of_list("the list's column, by name or by number from 1", "COLUMN|all")
    list_member: str | None = _of_list("the list's file in an archive, or its sheet or array", "NAME")
    list_encoding: str | None = _of_list("the list's encoding, if it is not the graph's", "NAME")
    list_skip_lines: int | None = _of_list("pass over this many lines at the top of the list", "N", int)
    list_comment: str | None = _of_list("the marks that begin a comment line in the list", "MARKS|none")
    list_delimiter: str | None = _of_list("what parts the list's fields", "MARK")
    list_header: bool | None = _of_list("whether the list's first row names its columns", off="no-list-header")
    bipartite: bool | None = _option("the source and target columns are different kinds of id", parses=False)
    trust_labels: bool | None = _option("labels such as NULL, NA or Total are meant as they are")
    skip_missing: bool | None = _option("pass over each row whose source or target is empty, NULL, NA or the like")
    strict: bool | None = _option("make a notice about the file, such as of a part that is left out, an error")

    # The rest is the state of one read, and none of it is the user's to give.
    unused: tuple[Subject, ...] = field(default=(), compare=False)
    is_file: bool = field(default=True, compare=False)  # False in `as_graph`, whose advice differs
    first_part: FirstPart | None = field(default=None, compare=False)  # set where a graph may come in parts
    is_for_any_job: bool = field(default=False, compare=False)  # so weights that are in doubt stop only some jobs

    def __post_init__(self) -> None:
        if self.format is not None:
            check_choice("format", self.format, get_args(Format))
            self.format = {"auto": None, "snap": "edgelist"}.get(self.format, self.format)
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, (".", ","))
        self.delimiter = self.delimiter or ("\t" if self.format == "tsv" else None)
        if self.delimiter is not None:
            self.delimiter = _NAMED_DELIMITERS.get(self.delimiter, self.delimiter)
            if not _is_mark(self.delimiter):
                raise InputError(f"cannot split fields at {self.delimiter!r}: give one mark, or 'tab' or 'space'")
        if self.comment not in (None, "none") and not _are_comment_marks(self.comment):
            raise InputError(f"comments cannot begin with {self.comment!r}: give one or two marks, or 'none'")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise InputError(f"unknown encoding {self.encoding!r}") from None
        if self.skip_lines is not None and not _is_integer_in(self.skip_lines, range(2**63)):
            raise InputError(f"the lines to skip must be a whole number from 0, not {self.skip_lines!r}")
        if self.no_edge is not None and not isinstance(self.no_edge, Real):
            raise InputError(f"the value that stands for no edge must be a number, not {self.no_edge!r}")
        if self.random_weights is not None and not _is_integer_in(self.random_weights, range(-(2**63), 2**64)):
            seed = self.random_weights
            raise InputError(f"the seed of random weights must be an integer of up to 64 bits, not {seed!r}")
        self.strict, self.trust_labels = self.strict or None, self.trust_labels or None  # False is their default
        self.bipartite, self.skip_missing = self.bipartite or None, self.skip_missing or None
        if isinstance(self.vertices, Iterator):  # a check reads it again
            self.vertices = list(self.vertices)

    @property
    def arguments(self) -> dict[str, Any]:
        """What the user stated, as keywords of `read`."""
        return {each.name: value for each in USER_OPTIONS if (value := getattr(self, each.name)) is not None}

    def notify(self, message: str) -> None:
        """Say what the input has beside the graph that was read. In a strict read, that is an error."""
        if self.strict:
            raise InputError(message + "; the read is strict, so this is an error")
        notify(message)

    def tolerated(self, weighing: Weighing) -> Weighing:
        """Refuse weights that are in doubt, unless the job does not need them or is not known yet."""
        if weighing.doubt and not (self.ignores_weights or self.is_for_any_job):
            raise InputError(weighing.doubt)
        return weighing

    def without(self, subject: Subject) -> "ReadOptions":
        return self if subject in self.unused else replace(self, unused=(*self.unused, subject))

    def for_parts(self) -> "ReadOptions":
        """With a record of the first part's columns, unless there is one already."""
        return self if self.first_part else replace(self, first_part=FirstPart([]))

    @property
    def of_list(self) -> dict[str, Any]:
        """What the user stated about a list of vertices, by the names that it would have for a graph's file."""
        return {name[5:]: value for name, value in self.arguments.items() if name.startswith("list_")}

    @property
    def changes_vertices(self) -> bool:
        return self.vertices is not None or bool(self.bipartite)

    @property
    def states_weight(self) -> bool:
        return self.weight is not None and not self.replaces_weights

    @property
    def chooses_columns(self) -> bool:
        return self.states_weight or self.source_column is not None or self.target_column is not None

    @property
    def guesses_format(self) -> bool:
        """Whether a table may turn out to be other than rows of edges. Not in a later part of one that was."""
        return self.format is None and not self.chooses_columns and not (self.first_part and self.first_part.columns)

    @property
    def replaces_weights(self) -> bool:
        """Whether the user asked for none, or for random ones."""
        return self.weight in ("none", "None", "NONE") or self.random_weights is not None

    @property
    def ignores_weights(self) -> bool:
        """Whether the input's own weights go unread."""
        return self.replaces_weights or "weights" in self.unused


def flag_of(option: Field[Any]) -> str:
    return "--" + (option.metadata["flag"] or option.name.replace("_", "-"))


USER_OPTIONS: list[Field[Any]] = [each for each in fields(ReadOptions) if each.metadata]


def _is_mark(text: str) -> bool:
    return len(text.encode()) == 1 and not text.isalnum() and text not in '"\r\n\0.-+'


def _are_comment_marks(text: object) -> bool:
    return isinstance(text, str) and len(text) in (1, 2) and all(_is_mark(x) and not x.isspace() for x in text)


def _is_integer_in(value: object, allowed: range) -> bool:
    return is_integral(value) and int(value) in allowed


class ReadArguments(TypedDict, total=False):
    """The types of those options, for the functions that pass them on as keywords."""

    format: Format | None
    member: str | None
    encoding: str | None
    skip_lines: int | None
    comment: str | None
    delimiter: str | None
    header: bool | None
    source_column: str | int | None
    target_column: str | int | None
    weight: str | int | None
    decimal: Literal[".", ","] | None
    no_edge: float | None
    random_weights: int | None
    directed: bool | None
    vertices: Any
    list_column: str | int | None
    list_member: str | None
    list_encoding: str | None
    list_skip_lines: int | None
    list_comment: str | None
    list_delimiter: str | None
    list_header: bool | None
    bipartite: bool
    trust_labels: bool
    skip_missing: bool
    strict: bool
