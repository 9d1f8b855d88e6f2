"""The release binary loads the C library and no other, since each one more slows every start."""

import os
import re
import subprocess


def test_only_the_c_library_is_loaded():
    loaded = subprocess.run(["ldd", os.environ["RDDTOOL"]], check=True, capture_output=True, text=True).stdout
    assert re.findall(r"(\S+) =>", loaded) == ["libc.so.6"], "see `built_in` in src/main.rs"
