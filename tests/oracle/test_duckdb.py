"""Random questions get the answers that DuckDB gives. RDDTOOL_QUESTIONS says how many to ask."""

import csv
import datetime
import json
import math
import os
import subprocess
from random import Random

import duckdb
import pytest
from language import TYPES, Drawer, cell

PER_TABLE = 25
TABLES = int(os.environ.get("RDDTOOL_QUESTIONS", "400")) // PER_TABLE


def make_table(rng, database, folder, name, columns, count):
    rows = [[cell(rng, column) for column in columns] for _ in range(count)]
    path = folder / f"{name}.csv"
    with path.open("w", newline="") as out:
        csv.writer(out).writerows([columns, *rows])
    types = {column: TYPES.get(column.rstrip("123"), "VARCHAR") for column in columns}
    # A row with nothing in it is a blank line to rddtool.
    is_filled = " OR ".join(f'"{column}" IS NOT NULL' for column in columns)
    database.execute(f"CREATE TABLE {name} AS FROM read_csv('{path}', header=true, columns={types}) WHERE {is_filled}")
    return path


def plain(value):
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    # A text key is empty where it has no value.
    return None if value == "" else value


def label(key):
    is_number = isinstance(key, int | float) and not isinstance(key, bool)
    return f"{key + 0.0:.15g}" if is_number else str(plain(key)).replace("True", "true").replace("False", "false")


def agree(ours, theirs):
    if isinstance(ours, int | float) and theirs is not None:
        return math.isclose(ours, theirs, rel_tol=1e-9, abs_tol=1e-6)
    return ours == plain(theirs)


@pytest.mark.parametrize("seed", range(TABLES))
def test_random_questions(seed, tmp_path):
    rng, database = Random(seed), duckdb.connect()
    database.execute("CREATE MACRO fmod_(a, b) AS CASE WHEN b = 0 THEN NULL ELSE a % b END")
    main = make_table(
        rng,
        database,
        tmp_path,
        "main",
        ["key", "n", "m", "t", "s", "u", "d", "e", "at", "clock", "b"],
        rng.choice([40, 600]),
    )
    others = [
        make_table(rng, database, tmp_path, f"r{rank}", [f"{name}{rank}" for name in ("key", "n", "t", "d")], 12)
        for rank in (1, 2, 3)
    ]
    for _ in range(PER_TABLE):
        joins = rng.choice([0, 0, 0, 1, 2, 3])
        draw, flags, source = Drawer(rng, joins), [], "main"
        for rank, path in enumerate(others[:joins], 1):
            left, keeps = "key" + rng.choice(["", *map(str, range(1, rank))]), rng.random() < 0.5
            flags += ["--join", path, "--on", f"{left}=key{rank}", *["--left"] * keeps]
            source += f' {"LEFT" * keeps} JOIN r{rank} ON "{left}" = key{rank}'
        keys = [draw.key() for _ in range(rng.randint(0, 1))]
        measures = [draw.measure() for _ in range(2)]
        condition, least = draw.condition(rng.randint(0, 2)), rng.randint(0, 2)
        flags += [f"--by=g={ours}" for ours, _ in keys]
        flags += [f"--agg=v{rank}={ours}" for rank, (ours, _) in enumerate(measures)]
        flags += [f"--where={condition[0]}", f"--having=count>={least}", f"--partition-size={1 << rng.randint(8, 17)}"]
        done = subprocess.run([os.environ["RDDTOOL"], "group", main, "--json", *flags], capture_output=True, text=True)
        assert done.returncode == 0, (done.stderr, flags)
        ours = {label(row.get("g")): [row["count"], row["v0"], row["v1"]] for row in json.loads(done.stdout)["rows"]}
        sql = f"""SELECT {keys[0][1] if keys else "NULL"}, count(*), {measures[0][1]}, {measures[1][1]} FROM {source}
            WHERE {condition[1]} {"GROUP BY 1" if keys else ""} HAVING count(*) >= {least}"""
        theirs = {label(key): rest for key, *rest in database.execute(sql).fetchall()}
        assert ours.keys() == theirs.keys(), flags
        for key, values in ours.items():
            assert all(map(agree, values, theirs[key])), (flags, key, values, theirs[key])
