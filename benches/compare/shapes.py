"""A table and a question about it, drawn from a seed, in the words of rddtool, DuckDB and Polars."""

from __future__ import annotations

import datetime
import gzip
import os
import random
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl
from polars import col

# SQL over `k`, the rank of a row's key, and over `u`, which is uniform between 0 and 1.
KEYS = {
    "word": "'town_' || k",
    "integer": "k * 7919",
    "uuid": "md5(k::VARCHAR)",
}
NUMBERS = {
    "integers": "floor(u * 10000)::BIGINT",
    "cents": "round(u * 1000, 2)",
    "doubles": "u * 1000",
    "tiny doubles": "u * 1e-7",
}
NOTES = {
    "short": "'n' || floor(u * 50)::INT",
    "long": """'He said, "' || md5(i::VARCHAR) || '".' || chr(10) || repeat('and so on ', 5 + floor(u * 20)::INT)""",
}
TEXT = ["csv", "csv", "tsv", "csv.gz", "jsonl"]
PARQUET = ["duckdb.parquet", "pyarrow.parquet", "spark.parquet", "polars-zstd.parquet"]
DAY = datetime.datetime(2024, 2, 1)
# As in the One Billion Row Challenge, the table has only the key and the number.
TWO_FIELDS = "extremes and a mean, of two fields alone"


@dataclass(frozen=True)
class Ask:
    flags: str
    sql: str
    polars: Callable[..., pl.LazyFrame]
    joins: bool = False
    """Whether it has a table `b` too, of each key's segment, which is `{}` in the flags."""


def totals(a: pl.LazyFrame) -> pl.LazyFrame:
    return a.group_by("key").agg(count=pl.len(), mean_v=pl.mean("v"))


TOTALS = "SELECT key, count(*) AS count, avg(v) AS mean_v FROM a {} GROUP BY ALL"
ASKS = {
    "a mean by key": Ask("--by key --agg mean:v", TOTALS.format(""), totals),
    "a filter": Ask(
        "--by key --agg mean:v --where n<10", TOTALS.format("WHERE n < 10"), lambda a: totals(a.filter(col("n") < 10))
    ),
    "one day": Ask(
        "--by key --agg mean:v --where t=2024-02-01",
        TOTALS.format("WHERE t >= '2024-02-01' AND t < '2024-02-02'"),
        lambda a: totals(a.filter(col("t").is_between(DAY, DAY + datetime.timedelta(days=1), closed="left"))),
    ),
    "a regex": Ask(
        "--by key --agg mean:v --where note~[0-3]7",
        TOTALS.format("WHERE regexp_matches(note, '[0-3]7')"),
        lambda a: totals(a.filter(col("note").str.contains("[0-3]7"))),
    ),
    "by the hour": Ask(
        "--by hour:t --agg max:v",
        """SELECT strftime(h, '%Y-%m-%dT%H') AS hour_t, max_v
        FROM (SELECT date_trunc('hour', t) AS h, max(v) AS max_v FROM a GROUP BY ALL)""",
        lambda a: (
            a.group_by(hour_t=col("t").dt.truncate("1h"))
            .agg(max_v=pl.max("v"))
            .with_columns(col("hour_t").dt.strftime("%Y-%m-%dT%H"))
        ),
    ),
    "distinct keys": Ask(
        "--by n --agg distinct:key",
        "SELECT n, count(DISTINCT key) AS distinct_key FROM a GROUP BY ALL",
        lambda a: a.group_by("n").agg(distinct_key=pl.n_unique("key")),
    ),
    "a product": Ask(
        "--by n --agg m=mean(v*n)",
        "SELECT n, avg(v * n) AS m FROM a GROUP BY ALL",
        lambda a: a.group_by("n").agg(m=(col("v") * col("n")).mean()),
    ),
    "a product, under two ranges": Ask(
        "--where t>=2024-02-01 --where n>=20 --where n<30 --agg m=mean(v*n)",
        "SELECT avg(v * n) AS m FROM a WHERE t >= '2024-02-01' AND n >= 20 AND n < 30",
        lambda a: a.filter(col("t") >= DAY, col("n") >= 20, col("n") < 30).select(m=(col("v") * col("n")).mean()),
    ),
    "a join with a filter": Ask(
        "--join {} --on key --where segment=s1 --by region --agg mean:v",
        "SELECT region, avg(v) AS mean_v FROM a JOIN b USING (key) WHERE segment = 's1' GROUP BY ALL",
        lambda a, b: a.join(b.filter(col("segment") == "s1"), on="key").group_by("region").agg(mean_v=pl.mean("v")),
        joins=True,
    ),
    TWO_FIELDS: Ask(
        "--by key --agg min:v,mean:v,max:v",
        "SELECT key, min(v) AS min_v, avg(v) AS mean_v, max(v) AS max_v FROM a GROUP BY ALL",
        lambda a: a.group_by("key").agg(min_v=pl.min("v"), mean_v=pl.mean("v"), max_v=pl.max("v")),
    ),
}


@dataclass(frozen=True)
class Shape:
    seed: int
    container: str
    files: int
    key: str
    keys: int
    number: str
    note: str
    spare_columns: int
    is_sorted: bool
    has_gaps: bool
    is_quoted: bool
    ask: str

    @staticmethod
    def draw(seed: int, containers: list[str]) -> Shape:
        rng = random.Random(seed)
        return Shape(
            seed,
            container=rng.choice(containers),
            files=rng.choice([1, 1, 1, 20, 3000]),
            key=rng.choice(list(KEYS)),
            keys=rng.choice([10, 1000, 100_000]),
            number=rng.choice(list(NUMBERS)),
            note=rng.choice(["short", "short", "long"]),
            spare_columns=rng.choice([0, 3, 20]),
            is_sorted=rng.random() < 0.5,
            has_gaps=rng.random() < 0.3,
            is_quoted=rng.random() < 0.2,
            ask=rng.choice(list(ASKS)),
        )

    def __str__(self) -> str:
        words = [f"{self.files} {self.container}", f"{self.keys} {self.key} keys", self.number]
        if self.ask != TWO_FIELDS:
            words += [f"{self.note} notes", f"{5 + self.spare_columns} columns"]
        traits = {"in time order": self.is_sorted, "gaps": self.has_gaps, "all quoted": self.is_quoted}
        return ", ".join(words + [name for name, holds in traits.items() if holds]) + f": {self.ask}"

    def rows(self, count: int) -> str:
        def uniform(salt: int) -> str:
            return f"(hash(i, {self.seed}, {salt}) >> 11) / 2 ** 53"

        moment = f"i / {count}" if self.is_sorted else uniform(2)
        number = NUMBERS[self.number]
        if self.has_gaps:
            number = f"if({uniform(3)} < 0.1, NULL, {number})"
        spare = "".join(f", floor({uniform(9 + n)} * 1e4)::INT AS c{n}" for n in range(self.spare_columns))
        return f"""SELECT {KEYS[self.key]} AS key, {number} AS v, floor({uniform(4)} * 100)::BIGINT AS n,
            TIMESTAMP '2024-01-01' + to_seconds(floor({moment} * 77 * 86400)) AS t, {NOTES[self.note]} AS note {spare}
            FROM (SELECT i, floor({uniform(0)} * {self.keys})::BIGINT AS k, {uniform(1)} AS u
            FROM range({count}) r(i))"""

    def segments(self) -> str:
        return f"""SELECT {KEYS[self.key]} AS key, 's' || k % 4 AS segment, 'r' || k % 7 AS region
            FROM range({self.keys}) r(k)"""

    def write(self, folder: Path, scale: float) -> None:
        """Fills `folder / "a"` with about 600 MB of text at scale 1, and writes the segments beside it."""
        width = 20 if self.ask == TWO_FIELDS else 60 + 5 * self.spare_columns + (200 if self.note == "long" else 0)
        count = int((200e6 if self.container == "csv.gz" else 600e6) * scale / width)
        duckdb.execute("SET enable_progress_bar = false")
        duckdb.execute(f"COPY ({self.segments()}) TO '{folder / 'b.parquet'}'")
        relation = duckdb.sql(f"SELECT {', '.join(self.types())} FROM ({self.rows(count)})")
        assert relation is not None
        rows = relation.pl()
        folder /= "a"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        rows_in_file = -(-count // self.files)
        if self.container == "spark.parquet":
            write_by_spark(rows, rows_in_file, folder)
            return
        for number, part in enumerate(rows.iter_slices(rows_in_file)):
            self.write_part(part, folder / f"part-{number:04}.{self.container}")

    def write_part(self, part: pl.DataFrame, path: Path) -> None:
        if self.container == "duckdb.parquet":
            duckdb.from_arrow(part.to_arrow()).write_parquet(str(path))
        elif self.container == "polars-zstd.parquet":
            part.write_parquet(path, compression="zstd")
        elif self.container in PARQUET:
            part.write_parquet(path, compression="snappy", use_pyarrow=True)
        elif self.container == "jsonl":
            part.write_ndjson(path)
        else:
            part.write_csv(
                path.with_suffix(".text"),
                separator="\t" if self.container == "tsv" else ",",
                quote_style="non_numeric" if self.is_quoted else "necessary",
                datetime_format="%Y-%m-%d %H:%M:%S",
            )
            pack(path.with_suffix(".text"), path)

    def types(self) -> dict[str, str]:
        """What the peers are told of a text file."""
        key = "BIGINT" if self.key == "integer" else "VARCHAR"
        number = "BIGINT" if self.number == "integers" else "DOUBLE"
        if self.ask == TWO_FIELDS:
            return {"key": key, "v": number}
        spare = {f"c{n}": "BIGINT" for n in range(self.spare_columns)}
        return {"key": key, "v": number, "n": "BIGINT", "t": "TIMESTAMP", "note": "VARCHAR"} | spare


def repeat(folder: Path, times: int) -> None:
    """Gives each Parquet file so many names in all, so that it is read so many times."""
    paths = list(folder.iterdir())
    for number, path in enumerate(paths * (times - 1), start=len(paths)):
        os.link(path, folder / f"copy-{number:06}.parquet")


def write_by_spark(rows: pl.DataFrame, rows_in_file: int, folder: Path) -> None:
    """With Spark's defaults, on one thread so that the rows keep their order. It needs Java."""
    # Imported here, since a peer's process imports this module too, and its memory is measured.
    from pyspark.sql import SparkSession

    settings = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1", "spark.ui.enabled": "false"}
    builder = SparkSession.builder.master("local[1]").config("spark.ui.showConsoleProgress", "false")
    for name, value in settings.items():
        builder = builder.config(name, value)
    spark = builder.getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")
    with tempfile.TemporaryDirectory(dir=folder.parent) as name:
        source, written = Path(name, "rows.parquet").resolve(), Path(name, "written").resolve()
        rows.write_parquet(source, compression="uncompressed")
        writer = spark.read.parquet(source.as_uri()).coalesce(1).write
        writer.option("maxRecordsPerFile", rows_in_file).parquet(written.as_uri())
        for part in written.glob("part-*"):
            part.rename(folder / part.name)


def pack(text: Path, path: Path) -> None:
    if path.suffix != ".gz":
        text.rename(path)
        return
    with text.open("rb") as source, gzip.open(path, "wb", compresslevel=6) as archive:
        shutil.copyfileobj(source, archive)
    text.unlink()
