"""What a run was asked for, and its input files."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from . import generate
from .measure import Command, once

RDDTOOL = Path("target/bench/rddtool").resolve()
FLAGS = {
    "ventes": ["--by", "city,year"],
    "logs": [],
    "meteo": [],
    "group": ["--by", "customer", "--agg", "sum:amount", "--top", "10"],
}


def command(job: str, *arguments: str | Path) -> Command:
    return [RDDTOOL, job, *FLAGS[job], "--json", *arguments]


@dataclass
class Inputs:
    folder: Path
    scale: float
    rounds: int
    real_log: Path | None
    master: str | None
    earlier: Path | None
    seed: int
    draws: int

    @property
    def place(self) -> Path:
        return self.folder / f"{self.scale:g}"

    def file(self, name: str, make: Callable[[Path], object]) -> Path:
        """Makes the file unless an earlier run did, and leaves it in the page cache."""
        path = self.place / name
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            make(path.with_suffix(".draft"))
            path.with_suffix(".draft").rename(path)
            os.sync()
        once(["cat", path], keep_output=False)
        return path

    def lines(self, millions: float) -> int:
        return int(millions * 1_000_000 * self.scale)

    def input(self, job: str) -> Path:
        name, make, millions = {
            "ventes": ("ventes.txt", generate.sales, 30),
            "logs": ("access.log", generate.logs, 5),
            "meteo": ("meteo.csv", generate.weather, 30),
            "group": ("orders.csv", generate.orders, 20),
        }[job]
        return self.file(name, lambda path: make(path, self.lines(millions)))

    def named(self, name: str) -> Path:
        makers: dict[str, Callable[[Path], object]] = {
            "groupby.csv": lambda path: generate.groupby(path, self.lines(10)),
            "customers.csv": lambda path: generate.customers(path, self.lines(20)),
            "tags.csv": lambda path: generate.tags(path, self.named("customers.csv")),
            "orders.csv.gz": lambda path: generate.gzipped(path, self.input("group"), self.lines(8)),
            "lineitem.csv": lambda path: generate.lineitem(path, self.scale, "csv"),
            "lineitem.parquet": lambda path: generate.lineitem(path, self.scale, "parquet"),
            "access.jsonl": lambda path: generate.json_log(path, self.input("logs")),
            "ventes.xlsx": lambda path: generate.workbook(path, self.input("ventes"), min(self.lines(1), 1_000_000)),
        }
        jobs = {"ventes.txt": "ventes", "access.log": "logs", "orders.csv": "group"}
        return self.input(jobs[name]) if name in jobs else self.file(name, makers[name])
