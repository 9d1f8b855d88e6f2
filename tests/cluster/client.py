"""Runs the binary, with or without a cluster."""

import os
import re
import subprocess
import sys

from servers import HOST, ROOT

BINARY = os.environ["RDDTOOL"]
ANNOUNCEMENT = re.compile(r"^rddtool: Spark application (\S+)\n", re.MULTILINE)

# Between them: every job and output format, joins, filters, a top N, archives and globs.
JOBS = {
    "ventes": ("sales.csv", "--by city,quarter --where price>10 --since 2022 --format csv"),
    "logs": ("logs/*", "--full --tz Europe/Paris --format html"),
    "meteo": ("meteo.csv", "--stations data/stations.txt"),
    "accidents": ("accidents.csv", "--communes data/communes.csv --json"),
    "group": (
        "orders.csv",
        "--join data/customers.csv --on customer=id --by key,country --agg sum:amount,distinct:note --top 10 --json",
    ),
}


def job(name, base):
    """The arguments of a job whose input is under `base`."""
    file, flags = JOBS[name]
    return [name, f"{base}/{file}", *flags.split()]


def environment(spark_home=None, hadoop=None):
    env = {**os.environ, "SPARK_LOCAL_IP": HOST, "SPARK_LOCAL_HOSTNAME": HOST, "PYSPARK_PYTHON": sys.executable}
    chosen = {"SPARK_HOME": spark_home, "HADOOP_CONF_DIR": hadoop and hadoop.conf}
    return {name: str(value) for name, value in {**env, **chosen}.items() if value is not None}


def start(arguments, env=None):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([BINARY, *arguments], cwd=ROOT, env=env or environment(), text=True, **pipes)


def finish(process):
    """Its exit status, output and messages."""
    try:
        stdout, stderr = process.communicate(timeout=240)
    finally:
        process.terminate()
    return process.returncode, stdout, stderr


def run(arguments, env=None):
    return finish(start(arguments, env))


def on(master, *settings):
    conf = ["spark.ui.enabled=false", *settings]
    return ["--master", master, "--split-size", "600K", *(f"--conf={setting}" for setting in conf)]


def same_as_local(arguments, cluster, env):
    """Checks that output and messages agree but for the applications' ids, which it returns."""
    local = run(arguments, env)
    status, stdout, stderr = run([*arguments, *cluster], env)
    assert (status, ANNOUNCEMENT.sub("", stderr)) == (0, local[2]), stderr
    assert (local[0], stdout) == (0, local[1]), stdout[:2000]
    assert ANNOUNCEMENT.search(stderr)
    return ANNOUNCEMENT.findall(stderr)


class Gate:
    """An executor binary that notes each task, and holds all but the first two until it is opened."""

    def __init__(self, folder):
        self.script, self.log, self.opened = (folder / name for name in ("gate.sh", "tasks", "opened"))
        self.log.touch()
        self.script.write_text(
            f"""#!/bin/sh
            echo "$$ $4" >> '{self.log}'
            case "$4" in --scan=[01]) ;; *) until [ -e '{self.opened}' ]; do sleep 0.1; done ;; esac
            exec '{BINARY}' "$@"
            """
        )
        self.script.chmod(0o755)
        self.flags = ["--executor-binary", self.script]

    def tasks(self):
        """The process id of each scan so far, and its task."""
        return [(int(pid), int(task)) for pid, task in re.findall(r"(\d+) --scan=(\d+)", self.log.read_text())]

    def held(self):
        return [(pid, task) for pid, task in self.tasks() if task > 1]
