"""HDFS and Spark across three hosts, each a set of namespaces made here, around a fourth that has the masters."""

import os
import subprocess
import sys
from pathlib import Path

from servers import SPARK, Hadoop, Servers, spark_home

HUB, WORKERS = "hub", ["one", "two", "three"]
ADDRESSES = {name: f"10.77.0.{number}" for number, name in enumerate([HUB, *WORKERS], 1)}
SPARK_MASTER = "spark://hub:7077"
QUICK_TO_GIVE_UP = {"dfs.client.socket-timeout": 4000}


class Hosts(Servers):
    """The workers cannot see the `hidden` folders, and each has a disk of its own. The network leads nowhere else."""

    def __init__(self, folder, hidden):
        super().__init__(folder)
        self.hidden, self.hadoop, self.home, self.disk = hidden, Hadoop(folder), spark_home(SPARK), self.folder / "disk"

    def on(self, host, *command):
        enter = ["nsenter", f"--target={self.processes[host].pid}", "--net", "--mount", "--uts", f"--wd={self.folder}"]
        return [*enter, *command]

    def run(self, host, *command):
        return subprocess.run(self.on(host, *command), check=True, capture_output=True, text=True).stdout

    def environment(self, host):
        own = {"SPARK_HOME": self.home, "SPARK_LOCAL_HOSTNAME": host, "SPARK_LOCAL_DIRS": self.disk}
        own |= {"SPARK_DAEMON_JAVA_OPTS": "-Dspark.master.rest.enabled=false -XX:TieredStopAtLevel=1"}
        own |= {"HADOOP_CONF_DIR": self.hadoop.conf} if host == HUB else {}
        return {"PATH": os.environ["PATH"], "PYSPARK_PYTHON": sys.executable} | {k: str(v) for k, v in own.items()}

    def add_host(self, host):
        self.start(host, ["unshare", "--net", "--mount", "--uts", "sleep", "1800"])
        self.wait_for(host, lambda: Path(f"/proc/{self.processes[host].pid}/comm").read_text() == "sleep\n")
        self.run(host, "hostname", host)
        self.run(host, "mount", "--bind", self.folder / "hosts", "/etc/hosts")
        for folder in [self.disk, *([] if host == HUB else self.hidden)]:
            self.run(host, "mount", "-t", "tmpfs", "private", folder)
        if host == HUB:
            self.run(HUB, "ip", "link", "add", "lan", "type", "bridge")
        else:
            far_end = ["peer", "name", "lan", "netns", str(self.processes[host].pid)]
            self.run(HUB, "ip", "link", "add", host, "type", "veth", *far_end)
            self.run(HUB, "ip", "link", "set", "dev", host, "master", "lan", "up")
        self.run(host, "ip", "address", "add", f"{ADDRESSES[host]}/24", "dev", "lan")
        for device in ("lo", "lan"):
            self.run(host, "ip", "link", "set", "dev", device, "up")

    def cut_off(self, host):
        self.run(HUB, "ip", "link", "set", "dev", host, "down")

    def launch(self):
        self.disk.mkdir()
        names = "".join(f"{address} {name}\n" for name, address in ADDRESSES.items())
        (self.folder / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
        for host in ADDRESSES:
            self.add_host(host)

        self.hadoop.write_site("core", {"fs.defaultFS": "hdfs://hub:8020", "hadoop.tmp.dir": self.disk})
        self.hadoop.write_site("hdfs", {"dfs.replication": 2, "dfs.blocksize": 1 << 20, **QUICK_TO_GIVE_UP})
        name_node, spark = self.hadoop.java("hdfs.server.namenode.NameNode"), self.home / "bin/spark-class"
        self.run(HUB, *name_node, "-format", "-nonInteractive")
        self.start("namenode", self.on(HUB, *name_node))
        self.start("master", self.on(HUB, spark, "org.apache.spark.deploy.master.Master"), self.environment(HUB))
        worker = [spark, "org.apache.spark.deploy.worker.Worker", "-c", "1", "-m", "1g", "-d", self.disk, SPARK_MASTER]
        for host in WORKERS:
            self.start(f"datanode-{host}", self.on(host, *self.hadoop.java("hdfs.server.datanode.DataNode")))
            self.start(f"worker-{host}", self.on(host, *worker), self.environment(host))
        for log, words in (("namenode", "Processing first storage report"), ("master", "Registering worker")):
            path = self.folder / f"{log}.log"
            self.wait_for(log, lambda path=path, words=words: path.read_text().count(words) >= len(WORKERS))
