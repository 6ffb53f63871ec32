"""Turning a message's advice, which names Python's arguments, into flags."""

import re
import shlex
from ast import literal_eval

_OPTIONS = (
    "cutoff|decimal|delimiter|directed|encoding|format|header|max_memory|member|random_weights|source_column|target_column"
    "|split_ties|temp_dir|threshold|verify|weight"
)
_PHRASES = {"`stream_spanning_tree` or `stream_components`": "--max-memory"}


def _as_flag(advice: re.Match[str]) -> str:
    flag, value = advice[1].replace("_", "-"), advice[2]
    if value in (None, "True"):
        return f"--{flag}"
    if value == "False":
        return "--undirected" if flag == "directed" else f"--no-{flag}"
    return f"--{flag} {shlex.quote(str(literal_eval(value)))}"


def with_flags(message: str) -> str:
    for phrase, flags in _PHRASES.items():
        message = message.replace(phrase, flags)
    value = r"""True|False|[1-9][0-9]{0,18}|'(?:[^'\\\n\0]|\\[\\'tn])*'|"(?:[^"\\\n\0]|\\[\\tn])*\""""
    return re.sub(f"`({_OPTIONS})(?:=({value}))?`", _as_flag, message)
