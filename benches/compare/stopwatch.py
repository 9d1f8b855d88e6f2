"""The clock of a peer's process, whose time `measure.self_timed` reads."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb


@contextmanager
def stopwatch() -> Iterator[None]:
    """Prints the seconds that its block takes, as the first line of the output."""
    duckdb.execute("SET enable_progress_bar = false")
    started = time.perf_counter()
    yield
    print(time.perf_counter() - started)
