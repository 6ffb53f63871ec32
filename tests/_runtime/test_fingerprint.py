import shutil

import pytest

from gpugraph._dispatch import costs
from gpugraph._runtime import fingerprint
from gpugraph.cli import precompile
from tests.support.paths import ROOT


@pytest.mark.parametrize("changed", [None, "gpugraph/io/text/scan.py", "gpugraph/kernels/common.cuh"])
def test_the_fingerprint_follows_the_sources_and_not_their_place(tmp_path, monkeypatch, changed):
    ours = fingerprint.code_fingerprint()
    shutil.copytree(ROOT / "gpugraph", tmp_path / "gpugraph", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "kernels", tmp_path / "gpugraph" / "kernels")  # as in a wheel
    if changed:
        (tmp_path / changed).write_text((tmp_path / changed).read_text() + "\n")
    monkeypatch.setattr(fingerprint, "_PACKAGE", tmp_path / "gpugraph")
    assert (fingerprint.code_fingerprint.__wrapped__() == ours) == (changed is None)


@pytest.mark.parametrize(("module", "record"), [(costs, costs._record), (precompile, precompile._installation)])
def test_other_code_has_other_records(monkeypatch, module, record):
    ours = record()
    monkeypatch.setattr(module, "code_fingerprint", lambda: "other")
    assert record() != ours


def test_doctor_names_the_code(cli_json):
    assert cli_json("doctor")["versions"]["code"] == fingerprint.code_fingerprint()
