"""Runs commands, and prints what they took."""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: bytes


def once(command: Command, keep_output: bool = True) -> Run:
    """Peak memory comes from GNU time, since a child of this process would inherit our own peak."""
    with tempfile.NamedTemporaryFile("r") as peak, tempfile.TemporaryFile() as output:
        stdout = output if keep_output else subprocess.DEVNULL
        started = time.perf_counter()
        done = subprocess.run(["time", "-f", "%M", "-o", peak.name, *command], stdout=stdout, stderr=subprocess.PIPE)
        seconds = time.perf_counter() - started
        if done.returncode != 0:
            raise SystemExit(f"{command} failed:\n{done.stderr.decode()[-3000:]}")
        output.seek(0)
        return Run(seconds, int(peak.read()) * 1024 / 1e6, output.read())


def fastest(runs: Sequence[Run]) -> Run:
    """The least time, with the most memory."""
    return Run(min(run.seconds for run in runs), max(run.megabytes for run in runs), runs[0].output)


def best(commands: Sequence[Command], rounds: int, keep_output: bool = True) -> list[Run]:
    """Takes the commands in turn, round after round, so that a noisy minute is the same for all."""
    runs = [[once(command, keep_output) for command in commands] for _ in range(rounds)]
    return [fastest(column) for column in zip(*runs, strict=True)]


def self_timed(module: str, *arguments: str | Path) -> Run:
    """Runs a module that prints its own time, without its start-up, and then its answer if it has one."""
    run = once([sys.executable, "-m", f"compare.{module}", *arguments])
    seconds, answer = run.output.split(b"\n", 1)
    return Run(float(seconds), run.megabytes, answer)


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def spawn(arguments: Command) -> float:
    """The time of a very short command, with as little as can be around it."""
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    started = time.perf_counter()
    _, status = os.waitpid(os.posix_spawn(arguments[0], tuple(arguments), {}, file_actions=quiet), 0)
    seconds = time.perf_counter() - started
    if status != 0:
        raise SystemExit(f"{arguments} failed")
    return seconds


def start_up(binaries: Sequence[Path], arguments: Command, scratch: Path) -> list[float]:
    """The median time of each binary, over several copies: where one lands in memory moves its time by a tenth."""
    rounds: list[list[float]] = []
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        for batch in range(8):
            copies = [shutil.copy(binary, f"{folder}/{batch}-{rank}") for rank, binary in enumerate(binaries)]
            rounds += ([spawn([copy, *arguments]) for copy in copies] for _ in range(100))
    return [statistics.median(times) for times in zip(*rounds, strict=True)]
