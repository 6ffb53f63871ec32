"""Where the CUDA sources are, and the text that is compiled of them.

Every kernel gets an entry point with a plain C name, one for each type if it is a template. CuPy could instantiate the
templates itself, but before 14.2 it then compiles them again in every process.
"""

import re

from gpugraph._runtime.fingerprint import kernel_folder

OPTIONS: tuple[str, ...] = ("--std=c++17",)

# The name in the sources of each type that a kernel is instantiated for.
C_TYPES = {"int32": "int", "int64": "i64", "uint32": "u32", "uint64": "u64", "float32": "float", "float64": "double"}
# The types that a template takes, by the name of its parameter.
_INSTANCES = {"Bits": ("int", "i64"), "Length": ("u32", "u64", "float", "double"), "Real": ("float", "double")}
_TEMPLATE = re.compile(r"template <typename (\w+)>\n__global__ void (\w+)\((.*?)\) \{", re.S)


def modules() -> list[str]:
    return sorted(path.stem for path in kernel_folder().glob("*.cu"))


def entry_name(kernel: str, c_type: str) -> str:
    return f"{kernel}_{c_type}"


def _with_headers(module: str) -> str:
    """Each header is pasted in once, so that CuPy's cache, which is keyed on the text, notices when one changes."""
    pasted: set[str] = set()

    def text_of(name: str) -> str:
        if name in pasted:
            return ""
        pasted.add(name)
        text = (kernel_folder() / name).read_text(encoding="utf-8")
        return re.sub(r'#include "(.+)"', lambda include: text_of(include[1]), text)

    return text_of(f"{module}.cu")


def _entry_point(kernel: str, parameters: str, type_parameter: str, c_type: str) -> str:
    declared = re.sub(rf"\b{type_parameter}\b", c_type, parameters)
    call = f"{kernel}<{c_type}>({', '.join(re.findall(r'([a-z_]+)(?:,|$)', parameters))});"
    return f'extern "C" __global__ void {entry_name(kernel, c_type)}({declared}) {{ {call} }}\n'


def source_of(module: str) -> str:
    text = _with_headers(module)
    entry_points = [
        _entry_point(kernel, parameters, type_parameter, c_type)
        for type_parameter, kernel, parameters in _TEMPLATE.findall(text)
        for c_type in _INSTANCES[type_parameter]
    ]
    text = _TEMPLATE.sub(lambda template: template[0].replace("__global__", "__device__ __forceinline__"), text)
    return text.replace("__global__", 'extern "C" __global__') + "".join(entry_points)


def entry_names(source: str) -> list[str]:
    return re.findall(r'extern "C" __global__ (?:__launch_bounds__\(.*?\) )?void (\w+)', source)
