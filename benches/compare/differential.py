"""Seeded random files and questions, in the words that every release knows, put to two binaries."""

from __future__ import annotations

import csv
import io
import re
import subprocess
import tempfile
from pathlib import Path
from random import Random

NAMES = ["Lyon", "lyon", "Fès", "FÈS", "Nice", "Saint-Étienne", "Oran", "A-name-that-is-too-long-for-a-short-key"]
TEXTS = [*NAMES, "", "08", "8", "x,y", 'say "hi"', "two\nlines", "a;b"]
AGENTS = ["Mozilla/5.0 (X11; Linux x86_64; rv:131.0) Gecko/20100101 Firefox/131.0", "Googlebot/2.1", "-"]
Case = tuple[str, list[str]]


def amount(rng: Random) -> str:
    return rng.choice([f"{rng.randint(-50, 900)}", f"{rng.uniform(0, 99):.2f}", f"{rng.uniform(-1, 1e12):.4f}"])


def day(rng: Random) -> str:
    return f"{rng.randint(2022, 2024)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"


def delimited(rng: Random, rows: list[list[str]]) -> str:
    out = io.StringIO()
    ending, quoting = rng.choice(["\n", "\r\n"]), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(out, delimiter=rng.choice(",;\t|"), lineterminator=ending, quoting=quoting).writerows(rows)  # type: ignore[arg-type]
    return out.getvalue()


def some(rng: Random, flag: str, choices: str, least: int = 0) -> list[str]:
    chosen = rng.sample(choices.split(), rng.randint(least, 2))
    return [f"{flag}={choice}" for choice in chosen]


def sales(rng: Random, count: int) -> Case:
    rows = [[day(rng), rng.choice(NAMES), rng.choice(NAMES), amount(rng)] for _ in range(count)]
    rows += [[day(rng), "Lyon", "Tea", "free"]] * rng.randint(0, 1)
    spaced = "".join(" ".join(row) + "\n" for row in rows)
    text = rng.choice([spaced, delimited(rng, [["date", "city", "product", "price"], *rows])])
    flags = some(rng, "--by", "city product year quarter month day")
    flags += some(rng, "--where", "price>50 price<=10.5 city=lyon city!=Fès product~^S year=2023 month>=2023-04")
    return text, ["ventes", *flags, *rng.choice([[], ["--exact-keys"], ["--sort=mean"], ["--year=2024"]])]


def table(rng: Random, count: int) -> Case:
    rows = [
        [day(rng), rng.choice(TEXTS), rng.choice(TEXTS), amount(rng), rng.choice(["", "1", "7"])] for _ in range(count)
    ]
    flags = some(rng, "--by", "k t m month:d year:d", 1) + some(
        rng, "--agg", "sum:n mean:n min:n max:m distinct:t sum:m"
    )
    flags += some(rng, "--where", "n>0 k=Lyon k!=8 t~o m= d>=2023-06-01") + rng.choice([[], ["--ignore-case"]])
    return delimited(rng, [["d", "k", "t", "n", "m"], *rows]), ["group", *flags]


def log(rng: Random, count: int) -> Case:
    def line() -> str:
        time = f"{rng.randint(10, 12)}/Mar/2024:{rng.randint(10, 23)}:{rng.randint(10, 59)}:00 +0100"
        request = f"{rng.choice(['GET', 'POST'])} /{rng.choice(['a', 'b/7', 'b/12?x=1'])} HTTP/1.1"
        answer = f"{rng.choice([200, 304, 404, 500])} {rng.choice(['-', '512', '90000'])}"
        tail = f'"-" "{rng.choice(AGENTS)}"{rng.choice(["", " 0.250", " 1.031"])}'
        return f'10.0.0.{rng.randint(1, 9)} - {rng.choice(["-", "ann"])} [{time}] "{request}" {answer} {tail}\n'

    flags = some(rng, "--by", "ip user method path route status class hour day browser bot")
    flags += some(rng, "--where", "status>=400 method=GET ip=10.0.0.0/30 path~b bot=false bytes>600 duration>1")
    extra = rng.choice([[], ["--tz=Asia/Tokyo"], ["--strip-query"], ["--since=2024-03-11"]])
    return "".join(line() for _ in range(count)), ["logs", *flags, *extra]


def weather(rng: Random, count: int) -> Case:
    def line() -> str:
        station, element = rng.choice(["USC1", "USC2", "FRM3"]), rng.choice(["TMIN", "TMAX", "PRCP"])
        value = rng.choice([-9999, 100, rng.randint(-300, 400)])
        return f"{station}0000000,{day(rng).replace('-', '')},{element},{value},,{rng.choice(['', '', 'X'])},7,\n"

    flags = some(rng, "--by", "station country year month") + some(rng, "--where", "country=US year=2023")
    return "".join(line() for _ in range(count)), ["meteo", *flags, *rng.choice([[], ["--keep-flagged"]])]


def accidents(rng: Random, count: int) -> Case:
    places = [["60", "88"], ["750", "16"], ["201", "4"], ["974", "416"], ["590", "350"]]
    rows = [[str(n), str(rng.randint(5, 18)), str(rng.randint(1, 12)), *rng.choice(places)] for n in range(count)]
    flags = some(rng, "--by", "commune city department year month") + some(rng, "--where", "department=59 year>=2010")
    return delimited(rng, [["Num_Acc", "an", "mois", "dep", "com"], *rows]), ["accidents", *flags]


def conditions(rng: Random, count: int) -> Case:
    """Random text in the form FIELD OP VALUE, with whatever a value may hold."""
    values = [*NAMES[:4], "Salt or Pepper", "Salt and Pepper", "New York", "O'Brien", "(a)", "a-b", "n", "k", "x>1"]
    values += ["", "7", "08", "-5", "2023-06-01", "a|b", "^(L|N)", "e$", "not", "in (a)", "null", "true", "1-2", "a*"]
    rows = [[day(rng), rng.choice(values), rng.choice(values), amount(rng), rng.choice("17")] for _ in range(count)]

    def condition() -> str:
        field, gap = (
            rng.choice(["k", "K", "Unit Name", "`Unit Name`", "2", "n", "m", "d", "year:d"]),
            rng.choice(["", " "]),
        )
        quote = rng.choice(["", "", "", "'", '"'])
        operator = rng.choice(["=", "=", "==", "!=", "<", "<=", ">", ">=", "~", "!~"])
        # The first release took a list of conditions for one value if any value had "or", even in quotes.
        value = rng.choice([value for value in values if parts == 1 or " or " not in value])
        return f"{field}{gap}{operator}{gap}{quote}{value}{quote}"

    parts = rng.choice([1, 1, 2, 3])
    text = rng.choice([" or ", " OR "]).join(condition() for _ in range(parts))
    if "<" in text or ">" in text:
        # Releases differ on whether a missing text has a place in the order of texts.
        rows = [[cell if cell not in ("", "null") else "x" for cell in row] for row in rows]
    return delimited(rng, [["d", "k", "Unit Name", "n", "m"], *rows]), ["group", "--by=k", f"--where={text}"]


def shaped(rng: Random, count: int) -> Case:
    """The flags that shape rows. No key is all numbers, since formats once differed on the order of those."""
    rows = [[day(rng), rng.choice(NAMES), rng.choice([*NAMES, ""]), amount(rng)] for _ in range(count)]
    job = rng.choice(["ventes", "group"])
    periods = ["year", "month", "week"] if job == "ventes" else ["year:date", "month:date", "week:date"]
    keys = rng.sample(["city", "product", *periods], rng.randint(1, 3))
    flags = [
        f"--by={','.join(keys)}",
        *some(rng, "--agg", "mean:price median:price distinct:city stddev:price max:product"),
    ]
    choices = ["--share", "--change", "--cumulative", "--having=count>1", "--bottom=2", "--limit=4", "--sort=count"]
    choices += ["--derive=x=count/3", f"--per={keys[0]}", f"--pivot={keys[-1]}", f"--sort={keys[-1]}:desc"]
    flags += rng.sample(choices, rng.randint(1, 4))
    return delimited(rng, [["date", "city", "product", "price"], *rows]), [job, *flags]


def listed(rng: Random, count: int) -> Case:
    text, _ = table(rng, count)
    flags = [rng.choice(["--rows", "--select=k,n,x=n*m,month(d)"]), *some(rng, "--sort", "k t:desc n m:desc d")]
    return text, ["group", *flags, *rng.choice([[], ["--limit=5"], ["--limit=300"]])]


def with_members_of(earlier: bytes, output: bytes) -> bytes:
    """The `input` of a JSON report may gain counts, which must then be zero."""
    opening = b'  "input": {'
    known = earlier.partition(opening)[2]
    report, found, counts = output.partition(opening)
    return report + found + re.sub(rb', ("\w+"): 0\b', lambda count: count[0] if count[1] in known else b"", counts)


def compare(now: Path, earlier: Path, cases: int) -> None:
    """What the earlier one answered must have the same answer. Messages may have got better."""
    answered, different = 0, 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        for seed in range(cases):
            rng = Random(seed)
            kind = rng.choice([sales, table, log, weather, accidents, conditions, conditions, shaped, shaped, listed])
            text, arguments = kind(rng, rng.choice([1, 3, 40, 700]))
            path.write_bytes(text.encode())
            arguments += [*rng.choice([[], [], ["--top=3"], ["--reverse"]]), f"-j{rng.randint(1, 3)}"]
            arguments += [
                f"--format={rng.choice(['json', 'csv', 'text'])}",
                f"--partition-size={8 << rng.randint(4, 14)}",
            ]
            new, old = (subprocess.run([binary, *arguments, path], capture_output=True) for binary in (now, earlier))
            answered += old.returncode == 0
            if old.returncode == 0 and (new.returncode, with_members_of(old.stdout, new.stdout)) != (0, old.stdout):
                different += 1
                lines = zip(
                    (new.stdout + new.stderr).splitlines(), (old.stdout + old.stderr).splitlines(), strict=False
                )
                print(f"seed {seed}: {' '.join(arguments)}: {next((p for p in lines if p[0] != p[1]), '')}")
    print(f"\n{cases} random questions, of which {answered} have a result: {different} differ.")
    if different:
        raise SystemExit(1)
