"""Draws tables, and questions with measures, windows, --fill and --rollup, each in rddtool's words and in SQL.

Run as a program, it writes the cases that `cargo test` replays, with DuckDB's answers: see tests/cli/windows.rs.
"""

import csv
import datetime
import decimal
import json
from dataclasses import dataclass
from pathlib import Path
from random import Random

import duckdb

COLUMNS = {"id": "BIGINT", "g": "VARCHAR", "h": "VARCHAR", "d": "DATE", "x": "DECIMAL(18,3)", "n": "BIGINT"}
COLUMNS |= {"t": "VARCHAR"}
WORDS = ["ash", "birch", "Cedar", "élan", "elm", "a-name-that-is-longer-than-sixteen-bytes", "a-name-that-is-longer"]
FRAMED = ["sum", "mean", "min", "max", "count", "first_value", "last_value"]
RANKS = ["row_number()", "rank()", "dense_rank()", "percent_rank()", "ntile(3)", "ntile(40)"]


@dataclass
class Case:
    flags: list[str]
    sql: str


def write_table(rng, path, count):
    """Few values, so that many rows tie. The first row has every column, so each has a type."""

    def row(number):
        day = datetime.date(2023, 11, 1) + datetime.timedelta(rng.choice([0, 1, 2, 3, 9, 40, 41, 130, 200]))
        amount = rng.choice([rng.randint(-3, 3), rng.randint(-9000, 90000) / rng.choice([10, 1000])])
        cells = [rng.choice("abc"), rng.choice(WORDS[:4]), day, amount, rng.randint(1, 12), rng.choice(WORDS)]
        return [number, *("" if number > 1 and rng.random() < 0.15 else cell for cell in cells)]

    with path.open("w", newline="", encoding="utf-8") as out:
        csv.writer(out, lineterminator="\n").writerows([COLUMNS, *map(row, range(1, count + 1))])


def frame(rng):
    first, last = sorted(rng.choices([-300, -6, -2, -1, 0, 1, 3], k=2))
    ends = [f"{abs(n)} {'preceding' if n < 0 else 'following'}" if n else "current row" for n in (first, last)]
    start, end = rng.choice([ends[0], ends[0], "unbounded preceding"]), rng.choice([ends[1], "unbounded following"])
    return rng.choice([f"rows between {start} and {end}"] * 4 + ["rows 2 preceding"])


def window(rng, numbers, others, keys, tiebreak, levels=""):
    """Ties go by `tiebreak` in rddtool, which SQL must be told wherever they are not peers."""
    name = rng.choice([*RANKS, *FRAMED, *FRAMED, "lag", "lead"])
    value = rng.choice(numbers if name in ("sum", "mean") else numbers + others)
    if name in ("lag", "lead"):
        # DuckDB casts the default to the value's type, so the first number, a decimal, stands in for no other.
        defaults = ["0", *numbers] if value == numbers[0] else ["0", value]
        default = [f", 1, {rng.choice(defaults)}"] if value in numbers else []
        call = f"{name}({value}{rng.choice(['', ', 0', ', 2', ', 300', *default])})"
    elif name.endswith("_value"):
        call = f"{name}({value}{rng.choice(['', ' ignore nulls'])})"
    else:
        call = name if name in RANKS else f"{name}({rng.choice([value, '*']) if name == 'count' else value})"

    partition = rng.sample(keys, rng.randint(0, len(keys)))
    terms = rng.sample(numbers + others, rng.randint(0, 2))
    order = [term + rng.choice(["", " desc", " desc nulls first", " asc nulls first"]) for term in terms]
    rows = frame(rng) if name in FRAMED and (name.endswith("_value") or rng.random() < 0.6) else ""
    is_by_position = rows or name in ("lag", "lead", "row_number()") or name.startswith("ntile")

    def spelt(partition, order):
        clauses = [
            f"{word} by {', '.join(items)}" for word, items in (("partition", partition), ("order", order)) if items
        ]
        return f"{call} over ({' '.join([*clauses, rows]).strip()})"

    return spelt(partition, order), spelt(partition + [levels] * bool(levels), order + tiebreak * bool(is_by_position))


def on_records(rng):
    def draw():
        return window(rng, ["x", "n"], ["t", "d"], ["g", "h"], ["id"])

    columns = [draw() for _ in range(rng.randint(1, 3))]
    flags = ["--select=id," + ",".join(f"w{rank}={ours}" for rank, (ours, _) in enumerate(columns))]
    sql = "SELECT id, " + ", ".join(f"{theirs} AS w{rank}" for rank, (_, theirs) in enumerate(columns)) + " FROM main"
    if rng.random() < 0.4:
        place = "row_number() over (partition by g, h order by x desc{}) <= 2"
        flags.append("--having=" + place.format(""))
        sql += " QUALIFY " + place.format(", id")
    by_window = rng.random() < 0.3 and not columns[0][0].startswith(("mean", "percent"))
    flags += ["--sort=w0:desc"] * by_window
    sql += " ORDER BY " + "w0 DESC, " * by_window + "id"
    if rng.random() < 0.3:
        flags.append("--limit=7")
        sql += " LIMIT 7"
    return Case(flags, sql)


def extreme_by(name, value, by):
    direction = "DESC" if name == "max_by" else ""
    known = f"FILTER ({value} IS NOT NULL AND {by} IS NOT NULL)"
    return f"{name}({value}, {by})", f"first({value} ORDER BY {by} {direction}, {value}) {known}"


# Each in rddtool's words and in SQL. Those of SUMS are zero where --fill adds a row.
SUMS = [("sum(x)",) * 2, ("count(x)",) * 2, ("count(distinct t)",) * 2, ("sum(n*x)",) * 2, ("sum(x)-count(*)",) * 2]
NUMBERS = [("min(x)",) * 2, ("max(n)",) * 2, ("median(x)", "median(x::DOUBLE)"), extreme_by("max_by", "x", "d")]
QUOTIENTS = [("avg(x)",) * 2, ("sum(x)/sum(n)",) * 2, ("stddev(x)",) * 2, extreme_by("min_by", "t", "n")]
QUOTIENTS += [("corr(x, n)", "CASE WHEN isfinite(corr(x, n)) THEN corr(x, n) END")]


def groups(keys, kept, measures, fills):
    """The SQL of the groups by some of the keys. A key that is text is empty, not missing, where it has no value."""
    spelt = {"g": "coalesce(g, '')", "h": "coalesce(h, '')", "month": "strftime(d, '%Y-%m')"}
    cells = [f"{spelt[key] if key in kept else 'NULL::VARCHAR'} AS {key}" for key in keys]
    cells += [f"{theirs} AS {name}" for name, (_, theirs) in measures.items()]
    sql = f"SELECT {', '.join(cells)}, {len(keys) - len(kept)} AS level FROM main GROUP BY ALL"
    if not (fills and "month" in kept):
        return sql
    months = "generate_series(date_trunc('month', min(d)), max(d), INTERVAL 1 MONTH)"
    grid = f"(SELECT strftime(unnest({months}), '%Y-%m') AS month FROM main), "
    grid += f"(SELECT DISTINCT * EXCLUDE (month, {', '.join(measures)}) FROM found)"
    zeros = "0 AS count, 0::DECIMAL(38, 3) AS a"
    is_found = " AND ".join(f"found.{key} IS NOT DISTINCT FROM grid.{key}" for key in keys)
    missing = f"SELECT *, {zeros} FROM (FROM {grid}) grid WHERE NOT EXISTS (FROM found WHERE {is_found})"
    return f"WITH found AS ({sql}) FROM found UNION ALL BY NAME {missing}"


def on_groups(rng):
    keys = rng.sample(["g", "h", "month"], rng.randint(1, 3))
    fills, rolls = "month" in keys and rng.random() < 0.5, rng.random() < 0.4
    measures = {"count": ("", "count(*)"), "a": rng.choice(SUMS), "b": rng.choice(NUMBERS), "c": rng.choice(QUOTIENTS)}
    flags = ["--by=" + ",".join(keys).replace("month", "month=month(d)"), *["--fill"] * fills, *["--rollup"] * rolls]
    flags.append("--agg=" + ",".join(f"{name}={measures[name][0]}" for name in "abc"))
    lengths = range(0 if rolls else len(keys), len(keys) + 1)
    source = " UNION ALL BY NAME ".join(f"({groups(keys, keys[:kept], measures, fills)})" for kept in lengths)

    by_keys = [f"{key} NULLS FIRST" for key in keys]
    columns = [window(rng, ["a", "b", "count"], [], keys, by_keys, "level") for _ in range(rng.randint(0, 2))]
    flags += [f"--derive=w{rank}={ours}" for rank, (ours, _) in enumerate(columns)]
    shown = [
        *keys,
        *measures,
        *(f"{theirs} AS w{rank}" for rank, (_, theirs) in enumerate(columns)),
        *["level"] * rolls,
    ]
    sql = f"SELECT {', '.join(shown)} FROM ({source})"
    if not rolls and rng.random() < 0.4:
        condition = rng.choice(["count * 4 > max(count) over ()", "rank() over (order by a desc) <= 3"])
        flags.append(f"--having={condition}")
        sql += f" QUALIFY {condition}"
    order = [f"level > {len(keys) - 1 - rank}, {key}" for rank, key in enumerate(by_keys)]
    return Case(flags, f"{sql} ORDER BY {', '.join(order)}")


def draw(rng):
    return rng.choice([on_records, on_groups])(rng)


def load(path):
    database = duckdb.connect()
    database.execute(f"CREATE TABLE main AS FROM read_csv('{path}', header=true, columns={COLUMNS})")
    return database


def answer(database, case):
    """Its rows, with the values that JSON would have."""

    def plain(value):
        if isinstance(value, datetime.date):
            return value.isoformat()
        return round(float(value), 8) if isinstance(value, decimal.Decimal | float) else value

    return [list(map(plain, row)) for row in database.execute(case.sql).fetchall()]


def main():
    folder, rng = Path(__file__).parents[1] / "fixtures/windows", Random(0)
    folder.mkdir(exist_ok=True)
    write_table(rng, folder / "table.csv", 30)
    database = load(folder / "table.csv")
    with (folder / "cases.jsonl").open("w", encoding="utf-8") as out:
        for case in (draw(rng) for _ in range(80)):
            line = {"flags": case.flags, "rows": answer(database, case)}
            print(json.dumps(line, ensure_ascii=False, separators=(",", ":")), file=out)


if __name__ == "__main__":
    main()
