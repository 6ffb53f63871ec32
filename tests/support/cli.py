import json
import os
import re
import shlex
import subprocess
import sys

from tests.support.paths import ROOT


def run_python(*arguments, env=None, cwd=ROOT, **options):
    """PYTHONPATH is added to, since it may be how this machine's packages are found."""
    env = env or {}
    folders = [str(ROOT), env.get("PYTHONPATH"), os.environ.get("PYTHONPATH")]
    env = os.environ | env | {"PYTHONPATH": os.pathsep.join(filter(None, folders))}
    return subprocess.run(
        [sys.executable, *map(str, arguments)], env=env, cwd=cwd, text=True, capture_output=True, **options
    )


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def advised_flags(message):
    """The flags in a message, with their values. One that is only named is left out."""
    layout = "member|encoding|skip-lines|comment|delimiter"
    others = "format|columns|metric|weight|decimal|no-edge"
    with_value = rf"--(?:{others}|(?:list-)?(?:{layout})|(?:source|target|label|list)-column)"
    switch = r"--(?:(?:no-)?(?:list-)?header|(?:un)?directed|trust-labels|skip-missing|bipartite|points)\b"
    named = "and |picks |choose |state |names? "
    found = re.findall(rf"{with_value}(?: (?!{named})(?:'[^']*'|\S+))|{switch}", message)
    return shlex.split(" ".join(found))
