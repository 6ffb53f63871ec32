import json
import os
import subprocess
import sys

from tests.support.paths import ROOT, STAND_IN


def run_python(*arguments, stand_in=False, env=None, cwd=ROOT, **options):
    path = os.pathsep.join(map(str, [STAND_IN, ROOT] if stand_in else [ROOT]))
    env = os.environ | {"PYTHONPATH": path} | (env or {})
    return subprocess.run(
        [sys.executable, *map(str, arguments)], env=env, cwd=cwd, text=True, capture_output=True, **options
    )


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)
