"""Choosing the device for a job, starting it, and falling back from one that does not work."""
