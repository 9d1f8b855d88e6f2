"""The visits of the real log in RDDTOOL_DATA are DuckDB's. Which agents are robots is rddtool's word."""

import os
from pathlib import Path

import pytest
from visits import assert_same_visits, table


@pytest.mark.parametrize("gap", [10, 1800, 86_400])
def test_the_real_log(gap):
    log = Path(os.environ["RDDTOOL_DATA"]) / "logs/apache-combined-10k.log.gz"
    robots = [agent for agent, *_ in table("--where bot=true --by agent", log)]
    assert assert_same_visits([log], gap, robots) > 500
