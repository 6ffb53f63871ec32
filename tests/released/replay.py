"""Running commands as a user's script would, and noting what it could rely on: exit codes, JSON and written tables.

To record a release, check it out elsewhere and run this file on it:

    PYTHONPATH=path/to/checkout python tests/released/replay.py tests/released/COMMIT
"""

import contextlib
import io
import json
import os
import shlex
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from gpugraph.cli import main

INPUTS = {
    "towns.csv": "from,to,cost\nAsh,Elm,4\nAsh,Fir,1\nFir,Elm,2\nElm,Oak,5\nFir,Oak,8\nOak,Yew,3\nIvy,Bay,7\nA,A,1\n",
    "snap.txt": "# Directed graph\n# FromNodeId\tToNodeId\n30\t7\n7\t12\n12\t99\n99\t30\n5\t6\n30\t12\n",
    "scores.csv": "left,right,score\nr1,r2,0.97\nr2,r3,0.62\nr1,r3,0.55\nr4,r5,0.93\n",
    "records.csv": "id\nr1\nr2\nr3\nr4\nr5\nr6\n",
    "points.csv": "name,x,y\na,0,0\nb,3,4\nc,3,5\nd,20,5\ne,20,6\nf,21,6\n",
    "lattice.txt": "0 0 1 0\n1 0 1 1\n1 1 0 1\n0 1 0 0\n",
    "club.txt": "".join(f"{a} {b}\n" for a in range(12) for b in range(a + 1, 13) if (a * b + a + b) % 5 < 2),
    "ties.csv": "source,target,weight\na,b,3\nb,c,2\nc,a,4\nc,d,1\nd,e,5\ne,f,2\nf,d,6\n",
    "negative.txt": "1 2 -5\n2 3 4\n",
    "bad.txt": "1 2 5\n2 3 4\n3 4 6\n4 5 five\n",
}
_MEASURES = ("stats", "pagerank", "triangles", "cores", "diameter", "bridges", "betweenness", "communities")
# A release that cannot run one of these has no record of it.
COMMANDS = [
    *(f"mst towns.csv --verify -o out.{suffix}" for suffix in ("csv", "tsv", "parquet", "arrow")),
    "mst towns.csv --maximum --per-component",
    "mst towns.csv --prune exact --algorithm kruskal -o out.csv",
    "mst towns.csv --max-memory 1G -o out.csv",
    "mst snap.txt --random-weights 1 -o out.csv",
    "mst points.csv --points -o out.csv",
    "mst points.csv --points --min-samples 2 --columns x -o out.csv",
    "components snap.txt --verify -o out.csv",
    "components towns.csv --max-memory 1G -o out.parquet",
    "components towns.csv --largest -o out.csv",
    "components scores.csv --vertex-list records.csv --representatives -o out.csv",
    "components snap.txt --bipartite -o out.csv",
    "cluster towns.csv --clusters 3 -o out.csv",
    "cluster towns.csv --threshold 3 -o out.csv",
    "cluster scores.csv --maximum --thresholds 0.6,0.95 -o out.csv",
    "cluster points.csv --points --min-cluster-size 2 -o out.csv",
    "prune towns.csv -o out.csv",
    "prune towns.csv --rule paper -o out.csv",
    "sssp towns.csv --source Ash -o out.csv",
    "sssp snap.txt --source 7 --target 30 -o out.parquet",
    "sssp towns.csv --source Ash --cutoff 3 --reached-only -o out.csv",
    "sssp towns.csv --source Ash --source Ivy -o out.csv",
    "sssp towns.csv --source Ash --target Fir --target Yew",
    "steiner towns.csv --terminals Ash,Yew -o out.csv",
    *(f"{job} {name} --verify -o out.csv" for job in _MEASURES for name in ("snap.txt", "club.txt")),
    "pagerank ties.csv --undirected --personalize a -o out.csv",
    "pagerank towns.csv --directed --weight cost -o out.csv",
    "betweenness towns.csv -o out.csv",
    "communities ties.csv -o out.csv",
    "components snap.txt --strong -o out.csv",
    "neighbors points.csv -k 2 -o out.csv",
    "deduplicate points.csv --radius 1 -o out.csv",
    "separator lattice.txt --verify -o out.csv",
    "info towns.csv",
    "info snap.txt",
    "convert snap.txt out.txt",
    "generate grid --vertices 9 -o out.csv",
    "generate youtube --vertices 8 --seed 3 -o out.csv",
]
FAILING_COMMANDS = [
    "mst absent.txt",
    "mst bad.txt",
    "mst towns.csv -o out.unknown",
    "mst towns.csv --algorithm prim --device gpu",
    "sssp towns.csv --source Nowhere",
    "sssp negative.txt --source 1",
]
_NO_PROMISE = ("seconds", "stats", "algorithm", "notices", "warning")  # timings, the choices of `auto`, and wording


def _table_in(path):
    if path.suffix not in (".parquet", ".arrow"):
        return path.read_text()
    table = pq.read_table(path) if path.suffix == ".parquet" else pa.ipc.open_file(path).read_all()
    return [[field.name, str(field.type), table[field.name].to_pylist()] for field in table.schema]


def outcome_of(command):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in INPUTS.items():
            Path(name).write_text(text)
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()):
            try:
                code = main([*shlex.split(command), "--json"])
            except SystemExit as stop:
                code = stop.code
        values = {key: each for key, each in json.loads(printed.getvalue() or "{}").items() if key not in _NO_PROMISE}
        written = {name: _table_in(Path(name)) for name in os.listdir() if name not in INPUTS}
    return {"exit code": code, "json": values, "written": written}


if __name__ == "__main__":
    outcomes = {command: outcome_of(command) for command in [*COMMANDS, *FAILING_COMMANDS]}
    kept = {name: each for name, each in outcomes.items() if bool(each["exit code"]) == (name in FAILING_COMMANDS)}
    rows = ",\n".join(f"{json.dumps(command)}: {json.dumps(outcome)}" for command, outcome in kept.items())
    Path(sys.argv[1], "commands.json").write_text(f"{{\n{rows}\n}}\n")
