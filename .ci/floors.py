"""Print a pin to the oldest admitted version of each dependency, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
# The emulator has pins of its own for CUDA's packages, and the manual is not built by the tests.
left_out = ("cuda12", "cuda13", "nvrtc", "emulator", "docs")
extras = [needs for extra, needs in project["optional-dependencies"].items() if extra not in left_out]
for requirement in (each for needs in (project["dependencies"], *extras) for each in needs):
    if floor := re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement):
        print(f"{floor[1]}=={floor[2]}")
