# HDFS, YARN and a standalone Spark cluster on one machine, for trying `rddtool --master`. See ../cluster.md.
# No port is published: the servers have no authentication, so only the client service can reach them.
x-node: &node
  image: rddtool-cluster
  build:
    context: ../..
    dockerfile: docs/compose/Dockerfile

services:
  namenode:
    <<: *node
    hostname: namenode
    command: ["sh", "-c", "hdfs namenode -format -nonInteractive; exec hdfs namenode"]
  datanode:
    <<: *node
    command: ["hdfs", "datanode"]
    depends_on: [namenode]
    scale: 2
  resourcemanager:
    <<: *node
    hostname: resourcemanager
    command: ["yarn", "resourcemanager"]
  nodemanager:
    <<: *node
    command: ["yarn", "nodemanager"]
    depends_on: [resourcemanager]
  spark-master:
    <<: *node
    hostname: spark-master
    command: ["spark-class", "org.apache.spark.deploy.master.Master", "--host", "spark-master"]
  spark-worker:
    <<: *node
    command: ["spark-class", "org.apache.spark.deploy.worker.Worker", "spark://spark-master:7077"]
    depends_on: [spark-master]
    scale: 2
  client:
    <<: *node
    hostname: client
    command: ["sleep", "infinity"]
    volumes: ["../../data:/data:ro"]
