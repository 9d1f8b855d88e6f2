"""A standalone Spark cluster of two workers gives the bytes of a local run."""

import json
import signal
import subprocess

import pytest
from client import ANNOUNCEMENT, JOBS, Gate, environment, finish, job, on, run, same_as_local, start
from servers import OLDER_SPARK, Standalone, address, descendants, wait_for


@pytest.mark.parametrize("name", JOBS)
def test_from_local_paths(spark, files, name, tmp_path):
    rejects = tmp_path / "rejects"
    run([*job(name, files), "--rejects", rejects])
    expected = rejects.read_text()
    assert "bad line" in expected
    same_as_local([*job(name, files), "--rejects", rejects], on(spark.master), environment(spark.home))
    assert rejects.read_text() == expected


@pytest.mark.parametrize("name", JOBS)
def test_from_hdfs(spark, hadoop, files, name):
    env = environment(spark.home, hadoop)
    assert run(job(name, f"{hadoop.url}/in"), env)[:2] == run(job(name, files))[:2]
    same_as_local(job(name, f"{hadoop.url}/in"), on(spark.master), env)


@pytest.mark.parametrize("flags", ["--by day,entry --top 3 --per day --agg max:seconds", "--rows --where pages>1"])
def test_visits_span_the_splits_of_many_tasks(spark, hadoop, flags):
    arguments = ["logs", f"{hadoop.url}/in/logs", "--visits", "--visit-gap=2h", "--json", *flags.split()]
    same_as_local(arguments, on(spark.master), environment(spark.home, hadoop))


def test_a_report_is_one_application(spark, hadoop, tmp_path):
    (tmp_path / "targets.csv").write_text("city,target\nLyon,5000\nFès,4000\n")
    (tmp_path / "r.toml").write_text(
        f"""version = 1
        table = [
          {{ name = "cities", from = "sales", ask = "--by city --year 2024 --versus previous" }},
          {{ from = "sales", ask = "--by month --agg median:price,distinct:city --where price>10" }},
          {{ from = "log", ask = "--full" }},
          {{ from = "log", ask = "--by route --fail-if p95>5s" }},
          {{ name = "goals", from = "targets", ask = "--by city --agg sum:target" }},
          {{ from = "cities", ask = "--join @goals --on city --select city,total,sum_target" }},
        ]
        [inputs]
        sales = "ventes {hadoop.url}/in/sales.csv"
        log = "logs {hadoop.url}/in/logs"
        targets = "group targets.csv"
        """
    )
    arguments = ["report", tmp_path / "r.toml", "--json"]
    assert len(same_as_local(arguments, on(spark.master), environment(spark.home, hadoop))) == 1


def test_a_cut_inside_a_long_quoted_field_is_mended(spark, files):
    arguments = ["group", files / "long-field.csv", "--by=k", "--agg=sum:n", "--format=csv"]
    assert run(arguments)[1] == "k,count,sum_n\na,50001,50001\nc,50000,50000\n"
    assert len(same_as_local(arguments, on("local[2]"), environment(spark.home))) > 1


def test_w3c_fields_are_followed_across_splits(spark, files):
    same_as_local(["logs", files / "w3c.log", "--by=status"], on("local[2]"), environment(spark.home))


def test_spark_3_5(files, tmp_path):
    with Standalone(tmp_path, OLDER_SPARK) as older:
        same_as_local(job("group", files), on(older.master), environment(older.home))


def test_a_worker_killed_with_running_tasks_changes_nothing(spark, files, tmp_path):
    gate = Gate(tmp_path)
    process = start([*job("ventes", files), *on(spark.master), *gate.flags, "-v"], environment(spark.home))
    try:
        wait_for("a task on each worker", lambda: len(gate.held()) == 2)
        [lost] = [task for pid, task in gate.held() if pid in descendants(spark.processes["worker-1"].pid)]
        spark.kill("worker-1")
    finally:
        gate.opened.touch()
        status, stdout, stderr = finish(process)
    spark.start_worker("worker-1")
    spark.wait_for_workers()
    assert (status, stdout) == run(job("ventes", files))[:2]
    assert [task for _, task in gate.tasks()].count(lost) == 2
    assert f"Starting task {lost}.1 in stage 0.0" in stderr


def test_a_stopped_data_node_changes_nothing(spark, hadoop, files):
    arguments, env = job("group", f"{hadoop.url}/in"), environment(spark.home, hadoop)
    hadoop.kill("datanode-1")
    try:
        assert run(arguments, env)[:2] == run(job("group", files))[:2]
        same_as_local(arguments, on(spark.master), env)
    finally:
        hadoop.start_datanode("datanode-1")


def test_ctrl_c_stops_the_application(spark, files, tmp_path):
    gate = Gate(tmp_path)
    process = start([*job("ventes", files), *on(spark.master), *gate.flags], environment(spark.home))
    try:
        wait_for("a running task", gate.held)
        process.send_signal(signal.SIGINT)
        status, stdout, stderr = finish(process)
        wait_for("the application to end", lambda: not spark.status()["activeapps"], 30)
    finally:
        gate.opened.touch()
    assert (status, stdout) == (130, "")
    assert stderr.endswith("rddtool: error: interrupted; the Spark application was stopped\n")


def failure(arguments, env):
    """The one message of a run that fails."""
    status, stdout, stderr = run(arguments, env)
    [message] = ANNOUNCEMENT.sub("", stderr).splitlines()
    assert (status, stdout) == (1, "")
    return message


def test_an_unreachable_master_or_name_node(spark, files):
    nowhere, env = address(), environment(spark.home)
    assert "cannot reach the Spark master" in failure([*job("ventes", files), *on(f"spark://{nowhere}")], env)
    assert f"cannot reach the name node {nowhere}" in failure(job("ventes", f"hdfs://{nowhere}/in"), env)


def test_a_file_that_executors_cannot_see(spark):
    # Each process has its own working folder, so this path is there for the client alone.
    arguments = ["ventes", "/proc/self/cwd/data/ventes.txt", *on(spark.master)]
    assert "ventes.txt: executors cannot see this file" in failure(arguments, environment(spark.home))


def test_a_binary_that_cannot_run_there(spark, files, tmp_path):
    foreign = tmp_path / "rddtool"
    foreign.write_bytes(b"\xcf\xfa\xed\xfe" + bytes(100))
    arguments = [*job("ventes", files), *on(spark.master), "--executor-binary", foreign]
    assert "the rddtool binary cannot run on executor" in failure(arguments, environment(spark.home))


def test_the_servers_listen_on_loopback_only(spark, hadoop):
    assert spark.listening() | hadoop.listening() == {"127.0.0.1"}


@pytest.mark.parametrize(
    "question",
    [
        "logs logs/* --where status>=500 --select file,line_number,path,line --format csv",
        "group orders.csv --rows --where amount>99 --limit 700 --json",
        "group orders.csv --select id,note,x=amount*1e-25 --sort amount:desc,key --format jsonl",
        "group orders.csv --by customer --agg sum(amount*1e-25),median(sqrt(amount)),max:key --share --format csv",
        "ventes sales.csv --full --year 2024 --versus previous --json",
    ],
)
def test_records_doubles_and_comparisons(spark, files, question):
    name, file, *flags = question.split()
    same_as_local([name, files / file, *flags], on(spark.master), environment(spark.home))


@pytest.mark.parametrize(
    "flags",
    [
        [
            "--select=id,gap=amount-lag(amount) over (partition by customer)",
            "--having=rank() over (order by amount) < 900",
        ],
        ["--by=key", "--agg=max_by(note, amount),corr(id, amount)", "--having=rank() over (order by count desc) <= 50"],
        ["--by=customer,note", "--agg=median(amount),ratio=sum(amount)/count(distinct key)", "--rollup", "--share"],
        ["--unpivot=id,amount", "--by=name", "--agg=sum(value)"],
    ],
)
def test_windows_and_subtotals(spark, files, flags):
    same_as_local(["group", files / "orders.csv", *flags, "--format=csv"], on(spark.master), environment(spark.home))


def test_filled_periods(spark, files):
    flags = [
        "--by=city,day",
        "--fill",
        "--derive=weekly=mean(total) over (partition by city rows 6 preceding)",
        "--json",
    ]
    same_as_local(["ventes", files / "sales.csv", *flags], on(spark.master), environment(spark.home))


def test_several_joins(spark, files):
    first = ["--join", "data/customers.csv", "--on", "customer=id"]
    second = ["--join", "data/orders.csv", "--on", "customer", "--as", "few", "--left"]
    arguments = ["group", files / "orders.csv", *first, *second, "--select=left.id,country,few.order", "--format=csv"]
    same_as_local(arguments, on(spark.master), environment(spark.home))


def test_spark_reads_the_parquet_that_is_written(spark, files, tmp_path):
    path = tmp_path / "sales.parquet"
    assert run(["ventes", files / "sales.csv", "--rows", "-o", path])[0] == 0
    script = tmp_path / "read.py"
    script.write_text(
        "from pyspark.sql import SparkSession\n"
        f"table = SparkSession.builder.getOrCreate().read.parquet('file://{path}')\n"
        "print(table.schema.simpleString(), table.groupBy().sum('price').first()[0])\n"
    )
    submit = [spark.home / "bin/spark-submit", "--master=local[1]", "--conf=spark.ui.enabled=false", script]
    read = subprocess.run(submit, env=environment(spark.home), capture_output=True, text=True, check=True)
    total = json.loads(run(["ventes", files / "sales.csv", "--json"])[1])["total"]
    assert f"struct<date:date,city:string,product:string,price:decimal(18,1)> {total:.1f}" in read.stdout
