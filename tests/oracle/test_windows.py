"""Random measures, windows, --fill and --rollup get DuckDB's answers. RDDTOOL_QUESTIONS says how many to ask."""

import os
from random import Random

import pytest
import windows
from binary import run

PER_TABLE = 25
TABLES = int(os.environ.get("RDDTOOL_QUESTIONS", "600")) // PER_TABLE
WAYS = [[], ["-j1"], ["-j3", "--partition-size=2K"], ["-j2", "--memory=20K"]]


@pytest.mark.parametrize("seed", range(TABLES))
def test_random_windows(seed, tmp_path):
    rng, path = Random(seed), tmp_path / "table.csv"
    windows.write_table(rng, path, rng.choice([2, 40, 40, 700, 700, 12_000]))
    database = windows.load(path)
    for _ in range(PER_TABLE):
        case = windows.draw(rng)
        flags = [*case.flags, *rng.choice(WAYS)]
        ours = [list(row.values()) for row in run("group --json --header", path, flags).json()["rows"]]
        theirs = windows.answer(database, case)
        assert len(ours) == len(theirs), (flags, case.sql)
        for our_row, their_row in zip(ours, theirs, strict=True):
            assert our_row == pytest.approx(their_row, abs=1e-6), (flags, case.sql)
