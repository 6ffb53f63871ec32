"""What compiled functions are made of: the decorators, machine instructions, and small inlined helpers."""
