"""Temporary files of 64-bit records, which are only ever written, sorted and scanned. DuckDB does the sorting."""

import glob
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import thread_count
from gpugraph.errors import FileError, GraphError, MemoryLimitError, advise, import_optional, keeping_interrupts
from gpugraph.io.output import cleaned_up

_GROUP_RECORDS = 2**18
_BYTES_PER_SORTING_THREAD = 64 * 2**20


def _process_io_bytes() -> int:
    """0 where the system does not tell."""
    import psutil

    counters = psutil.Process().io_counters() if hasattr(psutil.Process, "io_counters") else None
    return getattr(counters, "read_chars", 0) + getattr(counters, "write_chars", 0)


def _in_groups(batches: Iterable[Array]) -> Iterator[Array]:
    held: list[Array] = []
    size = 0
    for batch in batches:
        held.append(batch)
        if (size := size + len(batch)) >= _GROUP_RECORDS:
            yield np.concatenate(held)
            held, size = [], 0
    yield np.concatenate([np.empty(0, np.int64), *held])


class Spool:
    """`bytes_moved` counts what is written to its files and read from them, DuckDB's own included."""

    def __init__(self, folder: Path, sorting_bytes: int) -> None:
        self._folder, self._sorting_bytes, self._numbers, self.bytes_moved = folder, sorting_bytes, count(), 0

    def _new_path(self) -> Path:
        return self._folder / f"{next(self._numbers)}.parquet"

    def _failure(self, cause: object) -> FileError:
        return FileError(
            f"cannot use temporary files in {self._folder.parent}: {cause}; "
            + advise("temp_dir")
            + " names another folder"
        )

    def _write(self, batches: Iterable[Array]) -> Path:
        import pyarrow as pa
        import pyarrow.parquet as pq

        path, schema = self._new_path(), pa.schema([("record", pa.int64())])
        try:
            with path.open("wb") as file, pq.ParquetWriter(file, schema, use_dictionary=False) as writer:
                for records in _in_groups(batches):
                    writer.write_table(pa.table([records], schema=schema))
        except OSError as error:
            if isinstance(error, GraphError):  # the input's
                raise
            raise self._failure(error.strerror or error) from error
        self.bytes_moved += path.stat().st_size
        return path

    def sorted(self, batches: Iterable[Array]) -> Path:
        """A file for `scan`."""
        duckdb, unsorted, target = import_optional("duckdb", "sort"), self._write(batches), self._new_path()
        report("sort")
        threads = min(thread_count(), max(self._sorting_bytes // _BYTES_PER_SORTING_THREAD, 1))
        settings = {"memory_limit": f"{self._sorting_bytes}B", "threads": threads, "temp_directory": str(self._folder)}
        before = _process_io_bytes()
        try:
            with keeping_interrupts(), duckdb.connect(config=settings) as connection:
                connection.execute("SET enable_progress_bar = false")
                connection.execute(
                    # Hive partitioning would take a folder named record=5 for the value of that column.
                    "COPY (FROM read_parquet($source, hive_partitioning = false) ORDER BY record) "
                    "TO $target (FORMAT parquet)",
                    {"source": glob.escape(str(unsorted)), "target": str(target)},
                )
        except duckdb.OutOfMemoryException as error:
            if "offload" in str(error):  # to the disk
                raise self._failure("the disk is full") from error
            raise MemoryLimitError("sorting ran out of memory: give a larger " + advise("max_memory")) from error
        except duckdb.IOException as error:
            raise self._failure(str(error).rpartition(": ")[2]) from error
        self.bytes_moved += max(_process_io_bytes() - before, unsorted.stat().st_size + target.stat().st_size)
        unsorted.unlink()
        return target

    def scan(self, path: Path) -> Iterator[Array]:
        import pyarrow.parquet as pq

        self.bytes_moved += path.stat().st_size
        with pq.ParquetFile(path) as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group, use_threads=False)["record"].to_numpy()


@contextmanager
def spooling(temp_dir: str | os.PathLike[str] | None, sorting_bytes: int) -> Iterator[Spool]:
    """Its folder is removed however the block ends."""
    import_optional("duckdb", "sort")
    parent = tempfile.gettempdir() if temp_dir is None else temp_dir
    try:
        folder = Path(tempfile.mkdtemp(prefix="gpugraph-", dir=parent)).resolve()
    except OSError as error:
        raise FileError(f"cannot make temporary files in {parent}: {error.strerror}") from None
    with cleaned_up(partial(shutil.rmtree, folder, ignore_errors=True)):
        yield Spool(folder, sorting_bytes)
