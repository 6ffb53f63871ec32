"""What the reader is unsure of, as data. Notices, strict errors and `gpugraph info` are all made from it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, TypeAlias

from gpugraph.errors import Advice, InputError, Message, advise, joined, notify

Arguments: TypeAlias = Mapping[str, Any]  # keywords of `read`
Subject: TypeAlias = Literal[
    "member",
    "format",
    "header",
    "comments",
    "quotes",
    "columns",
    "weights",
    "direction",
    "labels",
    "total",
    "width",
    "size",
]

NO_ARGUMENTS: Arguments = MappingProxyType({})
AS_POINTS = Message(Advice("`read_points`", "points"))


class Doubt(NamedTuple):
    """It offers at most one other reading, so that all the options in its notice can be used together."""

    subject: Subject
    place: str
    evidence: str  # what was taken, and why that may be wrong
    taken: Arguments = NO_ARGUMENTS  # the options that state this reading, if any can
    other: Arguments = NO_ARGUMENTS  # all the options that the other reading needs
    effect: str = ""  # what those do or, without them, what the user can do
    covers: tuple[Subject, ...] = ()  # later doubts about these may stem from this one, and get no notice of their own

    @property
    def remedy(self) -> str:
        return joined(" ", filter(None, [advise(**self.other), self.effect]))

    def __str__(self) -> str:
        return f"{self.place}: " + joined("; ", filter(None, [self.evidence, self.remedy]))


def _refusal(doubts: list[Doubt]) -> InputError:
    taken = {name: value for doubt in doubts for name, value in doubt.taken.items()}
    can_be_stated = all(doubt.taken for doubt in doubts)
    ending = "With " + advise(**taken) + " the reading above is no guess" if can_be_stated else "No option settles it"
    return InputError(joined("\n", [*map(str, doubts), "The read is strict, so a doubt is an error. " + ending]))


class DoubtLog:
    """The doubts of one read."""

    def __init__(self) -> None:
        self.taken: dict[str, Any] = {}  # the options that would have left none of them
        self._covered: set[Subject] = set()
        self._held: list[Doubt] | None = None

    def add(self, doubt: Doubt, is_strict: bool) -> None:
        self.taken |= doubt.taken
        if not is_strict:
            if doubt.subject not in self._covered:
                notify(str(doubt))
            self._covered.update(doubt.covers)
        elif self._held is None:
            raise _refusal([doubt])
        else:
            self._held.append(doubt)

    def refuse_held(self) -> None:
        if self._held:
            raise _refusal(self._held)

    @contextmanager
    def held_together(self) -> Iterator[None]:
        """Put a strict read's error off until the end of the block, so that its advice covers every doubt."""
        self._held = []
        try:
            yield
            self.refuse_held()
        finally:
            self._held = None
