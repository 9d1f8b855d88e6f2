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

from pyspark import RDD, SparkContext, SparkFiles, TaskContext
from pyspark.serializers import UTF8Deserializer

BINARY = "rddtool-executor"
ORDER = "rddtool-order"
TASKS = "rddtool-tasks"
HEAD = "<II"  # the reducer's number, and the length of what follows
FAILURE = re.compile(r"TaskFailed: (.*)")


class TaskFailed(Exception):
    """A failure with a one-line message that is meant for the user."""


def shipped(name: str) -> str:
    """The path of a file sent with --files. YARN puts those in the working folder."""
    fetched = SparkFiles.get(name)
    return fetched if os.path.exists(fetched) else os.path.abspath(name)


def environment(user: str) -> dict[str, str]:
    """The executor's environment, with the client's Hadoop configuration if that was sent."""
    folders = [os.path.abspath("__spark_conf__/__hadoop_conf__"), os.path.dirname(shipped(ORDER))]
    sent = [folder for folder in folders if os.path.exists(os.path.join(folder, "core-site.xml"))]
    # Like Spark's own tasks, these read HDFS as whoever submitted them.
    own = {**os.environ, "HADOOP_USER_NAME": user}
    return {**own, "HADOOP_CONF_DIR": sent[0]} if sent else own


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


def native(user: str, arguments: list[str], frames: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
    """Feeds frames to the binary, on the cores that Spark gave this task, and yields its own."""
    task = TaskContext.get()
    threads = task.cpus() if task else 1
    command = [shipped(BINARY), "executor", shipped(ORDER), f"--threads={threads}", *arguments]
    with tempfile.TemporaryFile() as errors:
        try:
            pipe = subprocess.PIPE
            process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, env=environment(user))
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


def reducer_count(spark: SparkContext, scans: int) -> int:
    """Executors may not have registered yet, so this goes by those that were asked for, and by the input."""
    number = spark.getConf().get
    executors = int(number("spark.executor.instances") or number("spark.dynamicAllocation.initialExecutors") or 0)
    cores = max(executors * int(number("spark.executor.cores") or 1), int(number("spark.cores.max") or 0))
    by_input = max(min(scans // 4, 200), scans // 32)
    return min(scans, max(spark.defaultParallelism, cores, by_input))


def memory_flags(spark: SparkContext) -> list[str]:
    """YARN kills a container that passes its size, which a task cannot see from inside."""
    if spark.master != "yarn":
        return []
    java: Any = spark._jvm
    setting = spark.getConf().get

    def megabytes(key: str, usual: str) -> int:
        return int(java.org.apache.spark.network.util.JavaUtils.byteStringAsMb(setting(key) or usual))

    heap = megabytes("spark.executor.memory", "1g")
    spare = megabytes("spark.executor.memoryOverhead", f"{max(384, heap // 10)}m") + heap // 2
    slots = int(setting("spark.executor.cores") or 1) // int(setting("spark.task.cpus") or 1)
    return [f"--memory={(spare << 20) // 2 // max(slots, 1)}"]


def placed_tasks(spark: SparkContext, whereabouts: list[str]) -> RDD[str]:
    """The number of each task in a partition of its own, which prefers the hosts that have its block."""
    java: Any = spark._jvm
    context: Any = spark._jsc

    def hosts(line: str) -> list[str]:
        offset, _, url = line.partition(" ")
        # A task runs anywhere if Spark's own client cannot tell.
        with contextlib.suppress(Exception):
            if url:
                path = java.org.apache.hadoop.fs.Path(url)
                blocks = path.getFileSystem(context.hadoopConfiguration()).getFileBlockLocations(path, int(offset), 1)
                return [host for block in blocks for host in block.getHosts()]
        return []

    sequence = java.PythonUtils.toSeq
    tasks = [java.scala.Tuple2(str(task), sequence(hosts(line))) for task, line in enumerate(whereabouts)]
    any_object = context.emptyRDD().classTag()
    placed = context.sc().makeRDD(sequence(tasks), any_object).toJavaRDD()
    return RDD(placed, spark, UTF8Deserializer())  # type: ignore[no-untyped-call]


def run(spark: SparkContext, lists: bool) -> Iterable[bytes]:
    # In client mode on YARN, the driver alone is not sent the files.
    beside = os.path.join(os.path.dirname(__file__), TASKS)
    with open(beside if os.path.exists(beside) else shipped(TASKS), encoding="utf-8", newline="\n") as lines:
        whereabouts = [line.rstrip("\n") for line in lines]
    reducers = len(whereabouts) if lists else reducer_count(spark, len(whereabouts))
    user, flags = spark.sparkUser(), memory_flags(spark)

    def scan(task: str) -> Iterator[tuple[int, bytes]]:
        return native(user, [f"--scan={task}", f"--reducers={reducers}", *flags], [])

    def merge(pairs: Iterable[tuple[int, bytes]]) -> Iterator[bytes]:
        return (frame for _, frame in native(user, flags, (frame for _, frame in pairs)))

    scanned = placed_tasks(spark, whereabouts).flatMap(scan)
    merged = scanned.partitionBy(reducers, lambda reducer: reducer).mapPartitions(merge)
    # Listed records may be more than the driver can hold, so they come a partition at a time.
    return merged.toLocalIterator(prefetchPartitions=True) if lists else merged.collect()


def report_progress(spark: SparkContext, finished: threading.Event) -> None:
    while not finished.wait(0.5):
        stage = spark.statusTracker().getStageInfo(0)
        print(f"rddtool-driver: done {stage.numCompletedTasks if stage else 0}", flush=True)


def deliver(spark: SparkContext, outbox: str, name: str, parts: Iterable[bytes]) -> None:
    """Leaves a file for the client, whole or not at all."""
    remote = "://" in outbox
    with tempfile.NamedTemporaryFile(dir=None if remote else outbox, delete=False) as draft:
        draft.writelines(parts)
    if remote:
        java: Any = spark._jvm
        path = java.org.apache.hadoop.fs.Path
        filesystem = path(outbox).getFileSystem(spark._jsc.hadoopConfiguration())
        filesystem.copyFromLocalFile(True, True, path(f"file://{draft.name}"), path(outbox, name))
    else:
        os.replace(draft.name, os.path.join(outbox, name))


def main(outbox: str, result: str) -> None:
    spark = SparkContext()
    print(f"rddtool-driver: application {spark.applicationId}", flush=True)
    finished = threading.Event()
    reporter = threading.Thread(target=report_progress, args=(spark, finished), daemon=True)
    reporter.start()
    try:
        deliver(spark, outbox, "result", run(spark, lists=result == "records"))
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
    main(*sys.argv[1:])
