"""Plain arrays and the rules that both devices share. Nothing here knows of threads, devices or files."""
