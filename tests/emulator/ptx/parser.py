"""Splitting PTX into variables, functions and statements."""

import re
from typing import NamedTuple

_COMMENTS_AND_HEADER = re.compile(r"//.*|^\s*\.(?:version|target|address_size|loc|file)\b.*", re.M)
_VARIABLE = re.compile(
    r"(?:\.(?:visible|weak|extern) )?\.(?P<space>global|const|shared|local|param) (?:\.align \d+ )?"
    r"\.[a-z](?P<bits>\d+) (?:\.ptr (?:\.\w+ )?\.align \d+ )?(?P<name>[\w$]+)(?:\[(?P<count>\d*)\])?"
    r"(?: = \{?(?P<values>[^}]*)\}?)?"
)
_FUNCTION = re.compile(
    r"\.(?P<kind>entry|func) (?:\((?P<result>[^)]*)\) )?(?P<name>[\w$]+) ?(?:\((?P<parameters>[^)]*)\))?"
)
# A scope's brace stands where a statement would begin; other braces belong to an operand.
_TOKEN = re.compile(r"\s*([{}]|[\w$]+:(?!:)|[^;]*;)")
_OPERAND = re.compile(r"\{[^}]*\}|\([^)]*\)|[^,]+")


class Variable(NamedTuple):
    space: str
    name: str
    bits: int
    count: int  # 0 for dynamic shared memory
    values: str | None

    @property
    def size(self) -> int:
        return self.count * self.bits // 8


class Instruction(NamedTuple):
    guard: str | None
    opcode: str
    modifiers: list[str]
    operands: list[str]
    text: str


class Function(NamedTuple):
    name: str
    is_kernel: bool
    parameters: list[Variable]  # a result, if there is one, comes first
    statements: list[str]  # braces, labels with their colon, directives and instructions


def parse_variable(text: str) -> Variable | None:
    if not (found := _VARIABLE.fullmatch(text.strip())):
        return None
    count = 1 if found["count"] is None else int(found["count"] or 0)
    return Variable(found["space"], found["name"], int(found["bits"]), count, found["values"])


def parse_instruction(text: str) -> Instruction:
    guard, rest = text[1:].split(" ", 1) if text.startswith("@") else (None, text)
    name, _, operands = rest.partition(" ")
    opcode, *modifiers = name.split(".")
    return Instruction(guard, opcode, modifiers, _OPERAND.findall(operands.replace(" ", "")), text)


def _read_body(ptx: str, start: int) -> tuple[list[str], int]:
    """The statements from the brace at `start` to its partner, and where they end."""
    statements, depth = [], 0
    while True:
        token = _TOKEN.match(ptx, start)
        statements.append(token[1].rstrip("; "))
        depth += (token[1] == "{") - (token[1] == "}")
        start = token.end()
        if not depth:
            return statements, start


def parse_module(ptx: str) -> tuple[list[Variable], list[Function]]:
    ptx = " ".join(_COMMENTS_AND_HEADER.sub("", ptx).split())
    variables, functions, start = [], [], 0
    while (end := ptx.find(";", start)) >= 0:
        header = _FUNCTION.search(ptx, start, end)
        brace = ptx.find("{", start, end)
        if header and brace >= 0:
            declared = [header["result"] or "", *(header["parameters"] or "").split(",")]
            parameters = [parse_variable(text) for text in declared if text.strip()]
            statements, start = _read_body(ptx, brace)
            functions.append(Function(header["name"], header["kind"] == "entry", parameters, statements))
            continue
        if variable := parse_variable(ptx[start:end]):
            variables.append(variable)
        elif not header:  # a function that is only declared needs nothing
            raise NotImplementedError(ptx[start:end])
        start = end + 1
    return variables, functions
