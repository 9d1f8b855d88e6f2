"""The command line of `benches/run`."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path

from . import breadth, listing, report, scaling, sweep, visits, windows
from .suites import Bench

HEADLINE = [
    Bench.peers,
    Bench.shapes,
    Bench.threads,
    Bench.forms,
    Bench.tools,
    Bench.growth,
    Bench.startup,
    Bench.spark,
]
BROAD = [
    breadth.questions,
    breadth.sources,
    listing.records,
    windows.windows,
    report.report,
    visits.visits,
    visits.tables,
    sweep.sweep,
    scaling.scaling,
    breadth.cells,
    breadth.logs,
    breadth.memory,
    breadth.library,
    breadth.release,
]
SUITES: dict[str, Callable[[Bench], None]] = {suite.__name__: suite for suite in (*HEADLINE, *BROAD)}


def main() -> None:
    listing = "\n".join(f"  {name:9} {suite.__doc__}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        "benches/run", epilog=f"suites:\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("suites", nargs="*", default=["peers"], metavar="SUITE", help="default: peers")
    parser.add_argument("--scale", type=float, default=1.0, help="the size of inputs; 1 is about 1 GB")
    parser.add_argument("--rounds", type=int, default=5, help="the best of so many runs counts")
    parser.add_argument("--folder", type=Path, default=Path("target/bench"), help="where inputs are kept")
    parser.add_argument("--real-log", type=Path, help="a combined-format log in UTC, for the shapes suite")
    parser.add_argument("--master", help="a Spark master, for the spark suite")
    parser.add_argument("--earlier", type=Path, help="an earlier rddtool, for the release suite")
    parser.add_argument("--seed", type=int, default=0, help="the first shape, for the sweep")
    parser.add_argument("--draws", type=int, default=40, help="how many shapes, for the sweep")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    bench = Bench(
        options.folder,
        options.scale,
        options.rounds,
        options.real_log,
        options.master,
        options.earlier,
        options.seed,
        options.draws,
    )
    for suite in options.suites:
        SUITES[suite](bench)


main()
