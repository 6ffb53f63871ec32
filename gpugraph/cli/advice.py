"""Turning Python's arguments into flags, in a message's advice and for `info`."""

import re
import shlex
from ast import literal_eval
from collections.abc import Mapping

from gpugraph._edges.options import USER_OPTIONS, flag_of

_OPPOSITES = {option.name: option.metadata["off"] for option in USER_OPTIONS}
_FLAGS = {option.name: flag_of(option) for option in USER_OPTIONS}
_OTHER_ARGUMENTS = """
    columns cutoff device edge_ids label_column max_memory metric min_cluster_size min_samples
    split_ties temp_dir threshold verify
"""
_ARGUMENTS = "|".join([*_OPPOSITES, *_OTHER_ARGUMENTS.split()])
_VALUE = r"""True|False|-?(?:0|[1-9][0-9]{0,18})(?:\.[0-9]+)?|'(?:[^'\\\n\0]|\\[\\'tn])*'|"(?:[^"\\\n\0]|\\[\\tn])*\""""
# In these messages, a bipartite graph's vertex ("source", 7) is shown as it is typed: source:7.
_NAMING_A_VERTEX = ("both sides have a vertex", "the graph has no vertex (")
_PHRASES = {"`stream_spanning_tree` or `stream_components`": "--max-memory"}


def flag_words(name: str, value: object) -> list[str]:
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if isinstance(value, bool):
        return [flag if value else f"--{_OPPOSITES.get(name) or 'no-' + flag[2:]}"]
    return [f"{flag}={value}"] if isinstance(value, str) and value.startswith("-") else [flag, str(value)]


def flags_for(arguments: Mapping[str, object]) -> list[str]:
    """The reading options, in the order of the help."""
    return [word for name in _OPPOSITES if name in arguments for word in flag_words(name, arguments[name])]


def with_flags(message: str) -> str:
    for phrase, flags in _PHRASES.items():
        message = message.replace(phrase, flags)

    if message.startswith(_NAMING_A_VERTEX):
        message = re.sub(r"\('(source|target)', '?(.*?)'?\)(?= or |$)", r"\1:\2", message)

    def as_flag(advice: re.Match[str]) -> str:
        return shlex.join(flag_words(advice[1], literal_eval(advice[2] or "True")))

    return re.sub(f"`({_ARGUMENTS})(?:=({_VALUE}))?`", as_flag, message)
