"""Putting a module together: its variables, and a C function for each PTX function."""

import re
from itertools import count

from tests.emulator.ptx import arithmetic, control, matrices, memory
from tests.emulator.ptx.operands import Operands, c_name, literal
from tests.emulator.ptx.parser import Function, Variable, parse_instruction, parse_module, parse_variable

_TRANSLATORS = arithmetic.TRANSLATORS | memory.TRANSLATORS | control.TRANSLATORS | matrices.TRANSLATORS
# These would change a result, so passing over them would be a silent mistake.
_UNKNOWN_MODIFIERS = ("cc", "sat", "rz", "rm", "rp", "relu", "NaN", "f16x2", "bf16", "arrive")


def _storage(variable: Variable) -> str:
    values = ", ".join(literal(value.strip()) for value in variable.values.split(",")) if variable.values else ""
    declaration = f"_Alignas(16) u{variable.bits} {c_name(variable.name)}[{variable.count}]"
    return f"{declaration} = {{{values}}};" if values else f"{declaration};"


def _registers(directive: str) -> str:
    """`%r<3>` stands for %r0, %r1 and %r2."""
    names = []
    for name, size in re.findall(r"([%\w$]+)(?:<(\d+)>)?", re.sub(r"\.\w+", "", directive)):
        names += [f"{name}{number}" for number in range(int(size))] if size else [name]
    return f"u64 {', '.join(map(c_name, names))};"


class _Module:
    def __init__(self) -> None:
        self.symbols: dict[str, str] = {}  # the address of each variable, as a C expression
        self.shared_indices = count()

    def declare(self, variable: Variable) -> str:
        name = c_name(variable.name)
        if variable.space == "shared":
            self.symbols[variable.name] = f"shared_array(thread, {next(self.shared_indices)}, {variable.size})"
            return ""
        if variable.space in ("global", "const"):
            self.symbols[variable.name] = f"{name}_address"
            return (
                f"static {_storage(variable)} static u64 {name}_address;\n"
                f"__attribute__((constructor)) static void add_{name}(void) "
                f"{{ {name}_address = add_module_variable({name}, sizeof {name}); }}"
            )
        self.symbols[variable.name] = f"(u64){name}"
        if variable.space == "param":
            return _storage(variable)
        return f"{_storage(variable)} Frame frame = {{(char*){name}, sizeof {name}, caller}}; thread->frame = &frame;"

    def instruction(self, text: str) -> str:
        instruction = parse_instruction(text)
        operands = Operands(instruction, self.symbols)
        if instruction.opcode not in _TRANSLATORS or operands.has(*_UNKNOWN_MODIFIERS):
            raise NotImplementedError(f"the emulator does not know the instruction '{text}'")
        guard = f"if ({operands.bits(instruction.guard)}) " if instruction.guard else ""
        return f"{guard}{{ {_TRANSLATORS[instruction.opcode](operands)} }}"

    def statement(self, text: str) -> str:
        if text in ("{", "}"):
            return text
        if text.endswith(":"):
            return f"{c_name(text[:-1])}:;"
        if text.startswith(".reg"):
            return _registers(text)
        if text.startswith(".pragma"):
            return ""
        variable = parse_variable(text)
        return self.declare(variable) if variable else self.instruction(text)

    def function(self, function: Function) -> str:
        self.symbols |= {each.name: f"(u64)arguments[{index}]" for index, each in enumerate(function.parameters)}
        body = "\n".join(map(self.statement, function.statements))
        return (
            f"void {c_name(function.name)}(Thread* thread, void** arguments) {{\n"
            f"u64 discarded; Frame* const caller = thread->frame;\n{body}\nend: thread->frame = caller;\n}}"
        )


def translate(ptx: str) -> str:
    variables, functions = parse_module(ptx)
    module = _Module()
    used = [variable for variable in variables if ptx.count(variable.name) > 1]
    return "\n".join(
        [
            '#include "instructions.h"',
            *(f"{'' if each.is_kernel else 'static '}Kernel {c_name(each.name)};" for each in functions),
            *map(module.declare, used),
            *map(module.function, functions),
        ]
    )
