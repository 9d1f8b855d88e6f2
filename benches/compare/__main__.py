"""The command line of `benches/run`."""

from __future__ import annotations

import argparse
from pathlib import Path

from .suites import Bench

SUITES = ["peers", "shapes", "threads", "forms", "tools", "growth", "startup", "spark"]


def main() -> None:
    listing = "\n".join(f"  {name:8} {getattr(Bench, name).__doc__}" for name in SUITES)
    parser = argparse.ArgumentParser(
        "benches/run", epilog=f"suites:\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("suites", nargs="*", default=["peers"], metavar="SUITE", help="default: peers")
    parser.add_argument("--scale", type=float, default=1.0, help="the size of inputs; 1 is about 1 GB")
    parser.add_argument("--rounds", type=int, default=5, help="the best of so many runs counts")
    parser.add_argument("--folder", type=Path, default=Path("target/bench"), help="where inputs are kept")
    parser.add_argument("--real-log", type=Path, help="a combined-format log in UTC, for the shapes suite")
    parser.add_argument("--master", help="a Spark master, for the spark suite")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    bench = Bench(options.folder, options.scale, options.rounds, options.real_log, options.master)
    for suite in options.suites:
        getattr(bench, suite)()


main()
