"""Windows and subtotals, beside Polars and DuckDB. Every tool reads a CSV file and writes one.

Run as a module, it has a peer do one task, which is timed from after its import until its file is written.
"""

from __future__ import annotations

import statistics
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl
from polars import col
from polars.testing import assert_frame_equal

from .inputs import RDDTOOL, Inputs
from .measure import Command, Run, best, fastest, heading, once, row, self_timed
from .questions import scan, table
from .stopwatch import stopwatch


@dataclass(frozen=True)
class Task:
    file: str
    flags: list[str]
    sql: str
    """`{}` is the file."""
    polars: Callable[[pl.LazyFrame], pl.LazyFrame]
    compared: list[str]
    """The columns that must agree, in any order of the rows. The tools break ties in different ways."""


def rollup(orders: pl.LazyFrame) -> pl.LazyFrame:
    measures = [pl.len().alias("count"), col("amount").sum().alias("total")]
    groups = orders.group_by("product", "note").agg(measures).cache()
    sums = [col("count").sum(), col("total").sum()]
    return pl.concat([groups, groups.group_by("product").agg(sums), groups.select(sums)], how="diagonal")


TASKS = {
    "a rank within 100,000 partitions": Task(
        "groupby.csv",
        ["--select=id3,v3,place=rank() over (partition by id3 order by v3 desc)"],
        "SELECT id3, v3, rank() OVER (PARTITION BY id3 ORDER BY v3 DESC) AS place FROM {}",
        lambda a: a.select("id3", "v3", place=col("v3").rank("min", descending=True).over("id3")),
        ["id3", "place", "v3"],
    ),
    "a moving average": Task(
        "groupby.csv",
        ["--select=id3,v3,average=mean(v3) over (rows 6 preceding)"],
        "SELECT id3, v3, round(avg(v3) OVER (ROWS 6 PRECEDING), 6) AS average FROM {}",
        lambda a: a.select("id3", "v3", average=col("v3").rolling_mean(7, min_samples=1).round(6)),
        ["id3", "v3", "average"],
    ),
    "the latest record of each of 3M keys": Task(
        "orders.csv",
        ["--rows", "--having=row_number() over (partition by customer order by date desc) = 1"],
        "FROM {} QUALIFY row_number() OVER (PARTITION BY customer ORDER BY date DESC) = 1",
        lambda a: a.group_by("customer").agg(pl.all().get(col("date").arg_max())),
        ["customer", "date"],
    ),
    "a rollup": Task(
        "orders.csv",
        ["--by=product,note", "--agg=total=sum(amount)", "--rollup"],
        "SELECT product, note, count(*) AS count, sum(amount) AS total FROM {} GROUP BY ROLLUP (product, note)",
        rollup,
        ["count", "total"],
    ),
}


def compared(path: Path, task: Task) -> pl.DataFrame:
    return pl.scan_csv(path).select(task.compared).sort(task.compared).collect()


def time_task(label: str, inputs: Inputs) -> list[Run]:
    """Those of rddtool, Polars and DuckDB."""
    task = TASKS[label]
    source = inputs.named(task.file)
    with tempfile.TemporaryDirectory(dir=inputs.folder) as folder:
        ours, *theirs = (Path(folder, f"{name}.csv") for name in ("rddtool", "polars", "duckdb"))
        rounds = []
        for _ in range(inputs.rounds):
            # Each round writes new files, or later ones would time the freeing of the last as well.
            for path in (ours, *theirs):
                path.unlink(missing_ok=True)
            own = once([RDDTOOL, "group", source, *task.flags, "-o", ours])
            rounds.append([own, *(self_timed("windows", path.stem, label, source, path) for path in theirs)])
        for path in theirs:
            assert_frame_equal(compared(ours, task), compared(path, task), rel_tol=1e-9, abs_tol=2e-6)
    return [fastest(column) for column in zip(*rounds, strict=True)]


def windows(inputs: Inputs) -> None:
    """Windows and subtotals beside Polars and DuckDB, and the cost of --change."""
    heading("windows", "rddtool", "Polars", "DuckDB", "against the faster", "MB: rddtool, Polars, DuckDB")
    ratios = []
    for label in TASKS:
        runs = time_task(label, inputs)
        ratios.append(min(run.seconds for run in runs[1:]) / runs[0].seconds)
        memory = ", ".join(f"{run.megabytes:.0f}" for run in runs)
        row(label, *(f"{run.seconds:.2f} s" for run in runs), f"**{ratios[-1]:.1f}x**", memory)
    row("geometric mean", "", "", "", f"**{statistics.geometric_mean(ratios):.1f}x**", "")

    heading("3.6M groups, as CSV", "plain", "with --change", "ratio", "MB")
    for keys in ("substr(customer,-4),day:date", "day:date,substr(customer,-4)"):
        plain: Command = [RDDTOOL, "group", inputs.input("group"), "--by", keys, "--agg=sum:amount", "--format=csv"]
        without, changed = best([plain, [*plain, "--change"]], inputs.rounds, keep_output=False)
        times = (f"{without.seconds:.2f} s", f"{changed.seconds:.2f} s", f"{changed.seconds / without.seconds:.2f}")
        row(f"`--by '{keys}'`", *times, f"{without.megabytes:.0f}, {changed.megabytes:.0f}")


def main(peer: str, label: str, source: str, result: str) -> None:
    task = TASKS[label]
    with stopwatch():
        if peer == "duckdb":
            duckdb.execute(f"COPY ({task.sql.format(table(Path(source)))}) TO '{result}'")
        else:
            task.polars(scan(Path(source))).sink_csv(result)


if __name__ == "__main__":
    main(*sys.argv[1:])
