"""The published answers to TPC-H's first and sixth questions, at scale 1."""

import subprocess
import sys
from pathlib import Path

import pytest
from binary import run


@pytest.fixture(scope="module", params=["csv", "parquet"])
def lineitem(request, tmp_path_factory):
    folder, tool = tmp_path_factory.mktemp("tpch"), Path(sys.executable).with_name("tpchgen-cli")
    subprocess.run([tool, request.param, "-s", "1", "--tables", "lineitem", "--output-dir", folder], check=True)
    yield (path := folder / f"lineitem.{request.param}")
    path.unlink()


def test_q1(lineitem):
    question = """group --by l_returnflag,l_linestatus --where l_shipdate<=1998-09-02 --format csv
        --let net=l_extendedprice*(1-l_discount) --let charge=net*(1+l_tax) --agg sum:l_quantity,sum:net,sum:charge"""
    assert run(question, lineitem).rows()[0] == "A,F,1478493,37734107,53758257134.87,55909065222.827692"


def test_q6(lineitem):
    question = """group --where l_shipdate>=1994-01-01 --where l_shipdate<1995-01-01 --where l_quantity<24 --format csv
        --where l_discount>=0.05 --where l_discount<=0.07 --let revenue=l_extendedprice*l_discount --agg sum:revenue"""
    assert run(question, lineitem).rows() == ["114160,123141078.2283"]
