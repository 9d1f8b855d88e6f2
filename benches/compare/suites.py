"""The comparisons of the four headline jobs. Each prints a Markdown table, and stops if two answers differ."""

from __future__ import annotations

import gzip
import json
import os
import shutil
import statistics
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import answers, generate
from .inputs import FLAGS, Inputs, command
from .measure import Command, Run, best, fastest, heading, once, row, self_timed, spawn


def summary(job: str, run: Run) -> list[object]:
    return answers.summary(job, json.loads(run.output))


class Bench(Inputs):
    def against_peers(self, cases: list[tuple[str, str, Callable[[], Path]]]) -> None:
        heading("job", "input", "rddtool", "Polars", "DuckDB", "against the faster", "peak memory", "Polars, DuckDB")
        for label, job, make in cases:
            path = make()
            contenders = [
                partial(once, command(job, path)),
                partial(self_timed, "peers", "polars", job, path, "streaming"),
                partial(self_timed, "peers", "polars", job, path, "in-memory"),
                partial(self_timed, "peers", "duckdb", job, path),
            ]
            rounds = [[contender() for contender in contenders] for _ in range(self.rounds)]
            ours, *others = (fastest(runs) for runs in zip(*rounds, strict=True))
            for name, other in zip(("Polars", "Polars", "DuckDB"), others, strict=True):
                answers.check(name, summary(job, ours), json.loads(other.output))
            polars, duckdb = min(others[:2], key=lambda run: run.seconds), others[2]
            times = [f"{run.seconds:.2f} s" for run in (ours, polars, duckdb)]
            ratio = f"**{min(polars.seconds, duckdb.seconds) / ours.seconds:.1f}x**"
            memory = (f"{ours.megabytes:.0f} MB", f"{polars.megabytes:.0f}, {duckdb.megabytes:.0f} MB")
            row(label, f"{path.stat().st_size / 1e9:.2f} GB", *times, ratio, *memory)

    def peers(self) -> None:
        """The four jobs beside Polars and DuckDB."""
        self.against_peers([(f"`{job}`", job, partial(self.input, job)) for job in FLAGS])

    def shapes(self) -> None:
        """Other data beside the same peers: 20 and 100,000 cities, and --real-log repeated."""
        cases: list[tuple[str, str, Callable[[], Path]]] = []
        for cities in (20, 100_000):
            make = partial(generate.sales, lines=self.lines(30), cities=cities)
            cases.append((f"`ventes`, {cities:,} cities", "ventes", partial(self.file, f"ventes-{cities}.txt", make)))
        if self.real_log:
            content = self.real_log.read_bytes()
            lines = (gzip.decompress(content) if self.real_log.suffix == ".gz" else content).splitlines(keepends=True)
            # The peers cannot read a line that is cut, or one with an escaped quote.
            log = b"".join(line for line in lines if line.count(b'"') == 6)
            repeat = partial(generate.repeated, source=log, times=int(1e9 * self.scale) // len(log) + 1)
            cases.append(("`logs`, a real log repeated", "logs", partial(self.file, "real.log", repeat)))
        self.against_peers(cases)

    def threads(self) -> None:
        """One thread against all, and against only reading the file."""
        heading("job", "`cat` (one thread)", "one thread", f"{os.cpu_count()} threads", "gain")
        for job in FLAGS:
            path = self.input(job)
            one, every = best([command(job, path, "-j1"), command(job, path)], self.rounds)
            answers.check("one thread", every.output, one.output)
            [read] = best([["cat", path]], self.rounds, keep_output=False)
            row(
                f"`{job}`",
                *(f"{run.seconds:.2f} s" for run in (read, one, every)),
                f"{one.seconds / every.seconds:.2f}x",
            )

    def forms(self) -> None:
        """A French spreadsheet's export beside the clean file, and archives beside gzip."""
        heading("input", "time", "beside", "its time", "ratio")

        def compare(label: str, ours: Run, other_label: str, other: Run) -> None:
            row(
                label,
                f"{ours.seconds:.2f} s",
                other_label,
                f"{other.seconds:.2f} s",
                f"{ours.seconds / other.seconds:.2f}",
            )

        french = self.file("ventes-fr.csv", partial(generate.sales, lines=self.lines(30), french=True))
        clean, export = best([command("ventes", self.input("ventes")), command("ventes", french)], self.rounds)
        answers.check("the French export", summary("ventes", clean), summary("ventes", export))
        compare("sales as a French export", export, "the clean file", clean)

        log = self.input("logs")
        archive = self.file("access.log.gz", lambda path: path.write_bytes(once(["gzip", "-c", log]).output))
        plain, one, two = best(
            [command("logs", log), command("logs", archive), command("logs", archive, archive)], self.rounds
        )
        answers.check("the archive", plain.output, one.output)
        compare("a gzipped log", one, "`gzip -dc` alone", best([["gzip", "-dc", archive]], self.rounds, False)[0])
        compare("two such archives", two, "one", one)

    def tools(self) -> None:
        """awk and GoAccess."""
        heading("job", "rddtool", "other tool", "its time", "ratio")

        def compare(label: str, ours: Run, name: str, other: Run) -> None:
            row(label, f"{ours.seconds:.2f} s", name, f"{other.seconds:.1f} s", f"{other.seconds / ours.seconds:.0f}x")

        sales, log = self.input("ventes"), self.input("logs")
        program = (
            '{ total[$2 " " substr($1, 1, 4)] += $4 } END { for (key in total) printf "%s %.2f\\n", key, total[key] }'
        )
        [ours], awk = best([command("ventes", sales)], self.rounds), once(["awk", program, sales])
        totals = sorted(
            [city, int(year), float(total)] for city, year, total in map(str.split, awk.output.decode().splitlines())
        )
        answers.check("awk", [[r["city"], r["year"], r["total"]] for r in json.loads(ours.output)["rows"]], totals)
        compare("`ventes`", ours, Path(shutil.which("awk") or "awk").resolve().name, awk)

        [full] = best([command("logs", log, "--full")], self.rounds)
        goaccess = once(["goaccess", log, "--log-format=COMBINED", "--no-progress", "-o", "json"])
        report, general = json.loads(full.output), json.loads(goaccess.output)["general"]
        answers.check(
            "GoAccess", [report["requests"], report["bytes"]], [general["valid_requests"], general["bandwidth"]]
        )
        compare("`logs --full`", full, "GoAccess", goaccess)

    def growth(self) -> None:
        """Ten times the input with the same keys."""
        heading("job", "once", "ten times", "ratio", "peak memory")
        for job in FLAGS:
            path = self.input(job)
            tenfold = self.file("tenfold", partial(generate.repeated, source=path, times=10))
            try:
                small, large = best([command(job, path), command(job, tenfold)], self.rounds)
            finally:
                tenfold.unlink()
            records = [json.loads(run.output)["input"]["records"] for run in (small, large)]
            answers.check("ten times the input", records[0] * 10, records[1])
            times = (f"{small.seconds:.2f} s", f"{large.seconds:.2f} s", f"{large.seconds / small.seconds:.1f}")
            row(f"`{job}`", *times, f"{small.megabytes:.0f} MB, then {large.megabytes:.0f} MB")

    def startup(self) -> None:
        """A file of seven lines, beside `wc -l`."""
        heading("seven lines", "rddtool", "`wc -l`", "ratio")
        for job, sample in (("ventes", "data/ventes.txt"), ("logs", "data/access.log")):
            commands = [command(job, sample), [shutil.which("wc") or "wc", "-l", sample]]
            ours, wc = (
                statistics.median(times)
                for times in zip(*([spawn(c) for c in commands] for _ in range(500)), strict=True)
            )
            row(f"`{job}`", f"{ours * 1e3:.2f} ms", f"{wc * 1e3:.2f} ms", f"{ours / wc:.1f}")

    def spark(self) -> None:
        """--master beside the same jobs in Java on Spark's RDD API, over five times the input."""
        if not self.master:
            raise SystemExit("the spark suite needs --master URL, and SPARK_HOME; see docs/cluster.md")
        home, classes, jar = Path(os.environ["SPARK_HOME"]), self.folder / "classes", self.folder / "plain-jobs.jar"
        subprocess.run(
            ["javac", "-proc:none", "-cp", f"{home}/jars/*", "-d", classes, "benches/spark/PlainJobs.java"], check=True
        )
        subprocess.run(["jar", "cf", jar, "-C", classes, "."], check=True)
        heading(
            "job", "input", "rddtool alone", "rddtool `--master`", "Java on Spark", "ratio", "`--master`, seven lines"
        )
        for job, sample in (("ventes", "data/ventes.txt"), ("logs", "data/access.log")):
            path = self.file("fivefold", partial(generate.repeated, source=self.input(job), times=5))
            java: Command = [
                home / "bin/spark-submit",
                "--master",
                self.master,
                "--class",
                "PlainJobs",
                jar,
                job,
                path.resolve().as_uri(),
            ]
            on_spark = [command(job, file, "--master", self.master) for file in (path, sample)]
            size = path.stat().st_size
            try:
                alone, ours, fixed, theirs = best([command(job, path), *on_spark, java], min(self.rounds, 2))
            finally:
                path.unlink()
            answers.check("--master", alone.output, ours.output)
            answers.check("Java", summary(job, ours), json.loads(theirs.output))
            times = (f"{run.seconds:.1f} s" for run in (alone, ours, theirs))
            row(
                f"`{job}`",
                f"{size / 1e9:.1f} GB",
                *times,
                f"**{theirs.seconds / ours.seconds:.1f}x**",
                f"{fixed.seconds:.1f} s",
            )
