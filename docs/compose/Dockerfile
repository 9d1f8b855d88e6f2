# One image for every role, so that YARN's containers have the Java, Python and C library that Spark and rddtool need.
FROM rust:1.95-bullseye AS build
WORKDIR /source
COPY Cargo.toml Cargo.lock README.md ./
COPY src src
COPY benches benches
COPY tests/answers.rs tests/
RUN cargo install --locked --path . --root /built

FROM spark:4.0.1-python3
COPY --from=apache/hadoop:3.4.1 --chown=spark /opt/hadoop /opt/hadoop
COPY --from=build /built/bin/rddtool /usr/local/bin/
COPY docs/compose/conf/ /opt/hadoop/etc/hadoop/
ENV HADOOP_HOME=/opt/hadoop \
    HADOOP_CONF_DIR=/opt/hadoop/etc/hadoop \
    HADOOP_OPTS=--add-opens=java.base/java.lang=ALL-UNNAMED \
    PATH=/opt/hadoop/bin:/opt/spark/bin:$PATH
ENTRYPOINT []
