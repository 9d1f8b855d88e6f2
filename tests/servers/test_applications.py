"""Traefik, uWSGI and Flask on loopback: each field comes back from the lines that they write, with no flag."""

import contextlib
import http.client
import os
import subprocess
import sys
import time
from datetime import datetime

import pytest
from binary import ROOT, run
from serving import HOST, free_port, started, wait_for

APPLICATION = """
import time

def application(environ, start_response):
    status = {"/missing": "404 Not Found", "/broken": "500 Failed"}.get(environ["PATH_INFO"], "200 OK")
    time.sleep(0.3 if environ["PATH_INFO"] == "/slow" else 0)
    start_response(status, [("Content-Length", "100")])
    return [b"x" * 100]
"""
FLASK = "import flask\nsite = flask.Flask('site')\nsite.wsgi_app = application\n"
TRAEFIK = """
global: {{checkNewVersion: false, sendAnonymousUsage: false}}
entryPoints: {{web: {{address: "127.0.0.1:{port}"}}}}
providers: {{file: {{filename: routes.yml}}}}
accessLog: {{format: {format}}}
log: {{filePath: messages}}
"""
ROUTES = """
http:
  routers: {{web: {{rule: "PathPrefix(`/`)", service: site}}}}
  services: {{site: {{loadBalancer: {{servers: [{{url: "http://127.0.0.1:{port}"}}]}}}}}}
"""
TRAFFIC = [("/a?k=v", 200), ("/missing", 404), ("/broken", 500), ("/slow", 200)]


def running(command, port, log):
    environment = {"PATH": os.environ["PATH"], "HOME": str(log.parent), "TZ": "Asia/Tokyo"}
    return started(command, port, log, cwd=log.parent, stderr=subprocess.STDOUT, env=environment)


def ask(port, target):
    with contextlib.closing(http.client.HTTPConnection(HOST, port, timeout=10)) as connection:
        connection.request("GET", target)
        return connection.getresponse().status


def uwsgi(port, *flags):
    return ["uwsgi_python3", f"--http-socket={HOST}:{port}", "--wsgi-file=app.py", *flags]


def logged(port, log, *flags):
    """Sends the traffic, and returns the last rows of the log, which are its requests."""
    assert [(target, ask(port, target)) for target, _ in TRAFFIC] == TRAFFIC
    wait_for(lambda: "/slow" in log.read_text())
    rows = run("logs --rows --json --source-tz Asia/Tokyo", log, *flags).json()["rows"][-len(TRAFFIC) :]
    found = {(row["ip"], row["method"], row["resource"], row["status"], row["referrer"]) for row in rows}
    assert found == {(HOST, "GET", target, status, None) for target, status in TRAFFIC}, log.read_text()
    assert all(abs(datetime.fromisoformat(row["time"]).timestamp() - time.time()) < 600 for row in rows)
    return rows


@pytest.fixture
def log(tmp_path):
    (tmp_path / "app.py").write_text(APPLICATION)
    return tmp_path / "access.log"


@pytest.mark.parametrize("flags", [[], ["--log-micros"], ["--memory-report"]])
def test_uwsgi(flags, log):
    port = free_port()
    with running(uwsgi(port, *flags), port, log):
        slow = logged(port, log)[-1]
    assert slow["bytes"] == 100 and 0.29 < slow["duration"] < 5


def test_flask(log):
    (log.parent / "app.py").write_text(APPLICATION + FLASK)
    port = free_port()
    with running(
        [sys.executable, "-m", "flask", "--app=app:site", "run", f"--host={HOST}", f"--port={port}"], port, log
    ):
        logged(port, log)
    assert "\x1b[" in log.read_text()


@pytest.mark.parametrize(("form", "flags"), [("common", []), ("common", ["--log-format", "traefik"]), ("json", [])])
def test_traefik(form, flags, log):
    backend, port = free_port(), free_port()
    (log.parent / "traefik.yml").write_text(TRAEFIK.format(port=port, format=form))
    (log.parent / "routes.yml").write_text(ROUTES.format(port=backend))
    traefik = [ROOT / "target/traefik/bin/traefik", "--configFile=traefik.yml"]
    with running(uwsgi(backend), backend, log.parent / "backend.log"), running(traefik, port, log):
        wait_for(lambda: ask(port, "/") == 200)
        slow = logged(port, log, flags)[-1]
    assert slow["bytes"] == 100 and 0.29 < slow["duration"] < 5
