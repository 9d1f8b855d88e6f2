"""Tables and questions that are drawn at random, to find where rddtool is slow.

Run as a module, it has a peer answer one, timed from after its import to its answer.
"""

from __future__ import annotations

import math
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from . import answers
from .inputs import RDDTOOL, Inputs
from .measure import Run, fastest, heading, once, row, self_timed
from .questions import TYPES
from .shapes import ASKS, PARQUET, TEXT, Shape, repeat
from .stopwatch import stopwatch

FAMILIES = {"text": TEXT, "Parquet": PARQUET}
# Under this, a ratio is mostly noise and start-up. Both are at scale 1.
LEAST_SECONDS = 0.5
AIMED_SECONDS = 0.7


def by_peer(peer: str, family: str, shape: Shape, folder: Path, expected: bytes) -> Run:
    with tempfile.NamedTemporaryFile() as answer:
        run = self_timed("sweep", peer, family, str(shape.seed), folder, answer.name)
        answers.check_rows(f"{peer}, on {shape},", expected, Path(answer.name))
    return run


def one_round(family: str, shape: Shape, folder: Path) -> list[Run]:
    """rddtool's run, then Polars' and DuckDB's."""
    flags = [word.format(folder / "b.parquet") for word in ASKS[shape.ask].flags.split()]
    own = once([RDDTOOL, "group", folder / "a", *flags, "--format=csv"])
    return [own, *(by_peer(peer, family, shape, folder, own.output) for peer in ("polars", "duckdb"))]


def prepare(family: str, shape: Shape, folder: Path, scale: float) -> list[Run]:
    """Writes the table, and enlarges it until the faster peer takes long enough. Returns the round that showed so."""
    size = scale
    shape.write(folder, size)
    while True:
        runs = one_round(family, shape, folder)
        seconds = min(run.seconds for run in runs[1:])
        if seconds >= LEAST_SECONDS * scale * 1.1:
            return runs
        growth = AIMED_SECONDS * scale / seconds
        # A question that skips most of a Parquet file needs more rows than a disk holds.
        if shape.container in PARQUET:
            repeat(folder / "a", math.ceil(growth))
        else:
            size *= growth
            shape.write(folder, size)


def measure(family: str, shape: Shape, inputs: Inputs) -> list[Run]:
    inputs.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=inputs.folder) as name:
        folder = Path(name)
        rounds = [prepare(family, shape, folder, inputs.scale)]
        rounds += (one_round(family, shape, folder) for _ in range(inputs.rounds - 1))
    return [fastest(column) for column in zip(*rounds, strict=True)]


def sweep(inputs: Inputs) -> None:
    """--draws shapes of text and of Parquet from --seed, the worst ratios first."""
    for family, containers in FAMILIES.items():
        results = []
        for seed in range(inputs.seed, inputs.seed + inputs.draws):
            shape = Shape.draw(seed, containers)
            own, *peers = measure(family, shape, inputs)
            ratio = min(run.seconds for run in peers) / own.seconds
            results.append((ratio, shape, [own, *peers]))
        results.sort(key=lambda result: result[0])
        heading("seed", family, "rddtool", "Polars", "DuckDB", "against the faster", "MB: rddtool, Polars, DuckDB")
        for ratio, shape, runs in results:
            memory = ", ".join(f"{run.megabytes:.0f}" for run in runs)
            row(str(shape.seed), str(shape), *(f"{run.seconds:.2f} s" for run in runs), f"**{ratio:.2f}x**", memory)
        mean = statistics.geometric_mean(ratio for ratio, _, _ in results)
        print(f"\nFrom {results[0][0]:.2f}x to {results[-1][0]:.2f}x; geometric mean {mean:.2f}x.", flush=True)


def polars_table(shape: Shape, files: str) -> pl.LazyFrame:
    if shape.container in PARQUET:
        return pl.scan_parquet(files)
    schema = {name: TYPES[kind] for name, kind in shape.types().items()}
    if shape.container == "jsonl":
        return pl.scan_ndjson(files, schema=schema)
    return pl.scan_csv(files, schema=schema, separator="\t" if shape.container == "tsv" else ",")


def duckdb_table(shape: Shape, files: str) -> str:
    if shape.container in PARQUET:
        return f"read_parquet('{files}')"
    if shape.container == "jsonl":
        return f"read_json('{files}', format='newline_delimited', columns={shape.types()})"
    delimiter = "\t" if shape.container == "tsv" else ","
    layout = f"""header=true, delim='{delimiter}', quote='"', escape='"', auto_detect=false"""
    return f"read_csv('{files}', {layout}, columns={shape.types()})"


def main(peer: str, family: str, seed: str, folder: str, answer: str) -> None:
    shape = Shape.draw(int(seed), FAMILIES[family])
    ask, files, segments = ASKS[shape.ask], f"{folder}/a/*", f"{folder}/b.parquet"
    rows: Any
    with stopwatch():
        if peer == "duckdb":
            tables = f"a AS (FROM {duckdb_table(shape, files)}), b AS (FROM '{segments}')"
            duckdb.execute(f"CREATE TABLE answer AS WITH {tables} {ask.sql}")
            rows = duckdb.sql("FROM answer")
        else:
            right = [pl.scan_parquet(segments)] if ask.joins else []
            rows = ask.polars(polars_table(shape, files), *right).collect(engine="streaming")
    rows.write_csv(answer)


if __name__ == "__main__":
    main(*sys.argv[1:])
