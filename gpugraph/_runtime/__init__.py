"""The process and its machine: threads, memory, progress, timing, the cache folder and the names of devices."""
