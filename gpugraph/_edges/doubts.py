"""The error for an input that can be read in several ways, which give different answers."""

from typing import Any

from gpugraph.errors import Advice, InputError, Message, advise, joined

AS_POINTS = Message(Advice("`read_points`", "points"))
# A solver takes none of the options of reading, though a command does.
OF_READING = Message(Advice(". Give the options to `gpugraph.as_graph` or `gpugraph.read`, and pass the graph", "", ""))


def option_that(effect: str, **options: Any) -> Message:
    """State one reading, as in "`header=True` reads it as a header"."""
    return advise(**options) + " " + effect


def either(*ways_on: str) -> Message:
    return joined("; or ", filter(None, ways_on))


def ambiguity(place: str, evidence: str, *ways_on: str) -> InputError:
    """The likeliest reading comes first."""
    return InputError(f"{place}: " + evidence + "; " + either(*ways_on))
