"""The release binary loads no library that it can do without, since each one slows every start."""

import os
import re
import subprocess
from pathlib import Path


def test_only_the_c_library_is_loaded():
    binary = Path(os.environ["RDDTOOL"])
    loaded = subprocess.run(["ldd", binary], check=True, capture_output=True, text=True).stdout
    # GNU ld keeps libm even when nothing is taken from it.
    expected = ["libc.so.6"] if b"Linker: LLD" in binary.read_bytes() else ["libc.so.6", "libm.so.6"]
    assert sorted(re.findall(r"(\S+) =>", loaded)) == expected, "see `built_in` in src/main.rs"
