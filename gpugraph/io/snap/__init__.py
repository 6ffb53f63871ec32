"""`snap:NAME`: well-known graphs of the Stanford Large Network Dataset Collection, downloaded and parsed once."""
