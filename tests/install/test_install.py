"""Installed outside the checkout, the binary needs nothing from it."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def cargo(*arguments, cwd):
    subprocess.run(["cargo", *arguments, "--locked", "--target-dir", ROOT / "target"], cwd=cwd, check=True)


def from_the_crate(folder):
    cargo("package", "--no-verify", "--allow-dirty", cwd=ROOT)
    crate = max((ROOT / "target/package").glob("rddtool-*.crate"), key=lambda path: path.stat().st_mtime)
    shutil.unpack_archive(crate, folder / "source", "gztar")
    return ["--path", folder / "source" / crate.stem]


def from_git(folder):
    # A branch of its own, since a checkout may have none.
    repository = folder / "source"
    subprocess.run(["git", "clone", "--quiet", ROOT, repository], check=True)
    subprocess.run(["git", "checkout", "--quiet", "-B", "installed"], cwd=repository, check=True)
    return ["--git", repository.as_uri(), "rddtool"]


@pytest.mark.parametrize("source", [from_the_crate, from_git])
def test_the_installed_binary_runs_the_main_job_and_writes_html(source, tmp_path):
    unoptimised = ["--debug", "--config", "profile.dev.package.rddtool.opt-level=0"]
    cargo("install", *source(tmp_path), *unoptimised, "--root", tmp_path, cwd=tmp_path)
    shutil.rmtree(tmp_path / "source")

    def rddtool(*arguments):
        return subprocess.run(
            [tmp_path / "bin/rddtool", *arguments], cwd=tmp_path, check=True, capture_output=True
        ).stdout

    assert b"Casablanca  2023  1650.00" in rddtool("ventes", ROOT / "data/ventes.txt", "--by", "city,year")
    rddtool("logs", ROOT / "data/access.log", "-o", "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(part in page for part in ("42.86%", "prefers-color-scheme", "addEventListener"))
