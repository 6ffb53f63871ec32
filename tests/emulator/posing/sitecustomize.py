"""Python imports this as it starts if this folder is on PYTHONPATH, and so does every process that it starts."""

from tests import emulator

emulator.pose_as_hardware()
