"""Stores and profiles as they really are, against a stand-in on loopback."""

import contextlib
import gzip
import http.server
import json
import os
import subprocess
import threading

TABLE = b"k,n\n" + b"a,1\n" * 20_000


def listing(keys, namespace="http://s3.amazonaws.com/doc/2006-03-01/"):
    contents = "".join(
        f"<Contents><Key>{key}</Key><LastModified>2024-01-01T00:00:00Z</LastModified><Size>{size}</Size></Contents>"
        for key, size in keys.items()
    )
    return 200, f'<ListBucketResult xmlns="{namespace}">{contents}</ListBucketResult>'.encode()


@contextlib.contextmanager
def store(answers):
    """`answers` has a status and a body for each key, and for the listing under the empty one. It knows no ranges."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answers.get(self.path.split("?")[0].removeprefix("/b").lstrip("/"), (404, b""))
            self.send_response(status)
            if "unsized" not in self.path:
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            with contextlib.suppress(OSError):
                self.wfile.write(body)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def ask(key, answers, settings=lambda url: {"AWS_ACCESS_KEY_ID": "id", "AWS_SECRET_ACCESS_KEY": "secret"}):
    with store(answers) as url:
        environment = {"HOME": "/nonexistent", "PATH": os.defpath, "AWS_ENDPOINT_URL": url} | settings(url)
        command = [os.environ["RDDTOOL"], "group", f"s3://b/{key}", "--format=csv"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
    return done.stdout.split()[-1] if done.returncode == 0 else done.stderr


def test_an_object_that_is_decompressed_on_its_way_is_an_error():
    for key in ("d/a.csv", "d/unsized.csv"):
        assert "Content-Encoding" in ask("d/", {"": listing({key: len(gzip.compress(TABLE))}), key: (200, TABLE)})


def test_a_denial_is_no_missing_file():
    assert "s3://b/a.csv: access denied" in ask("a.csv", {"": listing({}), "a.csv": (403, b"")})
    assert "s3://b/d/: access denied" in ask("d/", {"": (403, b"")})


def test_an_empty_object_hides_no_folder_in_any_namespace():
    keys = listing({"d/a.csv": len(TABLE)}, "http://doc.s3.amazonaws.com/2006-03-01")
    assert ask("d", {"": keys, "d": (200, b""), "d/a.csv": (200, TABLE)}) == "20000"


def test_expired_keys_are_named():
    assert "keys have expired" in ask("a.csv", {"a.csv": (400, b"<Error><Code>ExpiredToken</Code></Error>")})


def test_a_lake_table_is_refused():
    assert "Delta Lake" in ask("t/", {"": listing({"t/_delta_log/0.json": 2, "t/a.parquet": 9})})


def test_a_profile_with_a_process_and_a_services_section(tmp_path):
    (tmp_path / "keys").write_text(json.dumps({"Version": 1, "AccessKeyId": "id", "SecretAccessKey": "secret"}))

    def settings(url):
        (tmp_path / "config").write_text(
            f"[default]\ncredential_process = cat {tmp_path}/keys\nservices = own\nendpoint_url = http://127.0.0.1:1\n"
            f"[services own]\ndynamodb =\n  endpoint_url = http://127.0.0.1:1\ns3 =\n  endpoint_url = {url}\n"
        )
        return {"AWS_CONFIG_FILE": str(tmp_path / "config"), "AWS_ENDPOINT_URL": ""}

    assert ask("a.csv", {"a.csv": (200, TABLE)}, settings) == "20000"


def test_single_sign_on_goes_through_amazons_command(tmp_path):
    (tmp_path / "config").write_text("[default]\nsso_session = work\n")
    (tmp_path / "aws").write_text("""#!/bin/sh\necho '{"AccessKeyId": "id", "SecretAccessKey": "secret"}'\n""")
    (tmp_path / "aws").chmod(0o755)
    settings = {"AWS_CONFIG_FILE": str(tmp_path / "config"), "PATH": str(tmp_path)}
    assert ask("a.csv", {"a.csv": (200, TABLE)}, lambda _: settings) == "20000"


def test_a_bundle_that_cannot_be_read_is_an_error():
    assert "AWS_CA_BUNDLE: cannot read" in ask("a.csv", {}, lambda _: {"AWS_CA_BUNDLE": "/nonexistent"})
