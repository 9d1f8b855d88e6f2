"""--geoip, on databases made here."""

import random

import pytest
from binary import run
from mmdb_writer import MMDBWriter
from netaddr import IPSet

CLIENTS = ["192.0.2.1", "192.0.2.2", "2001:db8::1", "198.51.100.7", "host.example.org"]
LOG = "".join(f'{client} - - [10/Mar/2024:12:00:00 +0000] "GET / HTTP/1.1" 200 1\n' for client in CLIENTS).encode()
LAYOUTS = {
    "MaxMind": lambda code: {"continent": {"code": "EU"}, "country": {"iso_code": code, "names": {"en": "Name"}}},
    "DB-IP": lambda code: {"country": {"geoname_id": 1, "is_in_european_union": True, "iso_code": code}},
    "flat": lambda code: {"country": "A long name", "country_code": code},
}


def database(path, records):
    writer = MMDBWriter(ip_version=6, ipv4_compatible=True)
    for network, record in zip(("192.0.2.0/24", "2001:db8::/32"), records, strict=True):
        writer.insert_network(IPSet([network]), record)
    writer.to_db_file(str(path))
    return path


@pytest.mark.parametrize("layout", LAYOUTS)
def test_countries_and_networks(tmp_path, layout):
    countries = database(tmp_path / "countries", map(LAYOUTS[layout], ("FR", "MA")))
    networks = database(tmp_path / "networks", ({"autonomous_system_number": number} for number in (64500, 64501)))
    flags = ("--geoip", networks, "--geoip", countries)
    rows = run("logs --by country,asn --format csv --anonymize-ip", *flags, stdin=LOG).rows()
    assert sorted(rows) == [",,2,0,2", "FR,64500,2,0,2", "MA,64501,1,0,1"]
    report = run("logs --full --json --where country!=ma", *flags, stdin=LOG).json()
    assert report["countries"] == [{"country": "FR", "count": 2, "unique_ips": 2}]


def test_a_damaged_database(tmp_path):
    path = database(tmp_path / "countries", map(LAYOUTS["MaxMind"], ("FR", "MA")))
    whole, rng = path.read_bytes(), random.Random(1)
    data = whole.index(bytes(16), 600) + 16
    for damaged in (whole[: len(whole) // 2], whole[:data] + b"\xff" * 60 + whole[data + 60 :]):
        path.write_bytes(damaged)
        assert "damaged" in run("logs --by country --geoip", path, stdin=LOG).failure()
    for _ in range(100):
        at = rng.randrange(len(whole))
        path.write_bytes(whole[:at] + rng.randbytes(3) + whole[at + 3 :])
        assert run("logs --by country --geoip", path, stdin=LOG).code in (0, 1)
