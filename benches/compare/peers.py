"""The same questions put to Polars and DuckDB, in a process of their own.

Each is given what rddtool has to find out (delimiter, columns and types), sums in floating point,
and is timed from after its import to its answer. Every function returns the same plain summary
that `answers.py` makes of rddtool's JSON.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from typing import Any, Literal

import duckdb
import polars as pl

from .stopwatch import stopwatch

Engine = Literal["streaming", "in-memory"]
Answer = Callable[[], list[Any]]


def polars_ventes(path: str, engine: Engine) -> Answer:
    schema = {"date": pl.String, "city": pl.String, "product": pl.String, "price": pl.Float64}
    sales = pl.scan_csv(path, separator=" ", has_header=False, schema=schema, quote_char=None)
    totals = sales.group_by("city", year=pl.col("date").str.head(4)).agg(pl.col("price").sum(), pl.len())
    rows = totals.with_columns(pl.col("year").cast(pl.Int32)).sort("city", "year").collect(engine=engine)
    return rows.rows


def duckdb_ventes(path: str) -> Answer:
    columns = "{date: 'DATE', city: 'VARCHAR', product: 'VARCHAR', price: 'DOUBLE'}"
    source = f"read_csv(?, delim=' ', header=false, quote='', auto_detect=false, columns={columns})"
    query = f"SELECT city, year(date), sum(price), count(*) FROM {source} GROUP BY ALL ORDER BY 1, 2"
    duckdb.execute(f"CREATE TABLE totals AS {query}", [path])
    return duckdb.execute("FROM totals").fetchall


LOG_COLUMNS = ["ip", "ident", "user", "time", "zone", "request", "status", "bytes", "referrer", "agent"]


def polars_logs(path: str, engine: Engine) -> Answer:
    schema = {name: pl.Int64 if name in ("status", "bytes") else pl.String for name in LOG_COLUMNS}
    log = pl.scan_csv(path, separator=" ", has_header=False, schema=schema, null_values="-")
    log = log.select(
        "ip",
        "status",
        "bytes",
        time=pl.col("time").str.to_datetime("[%d/%b/%Y:%H:%M:%S"),
        resource=pl.col("request").str.split_exact(" ", 1).struct[1],
    )

    def top(column: str) -> pl.LazyFrame:
        counts = log.group_by(column).len().with_columns(distinct=pl.len())
        return counts.sort("len", column, descending=[True, False]).head(5)

    summary = log.select(
        pl.len(), (pl.col("status") >= 400).sum(), pl.sum("bytes"), first=pl.min("time"), last=pl.max("time")
    )
    queries = [summary, top("ip"), top("resource"), log.group_by("status").len().sort("status")]
    totals, ips, resources, statuses = pl.collect_all(queries, engine=engine)
    *counts, first, last = totals.row(0)
    tables = [ips.drop("distinct").rows(), resources.drop("distinct").rows(), statuses.rows()]
    return lambda: [*counts, ips["distinct"][0], f"{first:%FT%TZ}", f"{last:%FT%TZ}", *tables]


def duckdb_logs(path: str) -> Answer:
    columns = {name: "BIGINT" if name in ("status", "bytes") else "VARCHAR" for name in LOG_COLUMNS}
    source = f"read_csv(?, delim=' ', header=false, quote='\"', nullstr='-', auto_detect=false, columns={columns})"
    duckdb.execute(
        f"""CREATE TABLE counts AS
        SELECT ip, split_part(request, ' ', 2) AS resource, status, count(*) AS n, sum(bytes) AS bytes,
               min(stamp) AS first, max(stamp) AS last
        FROM (SELECT *, strptime(time, '[%d/%b/%Y:%H:%M:%S') AS stamp FROM {source})
        GROUP BY GROUPING SETS (ip, resource, status)""",
        [path],
    )
    *counts, first, last = duckdb.execute(
        """SELECT sum(n), sum(n) FILTER (status >= 400), sum(bytes), (SELECT count(ip) FROM counts),
        min(first), max(last)
        FROM counts WHERE status IS NOT NULL"""
    ).fetchall()[0]
    orders = {"ip": "n DESC, ip LIMIT 5", "resource": "n DESC, resource LIMIT 5", "status": "status"}
    tables = [
        duckdb.execute(f"SELECT {key}, n FROM counts WHERE {key} IS NOT NULL ORDER BY {order}").fetchall()
        for key, order in orders.items()
    ]
    return lambda: [*counts, f"{first:%FT%TZ}", f"{last:%FT%TZ}", *tables]


GHCN_COLUMNS = ["id", "date", "element", "value", "mflag", "qflag", "sflag", "time"]


def extremes(rows: list[tuple[Any, ...]]) -> list[Any]:
    """From (station, element, count, sum, min, max) rows to the figures of the report."""
    answer: list[Any] = []
    for element, column, sign in (("TMIN", 4, 1), ("TMAX", 5, -1)):
        own = [row for row in rows if row[1] == element]
        count = sum(row[2] for row in own)
        ranked = sorted((sign * row[column], row[0]) for row in own)[:5]
        mean = round(sum(row[3] for row in own) / count / 10, 2)
        answer += [count, mean, [(station, sign * tenths / 10) for tenths, station in ranked]]
    return answer


def polars_meteo(path: str, engine: Engine) -> Answer:
    schema = {name: pl.Int32 if name == "value" else pl.String for name in GHCN_COLUMNS}
    value = pl.col("value")
    readings = pl.scan_csv(path, has_header=False, schema=schema, quote_char=None).filter(
        pl.col("element").is_in(["TMIN", "TMAX"]), pl.col("qflag").is_null(), value != -9999
    )
    stations = readings.group_by("id", "element").agg(pl.len(), sum=value.sum(), min=value.min(), max=value.max())
    table = stations.collect(engine=engine)
    return lambda: extremes(table.rows())


def duckdb_meteo(path: str) -> Answer:
    columns = {name: "INTEGER" if name == "value" else "VARCHAR" for name in GHCN_COLUMNS}
    duckdb.execute(
        f"""CREATE TABLE stations AS SELECT id, element, count(*), sum(value), min(value), max(value)
        FROM read_csv(?, header=false, quote='', auto_detect=false, columns={columns})
        WHERE element IN ('TMIN', 'TMAX') AND qflag IS NULL AND value != -9999 GROUP BY ALL""",
        [path],
    )
    return lambda: extremes(duckdb.execute("FROM stations").fetchall())


ORDER_COLUMNS = ["customer", "date", "product", "note", "amount"]


def polars_group(path: str, engine: Engine) -> Answer:
    schema = {name: pl.Float64 if name == "amount" else pl.String for name in ORDER_COLUMNS}
    totals = pl.scan_csv(path, schema=schema).group_by("customer").agg(pl.len(), pl.sum("amount"))
    return totals.sort("amount", "customer", descending=[True, False]).head(10).collect(engine=engine).rows


def duckdb_group(path: str) -> Answer:
    columns = {name: "DOUBLE" if name == "amount" else "VARCHAR" for name in ORDER_COLUMNS}
    source = f"read_csv(?, header=true, quote='\"', escape='\"', auto_detect=false, columns={columns})"
    query = f"SELECT customer, count(*), sum(amount) FROM {source} GROUP BY 1 ORDER BY 3 DESC, 1 LIMIT 10"
    rows = duckdb.execute(query, [path]).fetchall()
    return lambda: rows


def main(peer: str, job: str, path: str, *engine: str) -> None:
    with stopwatch():
        answer = globals()[f"{peer}_{job}"](path, *engine)
    json.dump(answer(), sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
