"""Listing records, beside Polars, DuckDB and ripgrep.

Run as a module, it has a peer do one task, which is timed from after its import until its file is written.
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl
from polars import col
from polars.testing import assert_frame_equal

from . import answers
from .inputs import RDDTOOL, Inputs
from .measure import Command, best, fastest, heading, once, row, self_timed
from .questions import scan, table
from .stopwatch import stopwatch


@dataclass(frozen=True)
class Task:
    flags: str
    sql: str
    polars: Callable[[pl.LazyFrame], pl.LazyFrame]
    suffix: str = ".csv"


TASKS = {
    "a filter, to CSV": Task(
        "--rows --where amount>400", "WHERE amount > 400", lambda a: a.filter(col("amount") > 400)
    ),
    "the top 100 by a number": Task(
        "--rows --sort amount:desc --limit 100",
        "ORDER BY amount DESC LIMIT 100",
        lambda a: a.top_k(100, by="amount").sort("amount", descending=True),
    ),
    "CSV to Parquet": Task("--rows", "", lambda a: a, ".parquet"),
}


def amounts(path: Path) -> pl.DataFrame:
    """What is compared: the tools break ties in different ways, but must list the same amounts in the same order."""
    records = pl.scan_parquet(path) if path.suffix == ".parquet" else pl.scan_csv(path)
    return records.select(col("amount").cast(pl.Float64)).collect()


def records(inputs: Inputs) -> None:
    """Listing records beside Polars and DuckDB, and lines of a log beside ripgrep."""
    source = inputs.input("group")
    heading("records", "rddtool", "Polars", "DuckDB", "against the faster", "MB: rddtool, Polars, DuckDB")
    for label, task in TASKS.items():
        with tempfile.TemporaryDirectory(dir=inputs.folder) as folder:
            ours, *theirs = (Path(folder, name + task.suffix) for name in ("rddtool", "polars", "duckdb"))
            rounds = []
            for _ in range(inputs.rounds):
                # Each round writes new files, or later ones would time the freeing of the last as well.
                for path in (ours, *theirs):
                    path.unlink(missing_ok=True)
                own = once([RDDTOOL, "group", source, *task.flags.split(), "-o", ours])
                rounds.append([own, *(self_timed("listing", path.stem, label, source, path) for path in theirs)])
            for path in theirs:
                assert_frame_equal(amounts(ours), amounts(path))
        runs = [fastest(column) for column in zip(*rounds, strict=True)]
        ratio = min(run.seconds for run in runs[1:]) / runs[0].seconds
        memory = ", ".join(f"{run.megabytes:.0f}" for run in runs)
        row(label, *(f"{run.seconds:.2f} s" for run in runs), f"**{ratio:.1f}x**", memory)

    log = inputs.input("logs")
    listed: Command = [RDDTOOL, "logs", log, "--where=status>=500", "--select=line", "--format=jsonl"]
    own, ripgrep = best([listed, ["rg", '" 5[0-9][0-9] ', log]], inputs.rounds)
    answers.check("ripgrep", own.output.count(b"\n"), ripgrep.output.count(b"\n"))
    heading("lines of a log", "rddtool", "ripgrep")
    row("status 500 and above", f"{own.seconds:.2f} s", f"{ripgrep.seconds:.2f} s")


def main(peer: str, label: str, source: str, result: str) -> None:
    task = TASKS[label]
    with stopwatch():
        if peer == "duckdb":
            duckdb.execute(f"COPY (FROM {table(Path(source))} {task.sql}) TO '{result}'")
        elif task.suffix == ".parquet":
            task.polars(scan(Path(source))).sink_parquet(result, compression="snappy")
        else:
            task.polars(scan(Path(source))).sink_csv(result)


if __name__ == "__main__":
    main(*sys.argv[1:])
