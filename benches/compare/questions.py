"""Everyday questions, each in the words of rddtool, DuckDB and Polars.

Run as a module, it puts one to a peer, which is timed from after its import to its answer. The peers
are told each file's delimiter and types, and sum in floating point.
"""

from __future__ import annotations

import datetime
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
from polars import col

from .stopwatch import stopwatch

TYPES: dict[str, Any] = {
    "VARCHAR": pl.String,
    "BIGINT": pl.Int64,
    "DOUBLE": pl.Float64,
    "DATE": pl.Date,
    "TIMESTAMP": pl.Datetime("us"),
}


def columns(text: str) -> dict[str, str]:
    """From `name name:TYPE ...`, where text is the usual type."""
    return {name: kind or "VARCHAR" for name, _, kind in (word.partition(":") for word in text.split())}


COLUMNS = {
    "groupby.csv": columns("id1 id2 id3 id4:BIGINT id5:BIGINT id6:BIGINT v1:BIGINT v2:BIGINT v3:DOUBLE"),
    "orders.csv": columns("customer date product note amount:DOUBLE"),
    "orders.csv.gz": columns("customer date product note amount:DOUBLE"),
    "customers.csv": columns("id country segment"),
    "tags.csv": columns("id tag"),
    "ventes.txt": columns("date city product price:DOUBLE"),
    "access.log": columns("ip ident user time zone request status:BIGINT bytes:BIGINT referrer agent"),
    "access.jsonl": columns("status:BIGINT body_bytes_sent:BIGINT"),
    "lineitem.csv": columns(
        "l_orderkey l_partkey l_suppkey l_linenumber l_quantity:DOUBLE l_extendedprice:DOUBLE l_discount:DOUBLE "
        "l_tax:DOUBLE l_returnflag l_linestatus l_shipdate:DATE l_commitdate l_receiptdate l_shipinstruct "
        "l_shipmode l_comment"
    ),
}


def scan(path: Path) -> pl.LazyFrame:
    if path.suffix == ".parquet":
        return pl.scan_parquet(path)
    if path.suffix == ".xlsx":
        return pl.read_excel(path).lazy()
    schema = {name: TYPES[kind] for name, kind in COLUMNS[path.name].items()}
    if path.suffix == ".jsonl":
        return pl.scan_ndjson(path, schema=schema)
    is_csv = ".csv" in path.suffixes
    return pl.scan_csv(path, schema=schema, has_header=is_csv, separator="," if is_csv else " ")


def table(path: Path) -> str:
    if path.suffix == ".parquet":
        return f"read_parquet('{path}')"
    if path.suffix == ".jsonl":
        return f"read_json('{path}', format='newline_delimited', columns={COLUMNS[path.name]})"
    layout = "header=true" if ".csv" in path.suffixes else "header=false, delim=' '"
    return f"""read_csv('{path}', {layout}, quote='"', escape='"', auto_detect=false, columns={COLUMNS[path.name]})"""


@dataclass(frozen=True)
class Question:
    label: str
    files: str
    command: str
    """rddtool's, where `{1}` is the second file."""
    sql: str
    """Over the tables `a` and `b`. It names the columns of rddtool's that are checked."""
    polars: Callable[..., pl.LazyFrame]
    prints: bool = False
    """Whether the peers must write their rows as CSV too, as rddtool always does."""


def grouped(label: str, by: str, *measures: str) -> Question:
    """One of the db-benchmark's, from measures such as `sum:v1`."""
    pairs = [measure.split(":") for measure in measures]
    sql = ", ".join(f"{function}({name}) AS {function}_{name}" for function, name in pairs)
    expressions = [getattr(col(name), function.replace("stddev", "std"))() for function, name in pairs]
    named = {"_".join(pair): expression for pair, expression in zip(pairs, expressions, strict=True)}
    return Question(
        label,
        "groupby.csv",
        f"group --by {by} --agg {','.join(measures)}",
        f"SELECT {by}, {sql} FROM a GROUP BY ALL",
        lambda a: a.group_by(by.split(",")).agg(**named),
    )


SIX = "id1,id2,id3,id4,id5,id6"
FLAGS = ["l_returnflag", "l_linestatus"]
SHIPPED = col("l_shipdate") <= datetime.date(1998, 9, 2)
STAMP = col("time").str.to_datetime("[%d/%b/%Y:%H:%M:%S")
STAMP_SQL = "strptime(time, '[%d/%b/%Y:%H:%M:%S')"


def tpch_q1(label: str, file: str) -> Question:
    def polars(a: pl.LazyFrame) -> pl.LazyFrame:
        quantity, price, discount, tax = (
            col(f"l_{name}").cast(pl.Float64) for name in ("quantity", "extendedprice", "discount", "tax")
        )
        net = price * (1 - discount)
        sums = {"sum_l_quantity": quantity, "sum_l_extendedprice": price, "sum_net": net, "sum_charge": net * (1 + tax)}
        means = {"mean_l_quantity": quantity, "mean_l_extendedprice": price, "mean_l_discount": discount}
        measures = {name: of.sum() for name, of in sums.items()} | {name: of.mean() for name, of in means.items()}
        return a.filter(SHIPPED).group_by(FLAGS).agg(count=pl.len(), **measures)

    return Question(
        label,
        file,
        "group --by l_returnflag,l_linestatus --where l_shipdate<=1998-09-02 --let net=l_extendedprice*(1-l_discount) "
        "--let charge=net*(1+l_tax) --agg sum:l_quantity,sum:l_extendedprice,sum:net,sum:charge "
        "--agg mean:l_quantity,mean:l_extendedprice,mean:l_discount",
        """SELECT l_returnflag, l_linestatus, count(*) AS count, sum(l_quantity) AS sum_l_quantity,
        sum(l_extendedprice) AS sum_l_extendedprice, sum(l_extendedprice * (1 - l_discount)) AS sum_net,
        sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)) AS sum_charge, avg(l_quantity) AS mean_l_quantity,
        avg(l_extendedprice) AS mean_l_extendedprice, avg(l_discount) AS mean_l_discount
        FROM a WHERE l_shipdate <= DATE '1998-09-02' GROUP BY ALL""",
        polars,
    )


TOP_OF_SIX_KEYS = Question(
    "db-benchmark 10: six keys, 10M groups, the top five",
    "groupby.csv",
    f"group --by {SIX} --agg sum:v3 --top 5",
    "SELECT sum_v3 FROM (SELECT sum(v3) AS sum_v3 FROM a GROUP BY " + SIX + ") ORDER BY 1 DESC LIMIT 5",
    lambda a: a.group_by(SIX.split(",")).agg(sum_v3=pl.sum("v3")).select(col("sum_v3").top_k(5)),
)

EVERYDAY = [
    grouped("db-benchmark 1: one key, one sum", "id1", "sum:v1"),
    grouped("db-benchmark 2: two keys", "id1,id2", "sum:v1"),
    grouped("db-benchmark 3: a sum and a mean, 100,000 keys", "id3", "sum:v1", "mean:v3"),
    grouped("db-benchmark 4: three means", "id4", "mean:v1", "mean:v2", "mean:v3"),
    grouped("db-benchmark 5: three sums, 100,000 keys", "id6", "sum:v1", "sum:v2", "sum:v3"),
    grouped("db-benchmark 6: median and deviation", "id4,id5", "median:v3", "stddev:v3"),
    Question(
        "db-benchmark 7: a maximum less a minimum",
        "groupby.csv",
        "group --by id3 --agg max:v1,min:v2 --derive gap=max_v1-min_v2",
        "SELECT id3, max(v1) - min(v2) AS gap FROM a GROUP BY ALL",
        lambda a: a.group_by("id3").agg(gap=pl.max("v1") - pl.min("v2")),
    ),
    Question(
        "db-benchmark 8: the top two of 100,000 keys",
        "groupby.csv",
        "group --select id6,v3 --having 'row_number() over (partition by id6 order by v3 desc) <= 2'",
        "SELECT id6, v3 FROM a QUALIFY row_number() OVER (PARTITION BY id6 ORDER BY v3 DESC) <= 2",
        lambda a: a.group_by("id6").agg(col("v3").top_k(2)).explode("v3"),
    ),
    TOP_OF_SIX_KEYS,
    Question(
        "`distinct`, of 6M pairs",
        "groupby.csv",
        "group --by id1 --agg distinct:id6",
        "SELECT id1, count(DISTINCT id6) AS distinct_id6 FROM a GROUP BY ALL",
        lambda a: a.group_by("id1").agg(distinct_id6=pl.n_unique("id6")),
    ),
    Question(
        "lineitem: a date filter, two keys, three measures",
        "lineitem.csv",
        "group --by l_returnflag,l_linestatus --where l_shipdate<=1998-09-02 "
        "--agg sum:l_quantity,sum:l_extendedprice,mean:l_discount",
        """SELECT l_returnflag, l_linestatus, sum(l_quantity) AS sum_l_quantity, sum(l_extendedprice) AS
        sum_l_extendedprice, avg(l_discount) AS mean_l_discount FROM a WHERE l_shipdate <= '1998-09-02' GROUP BY ALL""",
        lambda a: (
            a.filter(SHIPPED)
            .group_by(FLAGS)
            .agg(col("l_quantity", "l_extendedprice").sum().name.prefix("sum_"), mean_l_discount=pl.mean("l_discount"))
        ),
    ),
    tpch_q1("TPC-H Q1", "lineitem.csv"),
    Question(
        "20M rows joined to 3M",
        "orders.csv customers.csv",
        "group --join {1} --on customer=id --by country --agg sum:amount",
        "SELECT country, sum(amount) AS sum_amount FROM a JOIN b ON customer = id GROUP BY ALL",
        lambda a, b: a.join(b, left_on="customer", right_on="id").group_by("country").agg(sum_amount=pl.sum("amount")),
    ),
    Question(
        "that join, with a filter on its right table",
        "orders.csv customers.csv",
        "group --join {1} --on customer=id --where segment=Corporate --by country --agg sum:amount",
        """SELECT country, sum(amount) AS sum_amount FROM a JOIN b ON customer = id
        WHERE segment = 'Corporate' GROUP BY ALL""",
        lambda a, b: (
            a.join(b.filter(col("segment") == "Corporate"), left_on="customer", right_on="id")
            .group_by("country")
            .agg(sum_amount=pl.sum("amount"))
        ),
    ),
    Question(
        "20M rows joined to 6M, with one to three matches each",
        "orders.csv tags.csv",
        "group --join {1} --on customer=id --by tag --agg sum:amount",
        "SELECT tag, sum(amount) AS sum_amount FROM a JOIN b ON customer = id GROUP BY ALL",
        lambda a, b: a.join(b, left_on="customer", right_on="id").group_by("tag").agg(sum_amount=pl.sum("amount")),
    ),
    Question(
        "3M rows printed as CSV",
        "orders.csv",
        "group --by customer --agg sum:amount",
        "SELECT customer, count(*) AS count, sum(amount) AS sum_amount FROM a GROUP BY ALL ORDER BY 1",
        lambda a: a.group_by("customer").agg(count=pl.len(), sum_amount=pl.sum("amount")).sort("customer"),
        prints=True,
    ),
    Question(
        "`ventes` by month, with two filters",
        "ventes.txt",
        "ventes --by month --where product=Laptop --where price>100",
        "SELECT date[:7] AS month, sum(price) AS total FROM a WHERE product = 'Laptop' AND price > 100 GROUP BY ALL",
        lambda a: (
            a.filter(col("product") == "Laptop", col("price") > 100)
            .group_by(month=col("date").str.head(7))
            .agg(total=pl.sum("price"))
        ),
    ),
    Question(
        "`logs --by hour,status`",
        "access.log",
        "logs --by hour,status",
        f"""SELECT strftime(hour, '%Y-%m-%dT%H') AS hour, status, count, bytes FROM (SELECT date_trunc('hour',
        {STAMP_SQL}) AS hour, status, count(*) AS count, sum(bytes) AS bytes FROM a GROUP BY ALL)""",
        lambda a: (
            a.group_by(STAMP.dt.truncate("1h").alias("hour"), "status")
            .agg(count=pl.len(), bytes=pl.sum("bytes"))
            .with_columns(col("hour").dt.strftime("%Y-%m-%dT%H"))
        ),
    ),
    Question(
        "`logs`: the ten paths with most errors",
        "access.log",
        "logs --by path --where status>=400 --top 10",
        """SELECT split_part(split_part(request, ' ', 2), '?', 1) AS path, count(*) AS count FROM a
        WHERE status >= 400 GROUP BY ALL ORDER BY 2 DESC, 1 LIMIT 10""",
        lambda a: (
            a.filter(col("status") >= 400)
            .group_by(path=col("request").str.split_exact(" ", 1).struct[1].str.split_exact("?", 1).struct[0])
            .agg(count=pl.len())
            .sort("count", "path", descending=[True, False])
            .head(10)
        ),
    ),
    Question(
        "visitors a day",
        "access.log",
        "logs --by day --agg distinct:ip",
        f"SELECT {STAMP_SQL}::DATE AS day, count(DISTINCT ip) AS distinct_ip FROM a GROUP BY ALL",
        lambda a: a.group_by(day=STAMP.dt.date()).agg(distinct_ip=pl.n_unique("ip")),
    ),
    Question(
        "JSON logs by status",
        "access.jsonl",
        "logs --by status",
        "SELECT status, count(*) AS count, sum(body_bytes_sent) AS bytes FROM a GROUP BY ALL",
        lambda a: a.group_by("status").agg(count=pl.len(), bytes=pl.sum("body_bytes_sent")),
    ),
]

SOURCES = [
    Question(
        "`group` on JSON lines",
        "access.jsonl",
        "group --by status --agg sum:body_bytes_sent",
        "SELECT status, sum(body_bytes_sent) AS sum_body_bytes_sent FROM a GROUP BY ALL",
        lambda a: a.group_by("status").agg(sum_body_bytes_sent=pl.sum("body_bytes_sent")),
    ),
    Question(
        "`group` on one gzip of 8M rows",
        "orders.csv.gz",
        "group --by product --agg sum:amount",
        "SELECT product, sum(amount) AS sum_amount FROM a GROUP BY ALL",
        lambda a: a.group_by("product").agg(sum_amount=pl.sum("amount")),
    ),
    tpch_q1("TPC-H Q1 on Parquet", "lineitem.parquet"),
    Question(
        "TPC-H Q6 on Parquet",
        "lineitem.parquet",
        "group --year 1994 --date-column l_shipdate --where l_discount>=0.05 --where l_discount<=0.07 "
        "--where l_quantity<24 --agg revenue=sum(l_extendedprice*l_discount)",
        """SELECT sum(l_extendedprice * l_discount) AS revenue FROM a WHERE l_shipdate >= DATE '1994-01-01'
        AND l_shipdate < DATE '1995-01-01' AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24""",
        lambda a: a.filter(
            col("l_shipdate").is_between(datetime.date(1994, 1, 1), datetime.date(1994, 12, 31)),
            col("l_discount").is_between(0.05, 0.07),
            col("l_quantity") < 24,
        ).select(revenue=(col("l_extendedprice").cast(pl.Float64) * col("l_discount").cast(pl.Float64)).sum()),
    ),
    # DuckDB would have to download an extension for it.
    Question(
        "a workbook of 1M rows",
        "ventes.xlsx",
        "ventes --by city",
        "",
        lambda a: a.group_by("city").agg(total=pl.sum("price")),
    ),
]


def by_duckdb(question: Question, paths: list[Path]) -> Callable[[str], object]:
    """Returns what writes the answer as CSV."""
    tables = ", ".join(f"{name} AS (FROM {table(path)})" for name, path in zip("ab", paths, strict=False))
    query = f"WITH {tables} {question.sql}"
    if not question.prints:
        duckdb.execute(f"CREATE TABLE answer AS {query}")
    rows = duckdb.sql(query if question.prints else "FROM answer")
    assert rows is not None
    return rows.write_csv


def by_polars(question: Question, paths: list[Path], engine: Any) -> Callable[[str], object]:
    """Returns what writes the answer as CSV."""
    return question.polars(*map(scan, paths)).collect(engine=engine).write_csv


def main(peer: str, label: str, folder: str, answer: str, setting: str = "") -> None:
    """Prints the seconds taken, and leaves the rows in the CSV file `answer`."""
    [question] = [question for question in EVERYDAY + SOURCES if question.label == label]
    paths = [Path(folder, name) for name in question.files.split()]
    duckdb.execute(f"SET temp_directory = '{answer}.spill'; {setting}")
    with stopwatch():
        save = by_duckdb(question, paths) if peer == "duckdb" else by_polars(question, paths, engine=peer)
        if question.prints:
            save(answer)
    if not question.prints:
        save(answer)


if __name__ == "__main__":
    main(*sys.argv[1:])
