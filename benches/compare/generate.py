"""Seeded input files of about 1 GB each."""

from __future__ import annotations

import datetime
import gzip
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import polars as pl

Rng = np.random.Generator
CHUNK = 1_000_000


def words(text: str) -> list[str]:
    return text.split()


SYLLABLES = words("ba bé cha cour da é fon gè la lon ma mont nan o pa ri ro sé sur ta tou va ville zê")
PRODUCTS = words("Laptop Tablet Smartphone Camera Écran Clavier Souris Casque Imprimante TV Vélo Tapis")
WORDS = words("api app assets blog cart css docs files images img items js news posts search shop static users v1 v2")
AGENTS = [
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/{}.0.0.0 Safari/537.36",
    "Mozilla/5.0 (X11; Linux x86_64; rv:{0}.0) Gecko/20100101 Firefox/{0}.0",
    "Mozilla/5.0 (iPhone; CPU iPhone OS 17_6 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) "
    "Version/17.6 Mobile/15E{} Safari/604.1",
    "Mozilla/5.0 (Linux; Android 14; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/{}.0.0.0 Mobile Safari/537.36",
    "Mozilla/5.0 (compatible; Googlebot/2.{}; +http://www.google.com/bot.html)",
]


def pick(rng: Rng, values: list[str] | pl.Series, count: int, weights: list[float] | None = None) -> pl.Series:
    return pl.Series(values).gather(rng.choice(len(values), count, p=weights))


def skewed(rng: Rng, values: pl.Series, count: int) -> pl.Series:
    """Four draws in five follow Zipf's law; the fifth is uniform, so that nearly all values occur."""
    zipf = (len(values) ** rng.random(count)).astype(np.int64) - 1
    return values.gather(np.where(rng.random(count) < 0.8, zipf, rng.integers(len(values), size=count)))


def distinct(count: int, make: Callable[[], str]) -> pl.Series:
    values: dict[str, None] = {}
    while len(values) < count:
        values[make()] = None
    return pl.Series(list(values))


def prices(rng: Rng, count: int, mark: str = ".") -> pl.Series:
    """Up to 5,000, with no decimal, one or two."""
    endings = [""] * 100 + [f"{mark}{n % 10}" for n in range(100)] + [f"{mark}{n:02}" for n in range(100)]
    return pl.Series(rng.integers(1, 5000, count)).cast(pl.String) + pick(rng, endings, count)


def chunks(lines: int) -> Iterator[int]:
    return (min(CHUNK, lines - done) for done in range(0, lines, CHUNK))


def write(path: Path, parts: Iterator[pl.Series], newline: str = "\n", encoding: str = "utf-8") -> None:
    with path.open("wb") as out:
        for lines in parts:
            out.write((lines.str.join(newline).item() + newline).encode(encoding))


def sales(path: Path, lines: int, cities: int = 400, french: bool = False) -> None:
    """The French file holds the same sales, as a spreadsheet exports them."""
    rng = np.random.default_rng(1)

    def city() -> str:
        parts = ("".join(rng.choice(SYLLABLES, rng.integers(1, 5))) for _ in range(rng.choice([1, 1, 1, 2])))
        return "-".join(word.capitalize() for word in parts)

    names = distinct(cities, city)
    first = datetime.date(2020, 1, 1)
    days = [(first + datetime.timedelta(n)).strftime("%d/%m/%Y" if french else "%Y-%m-%d") for n in range(1827)]
    gap = ";" if french else " "

    def parts() -> Iterator[pl.Series]:
        if french:
            yield pl.Series(["Date;Ville;Produit;Montant"])
        for n in chunks(lines):
            where = pick(rng, days, n) + gap + pick(rng, names, n)
            yield where + gap + pick(rng, PRODUCTS, n) + gap + prices(rng, n, "," if french else ".")

    write(path, parts(), *(("\r\n", "cp1252") if french else ()))


def logs(path: Path, lines: int) -> None:
    rng = np.random.default_rng(2)

    def resource() -> str:
        folders = "/".join(rng.choice(WORDS, rng.integers(1, 5)))
        return f"/{folders}/{rng.integers(100_000)}" + str(rng.choice(["", ".html", ".png", "?page=2&sort=name"]))

    ips = distinct(300_000, lambda: ".".join(map(str, rng.integers(1, 255, 4))))
    resources = distinct(100_000, resource)
    agents = pl.Series([agent.format(version) for version in range(100, 140) for agent in AGENTS])
    referrers = ["-", "-", "https://www.example.com/", "https://search.example.org/?q=shop"]
    statuses = ["200", "304", "301", "404", "403", "500"]

    def parts() -> Iterator[pl.Series]:
        for number, n in enumerate(chunks(lines)):
            # Thirty days, with lines up to a minute out of order.
            seconds = (number * CHUNK + np.arange(n)) * 30 * 86_400 // lines + rng.integers(60, size=n)
            times = pl.from_epoch(pl.Series(1_709_251_200 + seconds)).dt.strftime("%d/%b/%Y:%H:%M:%S +0000")
            request = pick(rng, ["GET", "POST", "HEAD"], n, [0.88, 0.1, 0.02]) + " " + skewed(rng, resources, n)
            status = pick(rng, statuses, n, [0.82, 0.08, 0.03, 0.05, 0.01, 0.01])
            size = pl.Series(rng.lognormal(8, 2, n).astype(np.int64)).cast(pl.String)
            head = skewed(rng, ips, n) + " - - [" + times + '] "' + request + ' HTTP/1.1" ' + status + " " + size
            yield head + ' "' + pick(rng, referrers, n) + '" "' + skewed(rng, agents, n) + '"'

    write(path, parts())


def weather(path: Path, lines: int) -> None:
    """Day after day as in NOAA's yearly files, but with stations and elements in no order."""
    rng = np.random.default_rng(3)
    countries = ["USC", "USW", "CA0", "ASN", "FRM", "GME", "RSM", "MXN"]
    stations = distinct(27_000, lambda: f"{rng.choice(countries)}{rng.integers(10**8):08}")
    days = pl.Series([(datetime.date(2023, 1, 1) + datetime.timedelta(n)).strftime("%Y%m%d") for n in range(365)])
    elements = ["TMAX", "TMIN", "PRCP", "SNOW", "SNWD", "TAVG"]

    def parts() -> Iterator[pl.Series]:
        for number, n in enumerate(chunks(lines)):
            day = days.gather((number * CHUNK + np.arange(n)) * 365 // lines)
            element = pick(rng, elements, n, [0.25, 0.25, 0.3, 0.08, 0.07, 0.05])
            value = pl.Series(rng.normal(110, 120, n).astype(np.int64)).cast(pl.String)
            flags = pick(rng, [",,,7,0700", ",,,S,", ",H,,U,", ",,I,7,0800"], n, [0.5, 0.4, 0.099, 0.001])
            yield pick(rng, stations, n) + "," + day + "," + element + "," + value + flags

    write(path, parts())


def orders(path: Path, lines: int) -> None:
    """Each of 3 keys in 20 rows is about as frequent as any other, which is the hard case."""
    rng = np.random.default_rng(4)
    days = [str(datetime.date(2024, 1, 1) + datetime.timedelta(n)) for n in range(366)]
    notes = ["", "standard delivery", "pick-up point", "express", '"fragile, this way up"', '"the ""blue"" one"']
    keys = lines * 3 // 20

    def parts() -> Iterator[pl.Series]:
        yield pl.Series(["customer,date,product,note,amount"])
        for n in chunks(lines):
            customer = "C" + pl.Series(rng.integers(keys, size=n) * 7919 % 100_000_007).cast(pl.String)
            note = pick(rng, notes, n, [0.1, 0.4, 0.25, 0.15, 0.08, 0.02])
            yield customer + "," + pick(rng, days, n) + "," + pick(rng, PRODUCTS, n) + "," + note + "," + prices(rng, n)

    write(path, parts())


def repeated(path: Path, source: bytes | Path, times: int) -> None:
    content = source if isinstance(source, bytes) else source.read_bytes()
    with path.open("wb") as out:
        for _ in range(times):
            out.write(content)


def groupby(path: Path, lines: int) -> None:
    """The table of the public db-benchmark's groupby task, with 100 small groups and uniform values."""
    rng = np.random.default_rng(5)
    many = max(lines // 100, 1)
    few_ids = [f"id{n:03}" for n in range(1, 101)]
    many_ids = pl.Series([f"id{n:010}" for n in range(1, many + 1)])
    columns = {
        "id1": pick(rng, few_ids, lines),
        "id2": pick(rng, few_ids, lines),
        "id3": pick(rng, many_ids, lines),
        "id4": rng.integers(1, 101, lines),
        "id5": rng.integers(1, 101, lines),
        "id6": rng.integers(1, many + 1, lines),
        "v1": rng.integers(1, 6, lines),
        "v2": rng.integers(1, 16, lines),
        "v3": rng.integers(100_000_000, size=lines) / 1e6,
    }
    pl.DataFrame(columns).write_csv(path, float_precision=6)


def customers(path: Path, lines: int) -> None:
    """One row for each customer that `orders` can have, when it is given `lines`."""
    rng = np.random.default_rng(6)
    keys = lines * 3 // 20
    columns = {
        "id": "C" + pl.Series(rng.permutation(keys) * 7919 % 100_000_007).cast(pl.String),
        "country": pick(rng, [f"Country {n}" for n in range(60)], keys),
        "segment": pick(rng, ["Consumer", "Corporate", "Home Office"], keys),
    }
    pl.DataFrame(columns).write_csv(path)


def tags(path: Path, customers: Path) -> None:
    """One to three of twenty tags for each customer, in no order."""
    ids = pl.read_csv(customers, columns=["id"], infer_schema=False)
    rows = pl.concat([ids, *(ids.sample(fraction=0.5, seed=seed) for seed in (1, 2))])
    rows = rows.sample(fraction=1, shuffle=True, seed=3)
    rows.with_columns(tag=pl.format("tag_{}", pl.int_range(pl.len()) % 20)).write_csv(path)


def gzipped(path: Path, source: Path, rows: int) -> None:
    """The header and the first rows of a table, at gzip's usual level."""
    with source.open("rb") as lines, gzip.open(path, "wb", compresslevel=6) as archive:
        archive.write(b"".join(itertools.islice(lines, 1 + rows)))


def lineitem(path: Path, scale: float, form: str) -> None:
    """TPC-H's largest table, as `csv` or `parquet`."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        tool = Path(sys.executable).with_name("tpchgen-cli")
        subprocess.run([tool, form, "-s", str(scale), "--tables", "lineitem", "--output-dir", folder], check=True)
        Path(folder, f"lineitem.{form}").rename(path)


def requests(log: Path) -> pl.DataFrame:
    """The fields of a log that `logs` wrote, to write the same requests in other formats."""
    names = words("ip ident user time zone request status bytes referrer agent")
    table = pl.read_csv(log, separator=" ", has_header=False, new_columns=names, quote_char='"')
    line = pl.col("request").str.split_exact(" ", 2).struct
    return table.with_columns(
        time=pl.col("time").str.to_datetime("[%d/%b/%Y:%H:%M:%S"),
        method=line[0],
        resource=line[1],
        millis=pl.col("bytes") % 997,
    )


def json_log(path: Path, log: Path) -> None:
    """As nginx writes with `escape=json`."""
    requests(log).select(
        time=pl.col("time").dt.strftime("%FT%T+00:00"),
        remote_addr="ip",
        method="method",
        uri="resource",
        status="status",
        body_bytes_sent="bytes",
        request_time=pl.col("millis") / 1000,
        http_referer="referrer",
        http_user_agent="agent",
    ).write_ndjson(path)


def read_sales(source: Path, rows: int | None = None) -> pl.DataFrame:
    schema = dict.fromkeys(words("date city product price"), pl.String)
    return pl.read_csv(source, separator=" ", has_header=False, schema=schema, n_rows=rows)


def sales_table(path: Path, source: Path, form: str) -> None:
    """The same sales as CSV: `clean`, `quoted`, or with a tenth of the amounts `missing`."""
    table = read_sales(source)
    if form == "missing":
        lost = pl.Series(np.random.default_rng(7).random(len(table)) < 0.1)
        table = table.with_columns(price=pl.when(lost).then(pl.lit("NA")).otherwise("price"))
    table.write_csv(path, quote_style="always" if form == "quoted" else "never")


def workbook(path: Path, source: Path, rows: int) -> None:
    with path.open("wb") as out:
        sales = read_sales(source, rows).with_columns(pl.col("date").str.to_date(), pl.col("price").cast(pl.Float64))
        sales.write_excel(out)
