import json
import os
import subprocess
import sys

from tests.support.paths import ROOT


def run_python(*arguments, env=None, cwd=ROOT, **options):
    env = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
    return subprocess.run(
        [sys.executable, *map(str, arguments)], env=env, cwd=cwd, text=True, capture_output=True, **options
    )


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)
