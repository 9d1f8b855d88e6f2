"""Starts Debian's web servers on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import time

HOST = "127.0.0.1"
COMMANDS = {
    "nginx": "nginx -e stderr -c",
    "apache": "apache2 -X -d / -f",
    "haproxy": "haproxy -db -f",
    "caddy": "caddy run --adapter caddyfile --config",
}
NGINX_PATHS = " ".join(f"{kind}_temp_path {{folder}};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
APACHE_MODULES = "".join(
    f"LoadModule {name}_module /usr/lib/apache2/modules/mod_{name}.so\n"
    for name in ("mpm_event", "authz_core", "proxy", "proxy_http")
) + "\n".join(
    [
        "ServerName localhost",
        "Listen 127.0.0.1:{port}",
        "PidFile {folder}/pid",
        "DefaultRuntimeDir {folder}",
        "User nobody",
        "Group nogroup",
        "ErrorLog {folder}/errors",
    ]
)


def free_port():
    with socket.socket() as free:
        free.bind((HOST, 0))
        return free.getsockname()[1]


def wait_for(condition):
    for _ in range(3000):
        with contextlib.suppress(OSError):
            if condition():
                return
        time.sleep(0.01)
    raise TimeoutError


@contextlib.contextmanager
def started(command, port, log, **options):
    """A server, from when it listens. What it prints goes to the log, and the options are Popen's."""
    with log.open("ab") as out:
        server = subprocess.Popen(command, stdout=out, **options)
    try:
        wait_for(lambda: socket.create_connection((HOST, port)).close() is None)
        yield
    finally:
        server.kill()
        server.wait()


def serving(name, configuration, folder, port):
    """What the server prints goes to access.log."""
    program, *flags = COMMANDS[name].split()
    found = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
    assert found, f"this test needs {program}"
    (folder / "server.conf").write_text(configuration)
    command = [found, *flags, folder / "server.conf"]
    return started(command, port, folder / "access.log", env={"HOME": str(folder)}, start_new_session=True)
