"""An instruction's operands as C expressions."""

import re

from tests.emulator.ptx.parser import Instruction

_SPECIAL_REGISTERS = {
    f"%{name}.{axis}": f"thread->{name}[{index}]"
    for name in ("tid", "ntid", "ctaid", "nctaid")
    for index, axis in enumerate("xyz")
} | {
    "%laneid": "thread->laneid",
    "%lanemask_eq": "(1ull << thread->laneid)",
    "%lanemask_lt": "low_bits(thread->laneid)",
    "%lanemask_le": "low_bits(thread->laneid + 1)",
    "%lanemask_gt": "~low_bits(thread->laneid + 1)",
    "%lanemask_ge": "~low_bits(thread->laneid)",
    "WARP_SZ": "32",
    "_": "discarded",
}


def c_name(name: str) -> str:
    return "ptx_" + name.replace("%", "R")


def c_integer(ptx_type: str) -> str:
    """The C type that holds a value's bits."""
    return ("s" if ptx_type.startswith("s") else "u") + ptx_type[1:]


def literal(text: str) -> str | None:
    if re.fullmatch(r"0[fFdD][0-9A-Fa-f]{8,16}", text):
        return f"0x{text[2:]}ull"
    return f"(u64){text.rstrip('U')}ull" if re.match(r"-?\d", text) else None


class Operands:
    """`symbols` gives the address of each variable in scope."""

    def __init__(self, instruction: Instruction, symbols: dict[str, str]) -> None:
        self.opcode, self.modifiers, self.texts = instruction.opcode, instruction.modifiers, instruction.operands
        self.symbols = symbols
        self.type = self.modifiers[-1] if self.modifiers else ""
        self.width = int(self.type[1:]) if self.type[1:].isdigit() else 0
        self.is_float = self.type in ("f16", "f32", "f64")

    def has(self, *modifiers: str) -> bool:
        return any(modifier in self.modifiers for modifier in modifiers)

    def bits(self, text: str) -> str:
        if text.startswith("!"):
            return f"!{self.bits(text[1:])}"
        return self.symbols.get(text) or _SPECIAL_REGISTERS.get(text) or literal(text) or c_name(text)

    def elements(self, index: int) -> list[str]:
        """The registers of a vector such as `{a,b}`, of a pair such as `d|p`, or of a plain operand."""
        return [self.bits(text) for text in re.split(r"[,|]", self.texts[index].strip("{}()")) if text]

    def decode(self, bits: str, ptx_type: str) -> str:
        if ptx_type == "pred":
            return f"({bits} & 1)"
        if not ptx_type.startswith("f"):
            return f"(({c_integer(ptx_type)})({bits}))"
        return self._flushed(f"as_{ptx_type}({bits})", ptx_type)

    def encode(self, value: str, ptx_type: str) -> str:
        if ptx_type.startswith("f"):
            return f"bits_of_{ptx_type}({self._flushed(value, ptx_type)})"
        return self.decode(f"({value})", ptx_type)

    def _flushed(self, value: str, ptx_type: str) -> str:
        return f"flush_to_zero({value})" if ptx_type == "f32" and self.has("ftz") else value

    def read(self, index: int, ptx_type: str | None = None) -> str:
        return self.decode(self.bits(self.texts[index]), ptx_type or self.type)

    def result(self, value: str, ptx_type: str | None = None) -> str:
        """The statement that gives the first operand a value."""
        return f"{self.elements(0)[0]} = {self.encode(value, ptx_type or self.type)};"

    def second_result(self, truth: str) -> str:
        """The same for the `p` of `d|p`, if there is one."""
        return "".join(f"{predicate} = {truth};" for predicate in self.elements(0)[1:])
