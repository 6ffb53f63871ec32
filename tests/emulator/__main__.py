"""`python -m tests.emulator MODULE ARGUMENTS...` is `python -m MODULE ARGUMENTS...` on the emulator."""

import runpy
import sys

from tests import emulator

if __name__ == "__main__":
    if reason := emulator.why_unavailable() or (len(sys.argv) < 2 and __doc__):
        sys.exit(reason)
    emulator.install()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
