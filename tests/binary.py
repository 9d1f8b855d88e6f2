"""Runs the binary that RDDTOOL names."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@dataclass
class Outcome:
    code: int
    stdout: str
    stderr: str

    def json(self):
        assert self.code == 0, self.stderr
        return json.loads(self.stdout)

    def rows(self):
        """The rows of CSV output, without their header."""
        assert self.code == 0, self.stderr
        return self.stdout.splitlines()[1:]

    def failure(self):
        """The one message of a run that failed."""
        [message] = self.stderr.splitlines()
        assert (self.code, self.stdout) == (1, ""), message
        return message


def run(*arguments, env=None, stdin=b"", capped=False):
    """Text is split at spaces; a path, or an item of a list, is one argument. `capped` allows it 1 GB of memory."""
    words = []
    for argument in arguments:
        is_one = isinstance(argument, Path)
        words += [argument] if is_one else argument.split() if isinstance(argument, str) else argument
    command = [*(["prlimit", "--as=1000000000"] if capped else []), os.environ["RDDTOOL"], *words]
    done = subprocess.run(command, cwd=ROOT, env=env, input=stdin, capture_output=True, timeout=120)
    return Outcome(done.returncode, done.stdout.decode(), done.stderr.decode())
