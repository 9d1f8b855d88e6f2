"""Passing over row groups and pages of Parquet never changes an answer: it is that of the same table as CSV."""

import datetime
import os
import subprocess
from random import Random

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

START = datetime.datetime(2024, 1, 30)
FILTERS = [
    "--where=n<100",
    "--where=n>=2990",
    "--where=n between 700 and 1300 and x>0",
    "--where=x>2500.5",
    "--where=x<-1",
    "--where=u>9223372036854775807",
    "--where=t=2024-02-29",
    "--where=t>2024-04-01T10:30",
    "--where=d=2024-03",
    "--where=d<2024-02-01 and k=k3",
    "--where=n>5000 and k=K3",
    "--year=2023 --date-column=t",
]


def table(rng):
    def gaps(values):
        return [None if rng.random() < 0.05 else value for value in values]

    times = [START + datetime.timedelta(minutes=37 * n) for n in range(3000)]
    return pa.table(
        {
            "k": gaps(f"k{rng.randint(0, 5)}" for _ in times),
            "id": [f"{rng.random()}" for _ in times],
            "n": gaps(range(3000)),
            "x": gaps(float("nan") if n % 500 == 0 else n + rng.random() for n in range(3000)),
            "u": pa.array([2**63 - 1500 + n for n in range(3000)], pa.uint64()),
            "t": gaps(times),
            "d": gaps(time.date() for time in times),
        }
    )


def ask(path, flags):
    flags = flags.split() if flags.startswith("--year") else [flags]
    command = [os.environ["RDDTOOL"], "group", path, "--by=k", "--agg=sum:n,sum:x,max:t,distinct:id", "--json", *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return [line for line in done.stdout.splitlines() if '"lines"' not in line], "did you mean" in done.stderr


@pytest.mark.parametrize("seed", range(12))
def test_skipping_changes_no_answer(seed, tmp_path):
    rng = Random(seed)
    rows = table(rng)
    pyarrow.csv.write_csv(rows, tmp_path / "t.csv")
    encodings = {"use_dictionary": False, "column_encoding": {"n": "DELTA_BINARY_PACKED", "x": "BYTE_STREAM_SPLIT"}}
    pq.write_table(
        rows,
        tmp_path / "t.parquet",
        row_group_size=rng.choice([300, 1000, 5000]),
        data_page_size=rng.choice([100, 2000]),
        write_batch_size=rng.choice([37, 1024]),
        dictionary_pagesize_limit=rng.choice([500, 1 << 20]),
        data_page_version=rng.choice(["1.0", "2.0"]),
        write_statistics=seed % 4 > 0,
        **(encodings if seed % 3 == 0 else {}),
    )
    for flags in FILTERS:
        assert ask(tmp_path / "t.parquet", flags) == ask(tmp_path / "t.csv", flags), flags


def test_an_older_part_may_lack_a_column(tmp_path):
    pq.write_table(pa.table({"k": ["a"]}), tmp_path / "1.parquet")
    pq.write_table(pa.table({"k": ["a"], "added": [5]}), tmp_path / "2.parquet")
    command = [os.environ["RDDTOOL"], "group", tmp_path, "--format=csv"]
    done = subprocess.run([*command, "--agg=sum:added"], capture_output=True, text=True)
    assert done.stdout == "count,sum_added\n2,5\n"
    assert '1.parquet: no line has a column "added"' in done.stderr
    assert subprocess.run([*command, "--agg=sum:nowhere"], capture_output=True).returncode == 2
