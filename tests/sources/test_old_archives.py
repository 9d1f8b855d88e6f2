"""Archives in the forms that older or odder programs write."""

import os
import subprocess
import zipfile
import zlib

import pytest


def total(path):
    command = [os.environ["RDDTOOL"], "group", path, "--agg=sum:v", "--format=csv", "-q"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[1]


def test_a_name_may_come_twice(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "k,v\na,1\n")
        with pytest.warns(UserWarning):
            archive.writestr("a.csv", "k,v\na,2\n")
    assert total(tmp_path / "a.zip") == "2,3"


def test_deflate64(tmp_path):
    """A short stream of Deflate is one of Deflate64 too, so only the method's number changes."""
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=zlib.Z_BEST_SPEED) as archive:
        archive.writestr("a.csv", "k,v\na,1\na,1\na,1\n")
    packed = bytearray((tmp_path / "a.zip").read_bytes())
    packed[8] = packed[packed.index(b"PK\1\2") + 10] = 9
    (tmp_path / "a.zip").write_bytes(packed)
    assert total(tmp_path / "a.zip") == "3,3"


def test_a_v7_tar(tmp_path):
    (tmp_path / "a.csv").write_text("k,v\na,4\n")
    subprocess.run(["tar", "--format=v7", "-cf", "a.tar", "a.csv"], cwd=tmp_path, check=True)
    assert total(tmp_path / "a.tar") == "1,4"
