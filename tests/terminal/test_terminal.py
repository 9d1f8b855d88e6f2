"""What a person sees, through a pseudo-terminal."""

import contextlib
import os
import pty
import subprocess
import termios
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def start(arguments, width, **variables):
    screen, device = pty.openpty()
    termios.tcsetwinsize(device, (24, width))
    streams = {"stdin": subprocess.PIPE, "stdout": device, "stderr": device}
    command = [os.environ["RDDTOOL"], *arguments.split()]
    process = subprocess.Popen(command, cwd=ROOT, env={"TERM": "xterm", **variables}, **streams)
    os.close(device)
    return process, screen


def finish(process, screen):
    process.stdin.close()
    shown = b""
    # Reading fails once the other end is closed.
    with contextlib.suppress(OSError):
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert process.wait() == 0
    return shown.decode()


def test_bars_colour_and_readable_sizes():
    shown = finish(*start("logs data/access.log", 80))
    assert "\x1b[36m█" in shown
    assert "6.9 kB" in shown


def test_no_color_is_honoured_and_tables_fit():
    shown = finish(*start("logs data/access.log --by agent", 50, NO_COLOR="1"))
    assert "\x1b" not in shown
    assert "…" in shown
    assert max(map(len, shown.splitlines())) == 50


def test_progress_appears_only_in_a_long_run():
    assert "/s" not in finish(*start("ventes data/ventes.txt", 80))
    process, screen = start("ventes", 80)
    process.stdin.write(b"2024-01-05 Lyon Tea 1\n" * 50_000)
    process.stdin.flush()
    assert "B/s" in os.read(screen, 4096).decode()
    assert "50,000" in finish(process, screen)
