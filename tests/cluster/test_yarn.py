"""Spark on YARN, reading HDFS."""

import signal
import sys

import pytest
from client import ANNOUNCEMENT, BINARY, Gate, environment, finish, job, on, same_as_local, start
from servers import SPARK, spark_home, wait_for

CONSOLE = "rootLogger.appenderRef.out.ref = out\nappender.out.type = Console\nappender.out.name = out\n"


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


def test_ctrl_c_kills_an_application_whose_id_was_never_logged(hadoop, env, tmp_path):
    gate = Gate(tmp_path)
    (tmp_path / "log4j2.properties").write_text("rootLogger.level = warn\n" + CONSOLE)
    (tmp_path / "spark-defaults.conf").write_text(f"spark.yarn.stagingDir {hadoop.url}/elsewhere\n")
    arguments = [*job("ventes", f"{hadoop.url}/in"), *on_yarn("cluster"), *gate.flags]
    process = start(arguments, {**env, "SPARK_CONF_DIR": str(tmp_path)})
    try:
        wait_for("a running task", gate.held)
        assert {path.split("/")[1] for path in staged(hadoop)} == {"elsewhere"}
    finally:
        process.send_signal(signal.SIGINT)
        status, _, stderr = finish(process)
        gate.opened.touch()
    assert (status, ANNOUNCEMENT.search(stderr)) == (130, None)
    assert "application_" not in hadoop.run("yarn.client.cli.ApplicationCLI", "application", "-list")


def test_a_second_attempt_that_succeeds_counts(hadoop, env, tmp_path):
    script = tmp_path / "first-attempt-fails.sh"
    script.write_text(
        f'#!/bin/sh\ncase "$PWD" in */container_*_01_0*) touch {tmp_path}/failed; exit 3 ;; esac\nexec {BINARY} "$@"\n'
    )
    script.chmod(0o755)
    flags = [*on_yarn("cluster"), "--conf=spark.task.maxFailures=1", "--executor-binary", script]
    same_as_local(job("meteo", f"{hadoop.url}/in"), flags, env)
    assert (tmp_path / "failed").exists()
