"""One command that proves a GPU machine, from a copy of the source and with no network. docs/gpu.md describes it.

    __main__.py       the options, and the environment that the steps run in
    parts.py          what is run, in which order, and each part's share of the time
    supervisor.py     running the steps as processes, and ending them at their deadline
    record.py         the report, the log and the closing table
    steps.py          the steps that are not a command of gpugraph's or of pytest's

All but the last need only the standard library, so that they can say which package is missing.
"""
