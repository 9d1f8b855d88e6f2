"""What goes wrong only on a cluster that has other users, writers, attempts and settings."""

import shutil
import socket
import subprocess

from client import BINARY, environment, job, on, run, same_as_local
from servers import HOST, ROOT, SPARK, Hadoop, spark_home, wait_for

SUM = ["--agg=sum:n", "--format=csv"]


def test_a_file_that_is_being_written_is_named_and_no_line_is_cut(hadoop):
    command = hadoop.java("fs.FsShell", "-appendToFile", "-", "/open.csv")
    arguments = ["group", f"{hadoop.url}/open.csv", *SUM]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as writer:
        # The first block ends after the "a,10" of a line.
        writer.stdin.write(b"keys,n\n" + b"a,1000\n" * 250_000)
        writer.stdin.flush()
        wait_for("a second block", lambda: run(arguments)[1].startswith("count,sum_n\n1"))
        status, stdout, stderr = run(arguments)
    assert (status, stdout) == (0, "count,sum_n\n149795,149795000\n")
    assert "it is still being written" in stderr
    assert run(arguments) == (0, "count,sum_n\n250000,250000000\n", "")


def test_executors_read_as_the_submitter(spark, hadoop):
    hadoop.fs("-put", ROOT / "data/ventes.txt", "/private.txt")
    hadoop.fs("-chown", "ann", "/private.txt")
    hadoop.fs("-chmod", "600", "/private.txt")
    arguments, env = ["ventes", f"{hadoop.url}/private.txt"], environment(spark.home, hadoop)
    stranger = on(spark.master, "spark.executorEnv.HADOOP_USER_NAME=spark")
    assert run(arguments, {**env, "HADOOP_USER_NAME": "spark"})[0] == 1
    same_as_local(arguments, stranger, {**env, "HADOOP_USER_NAME": "ann"})


def test_reducers_follow_what_was_asked_for_and_site_settings_hold(spark, files, tmp_path):
    (tmp_path / "needed").write_text("x")
    (tmp_path / "spark-defaults.conf").write_text(
        f"spark.app.name  nightly\nspark.files {tmp_path}/needed\nspark.cores.max 5\n"
    )
    script = tmp_path / "note.sh"
    script.write_text(
        f'#!/bin/sh\nls "$(dirname "$2")/needed" >&2 && echo "$5" >> {tmp_path}/calls && exec {BINARY} "$@"\n'
    )
    script.chmod(0o755)
    env = {**environment(spark.home), "SPARK_CONF_DIR": str(tmp_path)}
    same_as_local(job("ventes", files), [*on(spark.master), "--executor-binary", script], env)
    assert "--reducers=5" in (tmp_path / "calls").read_text()
    wait_for("its name", lambda: "nightly" in [application["name"] for application in spark.status()["completedapps"]])


def test_medians_and_deviations(spark, files):
    question = ["--by=customer", "--agg=median:amount,p99.9:amount,stddev:amount", "--share", "--memory=200K", "--json"]
    same_as_local(["group", files / "orders.csv", *question], on(spark.master), environment(spark.home))


def test_parquet_as_spark_writes_it_and_an_archive(files, tmp_path):
    script = tmp_path / "write.py"
    script.write_text(
        "import sys; from pyspark.sql import SparkSession\n"
        "rows = SparkSession.builder.getOrCreate().range(1000, numPartitions=2)"
        ".selectExpr('cast(id / 4 as decimal(9, 2)) n',"
        "'2023 + id % 2 year', 'timestamp_seconds(1709640000) at')\n"
        "rows.write.partitionBy('year').parquet(sys.argv[1])\n"
    )
    env = environment(spark_home(SPARK))
    submit = [spark_home(SPARK) / "bin/spark-submit", "--master=local[1]", "--conf=spark.ui.enabled=false"]
    subprocess.run([*submit, script, tmp_path / "table"], env=env, cwd=tmp_path, check=True, capture_output=True)
    archive = shutil.make_archive(tmp_path / "copy", "gztar", tmp_path / "table")
    arguments = ["group", tmp_path / "table", archive, "--by=year,day:at", *SUM]
    assert run(arguments)[1].splitlines()[1:] == ["2023,2024-03-05,1000,124750", "2024,2024-03-05,1000,125000"]
    same_as_local(arguments, on("local[2]"), env)


def configured(folder, core=None, hdfs=None):
    other = Hadoop(folder)
    other.write_site("core", core or {})
    other.write_site("hdfs", hdfs or {})
    return environment(hadoop=other)


def test_a_silent_first_name_node_is_passed_over(hadoop, files, tmp_path):
    with socket.create_server((HOST, 0)) as silent:
        nodes = {"a": f"{HOST}:{silent.getsockname()[1]}", "b": hadoop.url.removeprefix("hdfs://")}
        settings = {f"dfs.namenode.rpc-address.both.{name}": at for name, at in nodes.items()}
        env = configured(tmp_path, hdfs={"dfs.nameservices": "both", "dfs.ha.namenodes.both": "a,b", **settings})
        assert run(job("meteo", "hdfs://both/in"), env)[:2] == run(job("meteo", files))[:2]


def test_viewfs(hadoop, files, tmp_path):
    env = configured(tmp_path, core={"fs.viewfs.mounttable.all.link./data": f"{hadoop.url}/in"})
    assert run(["logs", "viewfs://all/data/logs", "--json"], env)[:2] == run(["logs", files / "logs", "--json"])[:2]
