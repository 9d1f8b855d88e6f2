"""Visits as DuckDB's SQL finds them in a combined log, beside those that rddtool reports."""

import csv
import io

import duckdb
from binary import run

LINE = r'^(\S+) \S+ \S+ \[([^\]]+)\] "(\S+) (\S+)[^"]*" (\d+) \S+(?: "((?:[^"\\]|\\.)*)" "((?:[^"\\]|\\.)*))?'
ASSET = r"(?i)\.(css|js|map|png|jpe?g|gif|svg|webp|ico|woff2?|ttf|otf|eot|mp3|mp4|ogg|ogv|avi|swf)$"
VISITS = f"""
WITH requests AS (
    SELECT unnest(regexp_extract(line, $line, ['ip', 'stamp', 'method', 'target', 'status', 'referrer', 'agent']))
    FROM read_csv($files, columns = {{'line': 'VARCHAR'}}, delim = '\x1f', quote = '', header = false)
), views AS (
    SELECT ip, nullif(nullif(agent, '-'), '') AS agent, split_part(target, '?', 1) AS path,
        epoch(try_strptime(stamp, '%d/%b/%Y:%H:%M:%S %z'))::BIGINT AS second
    FROM requests
    WHERE method IN ('GET', 'POST') AND (status LIKE '2__' OR status = '304') AND NOT list_contains($robots, agent)
        AND NOT regexp_matches(path, '{ASSET}') AND path != '/robots.txt'
), marked AS (
    SELECT *, coalesce(second - lag(second) OVER client > $gap, true) AS opens
    FROM views WINDOW client AS (PARTITION BY ip, agent ORDER BY second, path)
), numbered AS (
    SELECT *, sum(opens::INT) OVER (PARTITION BY ip, agent ORDER BY second) AS visit FROM marked
)
SELECT ip, strftime(make_timestamp(min(second) * 1000000), '%Y-%m-%dT%H:%M:%SZ') AS time,
    max(second) - min(second) AS seconds, count(*) AS pages,
    first(path ORDER BY second, path) AS entry, last(path ORDER BY second, path) AS exit
FROM numbered GROUP BY ip, agent, visit
"""


def table(*arguments):
    outcome = run("logs --format csv", *arguments)
    assert outcome.code == 0, outcome.stderr
    return list(csv.reader(io.StringIO(outcome.stdout)))[1:]


def assert_same_visits(files, gap, robots, flags=()):
    """`robots` are the agents that make no visit. Returns how many visits there are."""
    database = duckdb.connect()
    given = {"line": LINE, "files": list(map(str, files)), "gap": gap, "robots": robots}
    database.execute(f"CREATE TABLE visits AS {VISITS}", given)
    asked = [*files, f"--visit-gap {gap}s", list(flags)]

    theirs = [list(map(str, row)) for row in database.execute("FROM visits").fetchall()]
    assert sorted(table("--visits --select ip,time,seconds,pages,entry,exit", *asked)) == sorted(theirs)

    totals = database.execute("SELECT count(*), sum(pages), 100 * avg((pages = 1)::INT) FROM visits").fetchone()
    for kind in ["--visits", "--full"]:
        report = run("logs --json --top 7", kind, *asked).json()
        assert (report["visits"], report["pages"]) == totals[:2]
        assert abs(report["bounce_rate_percent"] - totals[2]) <= 0.005001
        for end in ["entry", "exit"]:
            ranking = f"SELECT {end}, count(*) FROM visits GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 7"
            assert [tuple(row.values()) for row in report[f"{end}_pages"]] == database.execute(ranking).fetchall()
    return totals[0]
