"""Spark on YARN, reading HDFS."""

import signal
import sys

import pytest
from client import ANNOUNCEMENT, Gate, environment, finish, job, on, same_as_local, start
from servers import SPARK, spark_home, wait_for


@pytest.fixture(scope="module")
def env(hadoop):
    hadoop.start_yarn()
    return environment(spark_home(SPARK), hadoop)


def on_yarn(mode):
    # Spark's jars are on this machine already, which saves copying them to HDFS.
    settings = [f"spark.yarn.jars=local:{spark_home(SPARK)}/jars/*", f"spark.pyspark.python={sys.executable}"]
    return [*on("yarn", "spark.executor.instances=1", *settings), "--deploy-mode", mode]


def staged(hadoop):
    return [line for line in hadoop.fs("-ls", "-R", "-C", "/").splitlines() if "/.sparkStaging/rddtool-" in line]


@pytest.mark.parametrize("mode", ["client", "cluster"])
def test_each_deploy_mode(hadoop, env, mode):
    [application] = same_as_local(job("logs", f"{hadoop.url}/in"), on_yarn(mode), env)
    assert application.startswith("application_")
    assert staged(hadoop) == []


def test_ctrl_c_kills_the_application(hadoop, env, tmp_path):
    gate = Gate(tmp_path)
    process = start([*job("ventes", f"{hadoop.url}/in"), *on_yarn("cluster"), *gate.flags], env)
    try:
        wait_for("a running task", gate.held)
        assert staged(hadoop) != []
        assert hadoop.listening() == {"127.0.0.1"}
    finally:
        process.send_signal(signal.SIGINT)
        status, stdout, stderr = finish(process)
        gate.opened.touch()
    assert (status, stdout) == (130, "")
    assert hadoop.yarn_state(ANNOUNCEMENT.search(stderr)[1]) == "KILLED"
    assert staged(hadoop) == []
