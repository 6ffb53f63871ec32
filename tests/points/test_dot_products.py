"""Each way of multiplying bytes, against NumPy. What this processor lacks is compiled, and its layout is run."""

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest

from gpugraph.cpu.primitives import dot_products
from gpugraph.cpu.primitives.dot_products import COLUMNS, MULTIPLIERS, PORTABLE
from tests.support.cli import run_python

DEPTH = 40


def compiled_with(multiplier, monkeypatch):
    monkeypatch.setattr(dot_products, "multiplier", lambda: multiplier)
    monkeypatch.setattr(dot_products, "ROWS", multiplier.rows)
    products_within = dot_products.products_within
    return numba.njit(lambda a, b, c, d, e, f: products_within(a, b, c, d, e, f))


@pytest.mark.parametrize("multiplier", [*MULTIPLIERS, PORTABLE], ids=lambda each: each.name)
def test_the_sums_and_the_outcomes(multiplier, monkeypatch):
    if f"+{multiplier.name}" not in llvm.get_host_cpu_features().flatten().split(","):
        multiplier = multiplier._replace(name="")
    rng, rows, most = np.random.default_rng(0), multiplier.rows, multiplier.greatest
    queries, points = (rng.integers(-most, most + 1, (count, DEPTH)) for count in (rows, COLUMNS))
    queries[0], points[0], points[1] = most, most, -most  # which would saturate first
    panels = points.reshape(4, 16, DEPTH // 4, 4).transpose(0, 2, 1, 3).reshape(4, -1, 64).astype(np.int8, order="C")
    terms, asks = np.zeros((5, COLUMNS), np.float32), np.zeros((rows, 4), np.float32)
    terms[0], asks[:, 0] = 1, 1  # so a pair passes if its product is at most 0, and its groups differ
    terms.view(np.int32)[3:] = -128 * points.sum(axis=1), np.arange(COLUMNS) % 3
    sums, masks = np.empty((rows, COLUMNS), np.int32), np.empty(rows, np.int64)
    assert compiled_with(multiplier, monkeypatch)((queries + 128).astype(np.uint8), asks, panels, terms, sums, masks)
    assert np.array_equal(sums, queries @ points.T)
    assert np.array_equal(masks[:, None] >> np.arange(COLUMNS) & 1, (sums <= 0) & (np.arange(COLUMNS) % 3 != 0))


@pytest.mark.skipif("x86_64" not in llvm.get_process_triple(), reason="VNNI is x86's")
@pytest.mark.parametrize(("features", "register"), [("+avx512f,+avx512vnni", "zmm"), ("+avx2,+avxvnni", "ymm")])
def test_vnni_compiles_to_its_instruction(features, register):
    program = """
import numba
from gpugraph.cpu.primitives.dot_products import products_within
types = "boolean(u1[:, ::1], f4[:, ::1], i1[:, :, ::1], f4[:, ::1], i4[:, ::1], i8[::1])"
compiled = numba.njit(types)(lambda a, b, c, d, e, f: products_within(a, b, c, d, e, f))
print(compiled.inspect_asm(compiled.signatures[0]))
"""
    done = run_python("-c", program, env={"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features})
    assert any("vpdpbusd" in line and register in line for line in done.stdout.splitlines()), done.stderr
