"""What a graph's weights mean, which decides whether a job uses them."""

from typing import Literal, NamedTuple, TypeAlias

WeightKind: TypeAlias = Literal["length", "strength"]  # a greater length is farther, and a greater strength nearer


class Weighing(NamedTuple):
    kind: WeightKind | None = None
    is_stated: bool = False  # the user named the column, so every job uses it
    doubt: str = ""  # if the input leaves its weights open, the error for whatever needs them


LENGTHS = Weighing("length")
