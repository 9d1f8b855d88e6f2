"""The published answers, at scale 1, to the TPC-H questions that need only joins. Each is one command."""

import shlex
import subprocess
import sys
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pytest
from binary import run

NET = "--let net=l_extendedprice*(1-l_discount)"
ORDERS = "--join {orders} --on l_orderkey=o_orderkey"
CUSTOMER = "--join {customer} --on o_custkey=c_custkey"
SUPPLIER = "--join {supplier} --on l_suppkey=s_suppkey"
PART = "--join {part} --on l_partkey=p_partkey"
NATIONS = "--join {nation} --on s_nationkey=n_nationkey --as s --join {nation} --on c_nationkey=n_nationkey --as c"


def parts(brand, size, quantity, largest):
    kinds = ["BAG", "BOX", "PKG", "PACK"] if size == "MED" else ["CASE", "BOX", "PACK", "PKG"]
    containers = ", ".join(f"'{size} {kind}'" for kind in kinds)
    return f"""(p_brand='Brand#{brand}' and p_container in ({containers})
        and l_quantity between {quantity} and {quantity + 10} and p_size between 1 and {largest})"""


# Each has its command, the columns of the published answer, and that answer's first rows, to two decimals.
QUESTIONS = {
    1: (
        f"""--by l_returnflag,l_linestatus --where l_shipdate<=1998-09-02 {NET}
        --agg sum:l_quantity,sum:net,charge=sum(net*(1+l_tax)),mean:l_discount""",
        "l_returnflag l_linestatus sum_l_quantity sum_net charge mean_l_discount count",
        ["A F 37734107 53758257134.87 55909065222.83 0.05 1478493"],
    ),
    3: (
        f"""{ORDERS} {CUSTOMER} {NET} --by l_orderkey,o_orderdate --agg revenue=sum(net) --top 10
        --where 'c_mktsegment=BUILDING and o_orderdate<1995-03-15 and l_shipdate>1995-03-15'""",
        "l_orderkey revenue o_orderdate",
        ["2456423 406181.01 1995-03-05", "3459808 405838.70 1995-03-04"],
    ),
    5: (
        f"""{ORDERS} {CUSTOMER} --join {{supplier}} --on l_suppkey=s_suppkey,c_nationkey=s_nationkey
        --join {{nation}} --on s_nationkey=n_nationkey --join {{region}} --on n_regionkey=r_regionkey {NET}
        --where 'r_name=ASIA and o_orderdate=1994' --by n_name --agg revenue=sum(net) --sort revenue""",
        "n_name revenue",
        ["INDONESIA 55502041.17", "VIETNAM 55295087.00", "CHINA 53724494.26"],
    ),
    6: (
        """--where 'l_shipdate=1994 and l_discount between 0.05 and 0.07 and l_quantity<24'
        --agg revenue=sum(l_extendedprice*l_discount)""",
        "revenue",
        ["123141078.23"],
    ),
    7: (
        f"""{ORDERS} {CUSTOMER} {SUPPLIER} {NATIONS} {NET} --by s.n_name,c.n_name,y=year(l_shipdate) --agg sum:net
        --where 's.n_name=FRANCE and c.n_name=GERMANY or s.n_name=GERMANY and c.n_name=FRANCE'
        --where 'l_shipdate between 1995 and 1996'""",
        "s.n_name c.n_name y sum_net",
        ["FRANCE GERMANY 1995 54639732.73", "FRANCE GERMANY 1996 54633083.31", "GERMANY FRANCE 1995 52531746.67"],
    ),
    8: (
        f"""{PART} {ORDERS} {CUSTOMER} {SUPPLIER} {NATIONS} --join {{region}} --on c.n_regionkey=r_regionkey {NET}
        --where 'r_name=AMERICA and p_type=ECONOMY ANODIZED STEEL and o_orderdate between 1995 and 1996'
        --by y=year(o_orderdate) --agg 'own=sum(if(s.n_name=BRAZIL, net, 0)),all=sum(net)' --derive share=own/all""",
        "y share",
        ["1995 0.03", "1996 0.04"],
    ),
    9: (
        f"""{PART} {SUPPLIER} --join {{partsupp}} --on l_partkey=ps_partkey,l_suppkey=ps_suppkey {ORDERS}
        --join {{nation}} --on s_nationkey=n_nationkey {NET} --where 'p_name like %green%'
        --by n_name,y=year(o_orderdate) --agg profit=sum(net-ps_supplycost*l_quantity) --sort n_name,y:desc""",
        "n_name y profit",
        ["ALGERIA 1998 27136900.18", "ALGERIA 1997 48611833.50"],
    ),
    10: (
        f"""{ORDERS} {CUSTOMER} --join {{nation}} --on c_nationkey=n_nationkey {NET} --top 20
        --where 'o_orderdate=1993-Q4 and l_returnflag=R' --by c_custkey,c_name,n_name --agg revenue=sum(net)""",
        "c_custkey c_name revenue n_name",
        ["57040 Customer#000057040 734235.25 JAPAN", "143347 Customer#000143347 721002.69 EGYPT"],
    ),
    12: (
        f"""{ORDERS} --let 'urgent=o_orderpriority in (1-URGENT, 2-HIGH)' --by l_shipmode
        --where 'l_shipmode in (MAIL, SHIP) and l_commitdate<l_receiptdate and l_shipdate<l_commitdate'
        --where l_receiptdate=1994 --agg 'high=sum(urgent),low=sum(not urgent)'""",
        "l_shipmode high low",
        ["MAIL 6202 9324", "SHIP 6200 9262"],
    ),
    14: (
        f"""{PART} {NET} --where l_shipdate=1995-09 --agg 'promo=sum(if(p_type like PROMO%, net, 0)),all=sum(net)'
        --derive percent=100*promo/all""",
        "percent",
        ["16.38"],
    ),
    19: (
        f"""{PART} {NET} --where 'l_shipmode in (AIR, AIR REG) and l_shipinstruct=DELIVER IN PERSON' --agg sum:net
        --where "{parts(12, "SM", 1, 5)} or {parts(23, "MED", 10, 10)} or {parts(34, "LG", 20, 15)}" """,
        "sum_net",
        ["3083843.06"],
    ),
}


@pytest.fixture(scope="module", params=["csv", "parquet"])
def tables(request, tmp_path_factory):
    folder, tool = tmp_path_factory.mktemp("tpch"), Path(sys.executable).with_name("tpchgen-cli")
    subprocess.run([tool, request.param, "-s", "1", "--output-dir", folder], check=True)
    paths = {path.stem: path for path in folder.iterdir()}
    yield paths
    for path in paths.values():
        path.unlink()


def shown(value, published):
    """With as many decimals as the published one."""
    return str(Decimal(str(value)).quantize(Decimal("0.01"), ROUND_HALF_UP)) if "." in published else str(value)


@pytest.mark.parametrize("number", QUESTIONS)
def test_the_published_answer(tables, number):
    flags, columns, answer = QUESTIONS[number]
    rows = run("group --json", tables["lineitem"], shlex.split(flags.format(**tables))).json()["rows"]
    assert len(rows) >= len(answer)
    for row, published in zip(rows, answer, strict=False):
        values = [row[column] for column in columns.split()]
        assert list(map(shown, values, published.split())) == published.split()
