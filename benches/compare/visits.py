"""The visits of a log beside Polars and DuckDB, and a log that is kept as a table beside `group`.

Run as a module, it has one peer find the visits, which is timed from after its import until it has the answer.
"""

from __future__ import annotations

import json
import sys

import duckdb
import polars as pl
from polars import col

from . import answers, generate
from .inputs import RDDTOOL, Inputs
from .measure import Command, best, fastest, heading, once, row, self_timed
from .peers import LOG_COLUMNS
from .stopwatch import stopwatch

# The peers are told which of the generated agents are robots, and which extension is an asset's.
ROBOT = "Googlebot"
GAP = 1800
WAYS = ["Polars, streaming", "Polars, in memory", "DuckDB"]
ENDS = ["entry", "exit"]
# Each question as `logs` and as `group` ask it, for the same columns.
ERRORS = "--let error=if(status>=400,1,0) --agg sum:error,sum:bytes"
ON_TABLES = [
    ("--by status", f"--by status {ERRORS}"),
    ("--by ip --top 10", f"--by ip {ERRORS} --sort count:desc --limit 10"),
    ("--by hour,method", f"--by hour:time,method {ERRORS}"),
    ("--by resource --where status=404", f"--by url {ERRORS} --where status=404"),
]


def by_polars(path: str, streams: bool) -> list[object]:
    schema = {name: pl.Int64 if name in ("status", "bytes") else pl.String for name in LOG_COLUMNS}
    request = col("request").str.split(" ")
    log = pl.scan_csv(path, separator=" ", has_header=False, schema=schema, null_values="-")
    views = (
        log.filter(col("status").is_between(200, 299) | (col("status") == 304), ~col("agent").str.contains(ROBOT))
        .select(
            "ip",
            col("agent").hash(),
            method=request.list.get(0),
            path=request.list.get(1).str.split("?").list.get(0),
            second=col("time").str.to_datetime("[%d/%b/%Y:%T").dt.epoch("s"),
        )
        .filter(col("method").is_in(["GET", "POST"]), ~col("path").str.ends_with(".png"))
        .sort("ip", "agent", "second", "path")
    )
    is_new = (col("ip") != col("ip").shift()) | (col("agent") != col("agent").shift()) | (col("second").diff() > GAP)
    marked = views.select("path", entry=is_new.fill_null(True)).with_columns(
        exit=col("entry").shift(-1, fill_value=True)
    )
    totals = marked.select(col("entry").sum(), pl.len(), bounces=(col("entry") & col("exit")).sum())
    rankings = [
        marked.filter(end).group_by("path").len().sort(["len", "path"], descending=[True, False]).head(5)
        for end in ENDS
    ]
    results = pl.collect_all([totals, *rankings], engine="streaming" if streams else "in-memory")
    return [result.rows() for result in results]


def by_duckdb(path: str) -> list[object]:
    columns = {name: "BIGINT" if name in ("status", "bytes") else "VARCHAR" for name in LOG_COLUMNS}
    duckdb.execute(f"""
        CREATE TABLE marked AS WITH views AS (
            SELECT ip, hash(agent) AS agent, split_part(split_part(request, ' ', 2), '?', 1) AS path,
                epoch(strptime(time, '[%d/%b/%Y:%H:%M:%S')) AS second
            FROM read_csv('{path}', delim=' ', header=false, auto_detect=false, columns={columns}, nullstr='-')
            WHERE (status BETWEEN 200 AND 299 OR status = 304) AND NOT regexp_matches(agent, '{ROBOT}')
                AND split_part(request, ' ', 1) IN ('GET', 'POST') AND NOT ends_with(path, '.png'))
        SELECT path, coalesce(second - lag(second) OVER client > {GAP}, true) AS entry,
            coalesce(lead(second) OVER client - second > {GAP}, true) AS exit
        FROM views WINDOW client AS (PARTITION BY ip, agent ORDER BY second, path)""")
    queries = ["SELECT count_if(entry), count(*), count_if(entry AND exit) FROM marked"]
    queries += [f"SELECT path, count(*) FROM marked WHERE {end} GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 5" for end in ENDS]
    return [duckdb.execute(query).fetchall() for query in queries]


def visits(inputs: Inputs) -> None:
    """`logs --visits` beside Polars and DuckDB, which find only its figures and its two rankings of pages."""
    log = inputs.input("logs")
    command: Command = [RDDTOOL, "logs", log, "--visits", "--json"]
    rounds = [[once(command), *(self_timed("visits", way, log) for way in WAYS)] for _ in range(inputs.rounds)]
    ours, *peers = (fastest(column) for column in zip(*rounds, strict=True))
    report = json.loads(ours.output)
    rankings = [[[page[end], page["count"]] for page in report[f"{end}_pages"]] for end in ENDS]
    expected = [report["visits"], report["pages"], report["bounce_rate_percent"], *rankings]
    heading("visits", "time", "against rddtool", "peak memory")
    row("rddtool", f"{ours.seconds:.2f} s", "", f"{ours.megabytes:.0f} MB")
    for way, run in zip(WAYS, peers, strict=True):
        [[count, pages, bounces]], *theirs = json.loads(run.output)
        answers.check(way, expected, [count, pages, round(100 * bounces / count, 2), *theirs])
        row(way, f"{run.seconds:.2f} s", f"{run.seconds / ours.seconds:.1f}x", f"{run.megabytes:.0f} MB")


def tables(inputs: Inputs) -> None:
    """`logs` beside `group`, on a log that is kept as CSV and as Parquet."""
    log = inputs.input("logs")
    columns = ["time", "ip", "method", col("resource").alias("url"), "status", "bytes", "referrer", "agent"]
    csv = inputs.file(
        "access.csv", lambda path: generate.requests(log).select(columns).write_csv(path, datetime_format="%FT%TZ")
    )
    parquet = inputs.file(
        "access.parquet", lambda path: generate.requests(log).select(columns).write_parquet(path, compression="snappy")
    )
    heading("file", "question", "`logs`", "`group`", "ratio")
    for file in (csv, parquet):
        for as_log, as_table in ON_TABLES:
            asked = [("logs", as_log), ("group", as_table)]
            runs = best([[RDDTOOL, job, file, "--format=csv", *flags.split()] for job, flags in asked], inputs.rounds)
            answers.check(as_log, *(sorted(run.output.decode().splitlines()[1:]) for run in runs))
            times = [f"{run.seconds:.2f} s" for run in runs]
            row(file.suffix[1:], f"`{as_log}`", *times, f"{runs[0].seconds / runs[1].seconds:.2f}")


def main(way: str, log: str) -> None:
    with stopwatch():
        results = by_duckdb(log) if way == "DuckDB" else by_polars(log, streams="streaming" in way)
    print(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
