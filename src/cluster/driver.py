"""The Spark side of `rddtool --master`.

Tasks run the native binary, which reads and merges. Spark only moves its opaque frames from the
tasks that scan to those that merge. A failed attempt's frames are dropped by Spark, so a retried
task is never counted twice.
"""

from __future__ import annotations

import contextlib
import os
import re
import socket
import struct
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from typing import IO, Any

from pyspark import SparkContext, SparkFiles, TaskContext

BINARY = "rddtool-executor"
ORDER = "rddtool-order"
HEAD = "<II"  # the reducer's number, and the length of what follows
SCANS_PER_REDUCER = 32
FAILURE = re.compile(r"TaskFailed: (.*)")


class TaskFailed(Exception):
    """A failure with a one-line message that is meant for the user."""


def shipped(name: str) -> str:
    """The path of a file sent with --files. YARN puts those in the working folder."""
    fetched = SparkFiles.get(name)
    return fetched if os.path.exists(fetched) else os.path.abspath(name)


def environment() -> dict[str, str]:
    """The executor's environment, with the client's Hadoop configuration if that was sent."""
    folders = [os.path.abspath("__spark_conf__/__hadoop_conf__"), os.path.dirname(shipped(ORDER))]
    sent = [folder for folder in folders if os.path.exists(os.path.join(folder, "core-site.xml"))]
    return {**os.environ, "HADOOP_CONF_DIR": sent[0]} if sent else dict(os.environ)


def cannot_run(cause: object) -> TaskFailed:
    return TaskFailed(
        f"the rddtool binary cannot run on executor {socket.gethostname()} ({cause}); "
        "give one built for that platform with --executor-binary"
    )


def read_frames(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    size = struct.calcsize(HEAD)
    while len(head := stream.read(size)) == size:
        reducer, length = struct.unpack(HEAD, head)
        yield reducer, head + stream.read(length)


def native(arguments: list[str], frames: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
    """Feeds frames to the binary, on the cores that Spark gave this task, and yields its own."""
    task = TaskContext.get()
    threads = task.cpus() if task else 1
    command = [shipped(BINARY), "executor", shipped(ORDER), f"--threads={threads}", *arguments]
    with tempfile.TemporaryFile() as errors:
        try:
            pipe = subprocess.PIPE
            process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, env=environment())
        except OSError as error:
            raise cannot_run(error.strerror) from None
        assert process.stdin and process.stdout
        try:
            # If the binary stops reading, its exit status below says why.
            with contextlib.suppress(BrokenPipeError), process.stdin:
                process.stdin.writelines(frames)
            yield from read_frames(process.stdout)
            status = process.wait()
        finally:
            process.kill()
            process.wait()
            process.stdout.close()
        errors.seek(0)
        message = " ".join(errors.read().decode(errors="replace").split())
    if status == 0:
        return
    if message.startswith("rddtool: error: "):
        raise TaskFailed(f"{message.split(': ', 2)[2]} (on executor {socket.gethostname()})")
    if status == -9:
        raise TaskFailed(
            f"a task was killed on executor {socket.gethostname()}, perhaps for its memory; "
            "raise spark.executor.memoryOverhead or lower --split-size"
        )
    raise cannot_run(message or f"exit status {status}")


def run(spark: SparkContext, scans: int) -> list[bytes]:
    reducers = min(scans, max(spark.defaultParallelism, scans // SCANS_PER_REDUCER))

    def scan(task: int) -> Iterator[tuple[int, bytes]]:
        return native([f"--scan={task}", f"--reducers={reducers}"], [])

    def merge(pairs: Iterable[tuple[int, bytes]]) -> Iterator[bytes]:
        return (frame for _, frame in native([], (frame for _, frame in pairs)))

    scanned = spark.parallelize(range(scans), scans).flatMap(scan)
    return scanned.partitionBy(reducers, lambda reducer: reducer).mapPartitions(merge).collect()


def report_progress(spark: SparkContext, finished: threading.Event) -> None:
    while not finished.wait(0.5):
        stage = spark.statusTracker().getStageInfo(0)
        print(f"rddtool-driver: done {stage.numCompletedTasks if stage else 0}", flush=True)


def deliver(spark: SparkContext, outbox: str, name: str, parts: Iterable[bytes]) -> None:
    """Leaves a file for the client, whole or not at all."""
    remote = outbox.startswith("hdfs://")
    with tempfile.NamedTemporaryFile(dir=None if remote else outbox, delete=False) as draft:
        draft.writelines(parts)
    if remote:
        java: Any = spark._jvm
        path = java.org.apache.hadoop.fs.Path
        filesystem = path(outbox).getFileSystem(spark._jsc.hadoopConfiguration())
        filesystem.copyFromLocalFile(True, True, path(f"file://{draft.name}"), path(outbox, name))
    else:
        os.replace(draft.name, os.path.join(outbox, name))


def main(outbox: str, scans: int) -> None:
    spark = SparkContext()
    print(f"rddtool-driver: application {spark.applicationId}", flush=True)
    finished = threading.Event()
    reporter = threading.Thread(target=report_progress, args=(spark, finished), daemon=True)
    reporter.start()
    try:
        deliver(spark, outbox, "result", run(spark, scans))
    except Exception as error:
        explained = FAILURE.search(str(error))
        if explained:
            deliver(spark, outbox, "failure", [explained[1].encode()])
        raise
    finally:
        finished.set()
        reporter.join()
    spark.stop()


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
