"""No row of a clean table is lost but to a stated proof, and few clean tables get a warning."""

import csv
import hashlib
import json
import os
import re
import subprocess
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from functools import partial
from pathlib import Path
from random import Random

from clean_tables import Proofs, draw

DRAWS = int(os.environ.get("RDDTOOL_DRAWS", "2000"))


def default_seed():
    """It changes with the rules, so that they cannot be tuned to it, and else stays, so that a run can be repeated."""
    rules = Path(__file__).parents[2] / "src/formats/table/totals"
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(rules.iterdir()))).hexdigest()[:8]


def outcome(folder, seed):
    rng = Random(seed)
    table = draw(rng)
    path = folder / f"{seed}.csv"
    with path.open("w", newline="", encoding="utf-8") as out:
        are_words = all(len(str(cell).split()) == 1 for cells in table.columns.values() for cell in cells)
        writer = csv.writer(out, delimiter=rng.choice(",,\t " if are_words else ",,\t"))
        writer.writerows([table.columns, *zip(*table.columns.values(), strict=True)])
    command = [os.environ["RDDTOOL"], "group", path, "--agg=sum:amount", "--json", "-v"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    report = json.loads(done.stdout, parse_float=Decimal)

    lost = {int(line) - 2 for line in re.findall(r":(\d+): left out, since", done.stderr)}
    kept = [amount or 0 for at, amount in enumerate(table.columns["amount"]) if at not in lost]
    found = report["input"]["records"], report["input"]["left_out"], report["rows"][0]["sum_amount"]
    if found != (len(kept), len(lost), sum(kept)) or (lost and not Proofs(table, lost).hold()):
        return f"wrong: {path}"
    if "warning" in done.stderr:
        return "met a proof by chance" if lost else "warned"
    path.unlink()
    return "quiet"


def test_clean_tables_keep_their_rows(tmp_path):
    seed = os.environ.get("RDDTOOL_SEED") or default_seed()
    with ProcessPoolExecutor() as pool:
        seeds = (f"{seed}-{rank}" for rank in range(DRAWS))
        outcomes = Counter(pool.map(partial(outcome, tmp_path), seeds, chunksize=50))
    print(f"RDDTOOL_SEED={seed}: {dict(outcomes)}")
    assert [name for name in outcomes if name.startswith("wrong")] == []
    assert outcomes["warned"] + outcomes["met a proof by chance"] <= DRAWS / 100
