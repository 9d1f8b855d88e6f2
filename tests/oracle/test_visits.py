"""Visits are DuckDB's, in drawn logs that are shuffled, cut into files, and span midnight and a change of clocks."""

import datetime
from random import Random
from zoneinfo import ZoneInfo

import pytest
from binary import run
from visits import assert_same_visits

PEOPLE = [f"Mozilla/5.0 (X11; Linux x86_64; rv:{n}.0) Gecko/20100101 Firefox/{n}.0" for n in (120, 121)] + ["-"]
ROBOTS = ["Googlebot/2.1", "curl/8.5.0"]
PATHS = ["/", "/a", "/a?k=v", "/b/", "/b/c.html", "/d.pdf", "/e.css?v=2", "/f.PNG", "/robots.txt"]
PARIS = ZoneInfo("Europe/Paris")
# Two hours before midnight, on the nights when the clocks go forward and back.
EVENINGS = [datetime.datetime(2024, 3, 30, 22, tzinfo=PARIS), datetime.datetime(2024, 10, 26, 22, tzinfo=PARIS)]
WAYS = [[], ["-j1"], ["-j3", "--partition-size=2K"], ["-j2", "--memory=20K"]]


def draw(rng, count):
    start, clients = rng.choice(EVENINGS).timestamp(), rng.choice([1, 30, 1000])
    for _ in range(count):
        client = rng.randrange(clients)
        time = datetime.datetime.fromtimestamp(start + rng.randrange(480) * 60 + rng.choice([0, 0, 1]), PARIS)
        request = f"{rng.choice(['GET'] * 6 + ['POST', 'HEAD'])} {rng.choice(PATHS)} HTTP/1.1"
        status = rng.choice([200] * 6 + [206, 304, 301, 404, 500])
        stamp = time.strftime("%d/%b/%Y:%H:%M:%S %z")
        agent = rng.choice(PEOPLE + ROBOTS)
        yield f'10.0.{client // 256}.{client % 256} - - [{stamp}] "{request}" {status} 9 "-" "{agent}"\n'


@pytest.mark.parametrize("seed", range(24))
def test_drawn_visits(seed, tmp_path):
    rng = Random(seed)
    lines = list(draw(rng, rng.choice([300, 4000, 40_000])))
    count = rng.choice([1, 2, 7])
    files = [tmp_path / f"{number}.log" for number in range(count)]
    for number, file in enumerate(files):
        file.write_text("".join(lines[number::count]))
    assert assert_same_visits(files, rng.choice([60, 1800]), ROBOTS, WAYS[seed % 4]) > 0

    (tmp_path / "reversed").write_text("".join(reversed(lines)))
    listed = run("logs --visits --rows --format csv", *files).stdout
    assert run("logs --visits --rows --format csv --memory 30K", tmp_path / "reversed").stdout == listed
