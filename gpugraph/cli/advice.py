"""Turning Python's arguments into flags, in a message's advice and for `info`."""

import shlex
from collections.abc import Mapping

from gpugraph._edges.options import USER_OPTIONS, flag_of
from gpugraph.errors import Advice, Message

_OPPOSITES = {option.name: option.metadata["off"] for option in USER_OPTIONS}
_FLAGS = {option.name: flag_of(option) for option in USER_OPTIONS}


def flag_words(name: str, value: object) -> list[str]:
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if isinstance(value, bool):
        return [flag if value else f"--{_OPPOSITES.get(name) or 'no-' + flag[2:]}"]
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return [f"{flag}={text}"] if not isinstance(value, int | float) and text.startswith("-") else [flag, text]


def flags_for(arguments: Mapping[str, object]) -> list[str]:
    """The reading options, in the order of the help."""
    names = [*_OPPOSITES, "points", "label_column", "columns"]
    return [word for name in names if name in arguments for word in flag_words(name, arguments[name])]


def _as_typed(advice: Advice) -> str:
    return shlex.join(flag_words(advice.name, advice.value)) if advice.name else str(advice.value)


def with_flags(message: str) -> str:
    return "".join(_as_typed(part) if isinstance(part, Advice) else part for part in Message(message).parts)
