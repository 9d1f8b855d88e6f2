"""Other programs read the Parquet that rddtool writes, with its types."""

import datetime
from decimal import Decimal

import duckdb
import pyarrow.parquet as pq
from binary import run

TABLE = """name;zip;n;amount;long;tiny;day;at;paid
Fès;01000;1;1 234,50;12345678901234567,891;2,5e-25;13/01/2024;2024-01-13 10:00:00.25;true
;;2;;;;;;
"""
FIRST = (
    *("Fès", "01000", 1, Decimal("1234.5"), Decimal("12345678901234567.891"), 2.5e-25),
    *(datetime.date(2024, 1, 13), datetime.datetime(2024, 1, 13, 10, 0, 0, 250_000), True),
)
ROWS = [FIRST, (None, None, 2, *[None] * 6)]


def test_records(tmp_path):
    path = tmp_path / "out.parquet"
    assert run("group --rows -o", path, stdin=TABLE.encode()).stderr == ""
    assert [tuple(row.values()) for row in pq.read_table(path).to_pylist()] == ROWS
    read = duckdb.sql(f"FROM '{path}'")
    assert read.fetchall() == ROWS
    assert " ".join(map(str, read.types)) == (
        "VARCHAR VARCHAR BIGINT DECIMAL(18,1) DECIMAL(38,3) DOUBLE DATE TIMESTAMP BOOLEAN"
    )


def test_a_late_value_widens_its_column_in_every_row_group(tmp_path):
    path = tmp_path / "out.parquet"
    run("group --rows -o", path, stdin=b"a,b\n" + b"1,2\n" * 300_000 + b"0.125,two\n")
    assert pq.ParquetFile(path).num_row_groups == 3
    assert duckdb.sql(f"SELECT sum(a), min(b), max(b) FROM '{path}'").fetchall() == [
        (Decimal("300000.125"), "2", "two")
    ]


def test_groups_and_instants(tmp_path):
    path = tmp_path / "out.parquet"
    run("logs data/access.log --by day --agg min:time -o", path)
    [row] = pq.read_table(path).to_pylist()
    assert (row["day"], row["count"], row["min_time"].utcoffset()) == (
        datetime.date(2025, 10, 10),
        7,
        datetime.timedelta(),
    )
