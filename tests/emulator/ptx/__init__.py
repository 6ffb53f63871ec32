"""From the PTX that NVRTC emits to C that runs under `native/scheduler.cpp`. What is not known is an error."""
