"""Timing the same jobs on each device and on other libraries, after checking that their answers agree."""
