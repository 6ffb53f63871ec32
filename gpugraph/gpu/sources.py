"""Where the CUDA sources are, and every instantiation that the package launches."""

import re
from pathlib import Path

OPTIONS = ("--std=c++17",)

_BITS = ("int", "i64")
_LENGTHS = ("u32", "u64", "float", "double")


def _each(types: tuple[str, ...], *kernels: str) -> list[str]:
    return [f"{kernel}<{name}>" for kernel in kernels for name in types]


KERNELS = {
    "boruvka": [
        "hook_vertices",
        "label_vertices",
        "find_sampled_roots",
        "hook_components",
        "count_chosen",
        "list_chosen",
        *_each(
            _BITS,
            "offer_to_vertices",
            "collect_listed",
            "collect_light",
            "collect_heavy",
            "collect_to_giant",
            "shrink_list",
        ),
    ],
    "exact_sums": ["round_sums", *_each(_BITS, "find_digit_range", "add_digits")],
    "bottleneck_filter": ["sample_roots", "seed_bounds", *_each(_BITS, "flag_needed", "lower_bounds", "union_light")],
    "label_propagation": ["propagate_labels", "read_roots", "number_components"],
    "pruning": [
        "sort_by_bucket",
        "union_level",
        "clear_unproven",
        "mark_twins",
        "flag_kept_ends",
        "restore_lightest",
        *_each(_BITS, "find_heaviest", "count_lighter", "mark_heaviest", "assign_buckets", "find_lightest"),
    ],
    "csr": ["count_arcs", *_each(_BITS, "place_arcs")],
    "near_far": _each(_LENGTHS, "near_far_round", "open_flat_arcs", "choose_predecessors"),
}

# The name in the sources of each type that a kernel is instantiated for.
C_TYPES = {"int32": "int", "int64": "i64", "uint32": "u32", "uint64": "u64", "float32": "float", "float64": "double"}


def kernel_folder() -> Path:
    """Inside the package in a wheel; beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "kernels" if (package / "kernels" / "common.cuh").exists() else package.parent / "kernels"


def source_of(module: str) -> str:
    """Each header is pasted in once, so that CuPy's cache, which is keyed on the text, notices when one changes."""
    pasted: set[str] = set()

    def text_of(name: str) -> str:
        if name in pasted:
            return ""
        pasted.add(name)
        text = (kernel_folder() / name).read_text(encoding="utf-8")
        return re.sub(r'#include "(.+)"', lambda include: text_of(include[1]), text)

    return text_of(f"{module}.cu")
