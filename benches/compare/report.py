"""A saved report of ten tables, beside each table alone, and beside Polars and DuckDB.

Run as a module, it has a peer answer all ten in one way, which is timed from after its import until it has them.
"""

from __future__ import annotations

import datetime
import json
import statistics
import sys
import tempfile
from dataclasses import dataclass, field

import duckdb
import polars as pl
from polars import col

from . import answers
from .inputs import RDDTOOL, Inputs
from .measure import Command, best, fastest, heading, once, row, self_timed
from .stopwatch import stopwatch

SCHEMA = {"date": pl.Date(), "city": pl.String(), "product": pl.String(), "price": pl.Float64()}
KEYS = {
    "city": ("city", col("city")),
    "product": ("product", col("product")),
    "year": ("year(date)", col("date").dt.year()),
    "quarter": ("year(date) * 4 + quarter(date)", col("date").dt.truncate("1q")),
    "month": ("date_trunc('month', date)", col("date").dt.month_start()),
    "weekday": ("isodow(date)", col("date").dt.weekday()),
    "day": ("date", col("date")),
}
WAYS = ["Polars, streaming", "Polars, in memory", "DuckDB, ten queries", "DuckDB, one load"]


@dataclass(frozen=True)
class Table:
    """Each has the total, the count and the mean of its sales."""

    keys: list[str]
    flags: str = ""
    sql: str = "true"
    kept: pl.Expr = field(default_factory=lambda: pl.lit(True))

    @property
    def ask(self) -> str:
        return f"--by {','.join(self.keys)} {self.flags}".strip()


DECEMBER = col("date").is_between(datetime.date(2024, 12, 1), datetime.date(2024, 12, 31))
TABLES = [
    Table(["city"]),
    Table(["product"]),
    Table(["month"]),
    Table(["weekday"]),
    Table(["city", "year"]),
    Table(["product", "quarter"]),
    Table(["city", "product"], "--year 2024", "year(date) = 2024", col("date").dt.year() == 2024),
    Table(["day"], "--since 2024-12 --until 2024-12", "date BETWEEN '2024-12-01' AND '2024-12-31'", DECEMBER),
    Table(["city"], "--where price>=4000", "price >= 4000", col("price") >= 4000),
    Table(["year"], "--where product=Laptop", "product = 'Laptop'", col("product") == "Laptop"),
]


def by_polars(source: str, streams: bool) -> list[list[tuple[int, float]]]:
    sales = pl.scan_csv(source, separator=" ", has_header=False, schema=SCHEMA, quote_char=None)
    measures = [pl.len(), col("price").sum().alias("total"), col("price").mean().alias("mean")]
    queries = [
        sales.filter(table.kept).group_by(KEYS[key][1].alias(key) for key in table.keys).agg(measures)
        for table in TABLES
    ]
    results = pl.collect_all(queries, engine="streaming" if streams else "in-memory")
    return [result.select("len", "total").rows() for result in results]


def by_duckdb(source: str, loads: bool) -> list[list[tuple[int, float]]]:
    columns = "{'date': 'DATE', 'city': 'VARCHAR', 'product': 'VARCHAR', 'price': 'DOUBLE'}"
    read = f"read_csv('{source}', delim=' ', header=false, auto_detect=false, columns={columns})"
    duckdb.execute(f"CREATE {'TABLE' if loads else 'VIEW'} sales AS FROM {read}")
    results = []
    for table in TABLES:
        keys = ", ".join(KEYS[key][0] for key in table.keys)
        query = f"SELECT count(*), sum(price), avg(price), {keys} FROM sales WHERE {table.sql} GROUP BY {keys}"
        results.append([(count, total) for count, total, *_ in duckdb.execute(query).fetchall()])
    return results


def report(inputs: Inputs) -> None:
    """A saved report of ten tables beside each of them alone, and beside Polars and DuckDB."""
    source = inputs.input("ventes").resolve()
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as saved:
        saved.write(f"version = 1\n[inputs]\nsales = \"ventes '{source}'\"\n")
        saved.writelines(f"[[table]]\nask = '{table.ask}'\n" for table in TABLES)
        saved.flush()
        whole: Command = [RDDTOOL, "report", saved.name, "--json"]
        each: list[Command] = [[RDDTOOL, "ventes", source, *table.ask.split(), "--json"] for table in TABLES]
        together, *alone = best([whole, *each], inputs.rounds)
        rounds = [[once(whole), *(self_timed("report", way, source) for way in WAYS)] for _ in range(inputs.rounds)]
    tables = list(json.loads(together.output)["tables"].values())
    answers.check("a table alone", tables, [json.loads(run.output) for run in alone])

    heading("table", "alone", "the report against it")
    for table, run in zip(TABLES, alone, strict=True):
        row(f"`{table.ask}`", f"{run.seconds:.2f} s", f"{together.seconds / run.seconds:.1f}")
    median = statistics.median(run.seconds for run in alone)
    row("the median", f"{median:.2f} s", f"**{together.seconds / median:.1f}**")

    ours, *peers = (fastest(column) for column in zip(*rounds, strict=True))
    expected = [sorted([group["count"], group["total"]] for group in table["rows"]) for table in tables]
    heading("all ten tables", "time", "against rddtool", "peak memory")
    row("rddtool", f"{ours.seconds:.2f} s", "", f"{ours.megabytes:.0f} MB")
    for way, run in zip(WAYS, peers, strict=True):
        answers.check(way, expected, [sorted(table) for table in json.loads(run.output)])
        row(way, f"{run.seconds:.2f} s", f"{run.seconds / ours.seconds:.1f}x", f"{run.megabytes:.0f} MB")


def main(way: str, source: str) -> None:
    with stopwatch():
        if way.startswith("Polars"):
            results = by_polars(source, streams="streaming" in way)
        else:
            results = by_duckdb(source, loads="load" in way)
    print(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
