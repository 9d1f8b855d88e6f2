"""A cluster of three hosts that share neither the input nor the binary."""

import re
import shutil
import subprocess
from pathlib import Path

from client import BINARY, run
from hosts import HUB, SPARK_MASTER, Hosts

SETTINGS = [
    "spark.ui.enabled=false",
    "spark.network.timeout=15s",
    "spark.network.timeoutInterval=2s",
    "spark.executor.heartbeatInterval=2s",
    "spark.shuffle.io.maxRetries=0",
    "spark.cores.max=3",
    "spark.scheduler.minRegisteredResourcesRatio=1",
    "spark.scheduler.maxRegisteredResourcesWaitingTime=90s",
]


def test_a_host_is_cut_off_during_the_job(files, tmp_path):
    client, servers = tmp_path / "client", tmp_path / "servers"
    client.mkdir()
    servers.mkdir()
    binary = shutil.copy(BINARY, client)
    question = ["--by=key", "--agg=sum:amount,median:amount", "--top=50", "--json"]
    with Hosts(servers, hidden=[client, files, Path(BINARY).parent]) as hosts:
        hosts.run(HUB, *hosts.hadoop.java("fs.FsShell", "-put", (files / "orders.csv").as_uri(), "/orders.csv"))
        assert hosts.run("one", "find", client, files, "-type", "f") == ""

        # With no port in the address.
        flags = ["hdfs://hub/orders.csv", "--master", SPARK_MASTER, "--split-size=200K", "-v"]
        command = hosts.on(
            HUB, "timeout", "300", binary, "group", *question, *flags, *(f"--conf={s}" for s in SETTINGS)
        )
        env, pipe, log = hosts.environment(HUB) | {"TMPDIR": str(client)}, subprocess.PIPE, ""
        lost = None
        with subprocess.Popen(command, env=env, stdout=pipe, stderr=pipe, text=True) as process:
            for line in process.stderr:
                log += line
                # HDFS places blocks at random, so a host that is chosen beforehand may be given nothing to scan.
                if not lost and (scanned := re.search(r"Finished task \S+ in stage 0\.0 .* on (\w+) \(executor", line)):
                    lost = scanned[1]
                    hosts.cut_off(lost)
            result = process.stdout.read()

    assert (process.returncode, result) == run(["group", files / "orders.csv", *question])[:2], log[-4000:]
    # Spark finds out when the host's heartbeat stops, or when what it scanned cannot be fetched.
    assert re.search(rf"Lost executor \d+ on {lost}|FetchFailed\(BlockManagerId\(\d+, {lost},", log), log[-4000:]
    placements = re.findall(r"Starting task \d+\.0 in stage 0\.0 .*, (\w+_LOCAL|ANY),", log)
    assert placements.count("NODE_LOCAL") > len(placements) / 2
