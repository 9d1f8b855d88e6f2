"""Checks that two tools gave the same answer."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import polars as pl
from polars.testing import assert_frame_equal


def summary(job: str, report: dict[str, Any]) -> list[Any]:
    """rddtool's JSON, in the shape that the peers return."""

    def rows(table: str, *members: str) -> list[list[Any]]:
        return [[row[member] for member in members] for row in report[table]]

    if job == "ventes":
        return rows("rows", "city", "year", "total", "count")
    if job == "group":
        return rows("rows", "customer", "count", "sum_amount")
    if job == "logs":
        figures = [report[name] for name in ("requests", "errors", "bytes", "unique_ips", "first", "last")]
        tables = (("top_ips", "ip"), ("top_resources", "resource"), ("statuses", "status"))
        return figures + [rows(table, key, "count") for table, key in tables]
    return [
        figure
        for element, table in (("tmin", "coldest"), ("tmax", "hottest"))
        for figure in (report[element]["count"], report[element]["mean"], rows(table, "station", "celsius"))
    ]


def check(name: str, ours: Any, theirs: Any) -> None:
    """All must be equal, but for the rounding of the others' floating-point sums."""
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for our_part, their_part in zip(ours, theirs, strict=True):
            check(name, our_part, their_part)
    elif ours != theirs and not (isinstance(theirs, float) and math.isclose(ours, theirs, rel_tol=1e-11)):
        raise SystemExit(f"{name} disagrees: rddtool has {ours!r:.200}, and it has {theirs!r:.200}")


def check_rows(name: str, ours: bytes, answer: Path) -> None:
    """Each column of a peer's CSV must be in rddtool's, whose means and deviations have six decimals."""
    theirs = pl.read_csv(answer, infer_schema_length=None)
    own = pl.read_csv(ours, columns=theirs.columns, schema_overrides=theirs.schema).select(theirs.columns)
    try:
        assert_frame_equal(own.sort(own.columns), theirs.sort(own.columns), rel_tol=1e-11, abs_tol=1e-6)
    except AssertionError as difference:
        raise SystemExit(f"{name} disagrees: {difference}") from None
