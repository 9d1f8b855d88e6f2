"""S3, against rclone's server on loopback, which checks signatures, and through a proxy that misbehaves."""

import contextlib
import gzip
import http.client
import http.server
import itertools
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from binary import run

KEY, SECRET = "AKIATESTTESTTEST", "a-secret-that-no-message-may-show"
ODD = ["a b.csv", "a+b.csv", "é%20&=?#.csv", "x[1].csv"]
QUESTION = "group --agg sum:n --format csv"


def environment(port, **more):
    keys = {"AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET, "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}"}
    return {"HOME": "/nonexistent", "AWS_EC2_METADATA_DISABLED": "true", **keys, **more}


@pytest.fixture(scope="module")
def bucket(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store") / "sales"
    files = {f"many/{n // 500}/{n}.csv": f"k,n\na,{n}\n".encode() for n in range(1100)}
    files |= {f"odd/{name}": b"k,n\na,1\n" for name in ODD} | {"odd/_SUCCESS": b"", "odd-one.csv": b"k,n\na,50\n"}
    files |= {"large.csv": b"k,n\n" + b"a-long-enough-key,1\n" * 700_000, "small.gz": gzip.compress(b"k,n\na,7\n")}
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    pq.write_table(pa.table({"n": range(1000)}), folder / "table.parquet", row_group_size=300)
    return folder


@contextlib.contextmanager
def serve(bucket, *options):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    rclone = [Path(sys.executable).with_name("rclone"), "serve", "s3", bucket.parent, "--config=/dev/null"]
    server = subprocess.Popen(
        [*rclone, f"--addr=127.0.0.1:{port}", f"--auth-key={KEY},{SECRET}", *options], stderr=subprocess.DEVNULL
    )
    try:
        for _ in range(300):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.1)
        yield port
    finally:
        server.kill()
        server.wait()


@pytest.fixture(scope="module")
def port(bucket):
    with serve(bucket) as port:
        yield port


@contextlib.contextmanager
def proxy(port, mischief):
    """`mischief` is told each request's number, and says `busy`, `cut`, `changed` or nothing."""
    numbers = itertools.count()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            what = mischief(next(numbers))
            if what == "busy":
                return self.send_error(503)
            upstream = http.client.HTTPConnection("127.0.0.1", port)
            upstream.request("GET", self.path, headers=dict(self.headers))
            answer = upstream.getresponse()
            body = answer.read()
            self.send_response(answer.status)
            headers = {name.lower(): value for name, value in answer.getheaders()} | {"content-length": len(body)}
            for name in {"content-length", "content-range", "etag"} & set(headers):
                self.send_header(name, '"other"' if (what, name) == ("changed", "etag") else headers[name])
            self.end_headers()
            with contextlib.suppress(ConnectionError):
                self.wfile.write(body[: len(body) // 2] if what == "cut" else body)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    ("key", "row"),
    [
        ("many", "1100,604450"),
        ("many/*/10?.csv", "10,1045"),
        ("many/[2]", "100,104950"),
        ("odd", "4,4"),
        ("large.csv", "700000,700000"),
        ("small.gz", "1,7"),
        ("table.parquet", "1000,499500"),
    ],
)
def test_objects_prefixes_and_globs(port, key, row):
    assert run(QUESTION, f"s3://sales/{key}", env=environment(port)).rows() == [row]


def test_a_profile(port, tmp_path):
    (tmp_path / ".aws").mkdir()
    (tmp_path / ".aws/credentials").write_text(
        f"[default]\n[shop]\naws_access_key_id = {KEY}\naws_secret_access_key={SECRET}\n"
    )
    (tmp_path / ".aws/config").write_text(
        f"[profile shop]\nregion = eu-west-3\nendpoint_url = http://127.0.0.1:{port}\n"
    )
    env = {"HOME": str(tmp_path), "AWS_PROFILE": "shop", "AWS_ENDPOINT_URL_S3": f"http://127.0.0.1:{port}"}
    assert run(QUESTION, "s3://sales/small.gz", env=env).rows() == ["1,7"]
    assert "--no-sign-request" in run(QUESTION, "s3://sales/small.gz", env=env | {"AWS_PROFILE": "default"}).failure()


def test_refusals_show_no_secret(port):
    for arguments, env, cause in (
        ("s3://sales/small.gz", environment(port, AWS_SECRET_ACCESS_KEY=SECRET + "x"), "access denied"),
        ("s3://sales/small.gz --no-sign-request", environment(port), "status 4"),
        ("s3://sales/gone", environment(port), "no file matches"),
        ("s3://gone/x", environment(port), "no such bucket"),
    ):
        message = run(QUESTION, arguments, env=env).failure()
        assert cause in message and not any(secret in message for secret in (SECRET, KEY, "Signature=")), message


def test_busy_and_cut_replies_are_tried_again(port):
    with proxy(port, lambda number: ["busy", "cut", None, None][number % 4]) as front:
        assert run(QUESTION, "s3://sales/large.csv s3://sales/odd -j1", env=environment(front)).rows() == [
            "700004,700004"
        ]


def test_retries_are_bounded(port):
    with proxy(port, lambda _: "busy") as front:
        assert "failed 7 times" in run(QUESTION, "s3://sales/large.csv", env=environment(front)).failure()


def test_an_object_that_changes_fails_the_run(port):
    with proxy(port, lambda number: "changed" if number > 2 else None) as front:
        assert (
            "changed while it was being read" in run(QUESTION, "s3://sales/large.csv", env=environment(front)).failure()
        )


def test_https_needs_a_trusted_certificate(bucket, tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=store"
    extensions = "-addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    command = [*request.split(), *extensions.split(), "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    with serve(bucket, f"--cert={certificate}", f"--key={key}") as port:
        secure = environment(port, AWS_ENDPOINT_URL=f"https://127.0.0.1:{port}")
        trusting = secure | {"AWS_CA_BUNDLE": str(certificate)}
        assert run(QUESTION, "s3://sales/large.csv", env=trusting).rows() == ["700000,700000"]
        assert "certificate" in run(QUESTION, "s3://sales/large.csv", env=secure).failure()
