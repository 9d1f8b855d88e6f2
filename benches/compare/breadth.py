"""The suites that go beyond the four headline jobs. Each prints a Markdown table, and stops if two answers differ."""

from __future__ import annotations

import json
import shlex
import statistics
import subprocess
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from . import answers, differential, generate, log_forms
from .inputs import FLAGS, RDDTOOL, Inputs, command
from .measure import Command, Run, best, fastest, heading, once, row, self_timed, start_up
from .questions import EVERYDAY, SOURCES, TOP_OF_SIX_KEYS, Question


def ours(question: Question, inputs: Inputs) -> Command:
    paths = [inputs.named(name) for name in question.files.split()]
    return [RDDTOOL, *(word.format(*paths) for word in shlex.split(question.command)), paths[0], "--format=csv"]


def theirs(peer: str, question: Question, inputs: Inputs, expected: bytes | None, setting: str = "") -> Run:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.csv")
        run = self_timed("questions", peer, question.label, inputs.place, answer, setting)
        if expected is not None:
            answers.check_rows(f"{peer}, on {question.label},", expected, answer)
    return run


def against_peers(asked: Sequence[Question], inputs: Inputs) -> list[float]:
    heading("question", "rddtool", "Polars", "DuckDB", "against the faster", "MB: rddtool, Polars, DuckDB")
    ratios = []
    for question in asked:
        peers, rounds = ["streaming", "in-memory", *(["duckdb"] if question.sql else [])], []
        for number in range(inputs.rounds):
            own = once(ours(question, inputs))
            rounds.append([own, *(theirs(peer, question, inputs, None if number else own.output) for peer in peers)])
        own, *others = (fastest(runs) for runs in zip(*rounds, strict=True))
        runs = [own, min(others[:2], key=lambda run: run.seconds), *others[2:]]
        ratios.append(min(run.seconds for run in others) / own.seconds)
        times = [f"{run.seconds:.2f} s" for run in runs] + [""] * (3 - len(runs))
        row(question.label, *times, f"**{ratios[-1]:.1f}x**", ", ".join(f"{run.megabytes:.0f}" for run in runs))
    return ratios


def questions(inputs: Inputs) -> None:
    """Everyday questions beside Polars and DuckDB."""
    ratios = against_peers(EVERYDAY, inputs)
    print(f"\nFrom {min(ratios):.1f}x to {max(ratios):.1f}x; geometric mean {statistics.geometric_mean(ratios):.1f}x.")


def sources(inputs: Inputs) -> None:
    """JSON lines, gzip, Parquet and a workbook beside the same peers."""
    against_peers(SOURCES, inputs)


def per_byte(title: str, cases: list[tuple[str, Command]], rounds: int) -> list[Run]:
    """The first case is the measure of the others. A command's last word is its file."""
    heading(title, "GB/s", "time for each byte")
    runs = best([arguments for _, arguments in cases], rounds)
    rates = [Path(arguments[-1]).stat().st_size / run.seconds for (_, arguments), run in zip(cases, runs, strict=True)]
    for (label, _), rate in zip(cases, rates, strict=True):
        row(label, f"{rate / 1e9:.2f}", f"{rates[0] / rate:.2f}")
    return runs


def cells(inputs: Inputs) -> None:
    """Sales with missing amounts, and with every field quoted, beside the clean file."""
    forms = {"clean": "clean CSV", "missing": "a tenth of amounts `NA`", "quoted": "every field quoted"}
    make = partial(generate.sales_table, source=inputs.input("ventes"))
    files = {form: inputs.file(f"ventes-{form}.csv", partial(make, form=form)) for form in forms}
    cases = [(label, command("ventes", files[form])) for form, label in forms.items()]
    clean, _, quoted = per_byte("sales", cases, inputs.rounds)
    answers.check("the quoted file", clean.output, quoted.output)


def logs(inputs: Inputs) -> None:
    """The same requests in other formats and in envelopes, beside the combined format."""
    log = inputs.input("logs")
    files = {name: inputs.file(f"{name}.log", partial(log_forms.write, log=log, form=name)) for name in log_forms.FORMS}
    cases = [(name, command("logs", path)) for name, path in {"combined": log, **files}.items()]
    combined, *others = (
        answers.summary("logs", json.loads(run.output)) for run in per_byte("log", cases, inputs.rounds)
    )
    for name, other in zip(files, others, strict=True):
        answers.check(name, combined, other)


def memory(inputs: Inputs) -> None:
    """10M groups in 400 MB, and the memory of 64 threads."""
    heading("the top five of 10M six-part keys", "no limit", "400 MB", "ratio", "peak memory")
    free = ours(TOP_OF_SIX_KEYS, inputs)
    own = best([free, ["prlimit", "--as=400000000", *free]], inputs.rounds)
    answers.check("the capped run", own[0].output, own[1].output)
    # DuckDB cannot start under that cap on its address space, so it is given its own setting.
    duck = [
        theirs("duckdb", TOP_OF_SIX_KEYS, inputs, own[0].output, limit) for limit in ("", "SET memory_limit='400MB'")
    ]
    for name, (unlimited, capped) in (("rddtool", own), ("DuckDB", duck)):
        times = (f"{unlimited.seconds:.2f} s", f"{capped.seconds:.2f} s", f"{capped.seconds / unlimited.seconds:.2f}")
        row(name, *times, f"{unlimited.megabytes:.0f} MB, then {capped.megabytes:.0f} MB")

    heading("3M keys", "`-j 2`", "`-j 64`", "ratio")
    few, many = best([command("group", inputs.input("group"), f"-j{n}") for n in (2, 64)], inputs.rounds)
    answers.check("64 threads", few.output, many.output)
    row("peak memory", f"{few.megabytes:.0f} MB", f"{many.megabytes:.0f} MB", f"{many.megabytes / few.megabytes:.2f}")


def library(inputs: Inputs) -> None:
    """A total of sales through the library, beside plain rayon."""
    subprocess.run(["cargo", "bench", "--quiet", "--locked", "--bench=total", "--", inputs.input("ventes")], check=True)


def release(inputs: Inputs) -> None:
    """The speed, memory, start-up and output of an earlier binary, which --earlier names."""
    if not inputs.earlier:
        raise SystemExit("the release suite needs --earlier BINARY")
    heading("job", "now", "earlier", "ratio", "peak memory")
    for job in FLAGS:
        now = command(job, inputs.input(job))
        new, old = best([now, [inputs.earlier, *now[1:]]], inputs.rounds)
        answers.check("the earlier binary", differential.with_members_of(old.output, new.output), old.output)
        times = (f"{new.seconds:.2f} s", f"{old.seconds:.2f} s", f"{new.seconds / old.seconds:.2f}")
        row(f"`{job}`", *times, f"{new.megabytes:.0f} MB, against {old.megabytes:.0f} MB")
    for job, sample in (("ventes", "data/ventes.txt"), ("logs", "data/access.log")):
        new_time, old_time = start_up([RDDTOOL, inputs.earlier], command(job, sample)[1:], inputs.folder)
        row(
            f"`{job}`, seven lines",
            f"{new_time * 1e3:.2f} ms",
            f"{old_time * 1e3:.2f} ms",
            f"{new_time / old_time:.2f}",
            "",
        )
    differential.compare(RDDTOOL, inputs.earlier, 4000)
