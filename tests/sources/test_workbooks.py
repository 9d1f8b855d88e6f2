"""Workbooks that openpyxl and LibreOffice write, and rddtool's own read back by openpyxl."""

import datetime
import random
import subprocess
import zipfile

import msoffcrypto.format.ooxml
import openpyxl
import pytest
from binary import run
from openpyxl.utils.datetime import CALENDAR_MAC_1904

QUESTION = "ventes --by city,day --format csv"
EXPECTED = ["Fès,2024-01-05,0.3,2,0.15", "Lyon,2023-12-31,1.234,1,1.23"]


def sales(path, *more, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.title, book.active["A1"] = "Cover", "Sales of the year"
    hidden = book.create_sheet("Old")
    hidden.sheet_state = "hidden"
    for row in (["date", "city", "product", "price"], ["2020-01-01", "Oran", "Tea", 9]):
        hidden.append(row)
    sheet = book.create_sheet("Sales")
    for row in (["Sales, by day"], [], ["Date", "City", "Product\nname", "Amount"]):
        sheet.append(row)
    sheet.append([datetime.date(2024, 1, 5), "Fès", 'Tea, "green"', 0.1])
    sheet.append([datetime.datetime(2024, 1, 5, 23, 59), "Fès", "Tea", 0.30000000000000004 - 0.1])
    for row in ([datetime.date(2023, 12, 31), "Lyon", "Tea", 1.234], *more):
        sheet.append(row)
    book.save(path)
    return path


def converted(path, extension):
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", extension, "--outdir", path.parent / "saved", path]
    subprocess.run(command, check=True, capture_output=True)
    return path.parent / "saved" / path.with_suffix(f".{extension}").name


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_titles_dates_and_typed_decimals(tmp_path, epoch):
    path = sales(tmp_path / "sales.bin", epoch=epoch)
    for outcome in (run(QUESTION, path), run(QUESTION, stdin=path.read_bytes()), run(QUESTION, path, "--sheet 3")):
        assert (outcome.rows(), outcome.stderr) == (EXPECTED, "")
    assert run(QUESTION, path, "--sheet old").rows() == ["Oran,2020-01-01,9,1,9"]


@pytest.mark.parametrize("extension", ["xlsx", "xls", "ods"])
def test_libreoffice_saves_formulas_and_totals(tmp_path, extension):
    more = [datetime.date(2024, 2, 1), "Nice", "Tea", "=D4+D5"], ["Total", None, None, "=SUM(D4:D7)"]
    outcome = run(QUESTION, converted(sales(tmp_path / "sales.xlsx", *more), extension))
    assert outcome.rows() == [*EXPECTED, "Nice,2024-02-01,0.3,1,0.3"]
    assert "[Sales]:8: a row of totals was left out" in outcome.stderr


@pytest.mark.parametrize("extension", ["xlsx", "ods"])
def test_fractions_of_a_second_and_durations_are_kept(tmp_path, extension):
    book = openpyxl.Workbook()
    book.active.append(["at", "took"])
    book.active.append([datetime.datetime(2024, 3, 10, 12, 0, 0, 250_000), datetime.timedelta(minutes=90)])
    book.save(tmp_path / "times.xlsx")
    path = tmp_path / "times.xlsx" if extension == "xlsx" else converted(tmp_path / "times.xlsx", extension)
    assert run("group --select at,seconds=took+0 --format csv", path).rows() == ["2024-03-10T12:00:00.250,5400"]


def test_a_formula_with_no_saved_value_is_a_bad_row(tmp_path):
    outcome = run(QUESTION, sales(tmp_path / "sales.xlsx", [], ["2024-02-01", "Nice", "Tea", "=D4+D5"]))
    assert outcome.rows() == EXPECTED
    assert "sales.xlsx[Sales]:8: " in outcome.stderr and "no saved value" in outcome.stderr


def test_a_look_up_table(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "tier"], ["C1", "gold"], ["C4", "gold"]):
        book.active.append(row)
    book.save(tmp_path / "tiers.xlsx")
    assert run(
        "group data/orders.csv --on customer=id --by tier --format csv --join", tmp_path / "tiers.xlsx"
    ).rows() == ["gold,4"]


def test_the_written_workbook(tmp_path):
    run("group --by k --agg sum:n -o", tmp_path / "out.xlsx", stdin=b"k,n\n=1+1,0.1\n=1+1,0.2\n007,5\n").rows()
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["rows"]
    assert list(sheet.values) == [("k", "count", "sum_n"), ("007", 1, 5), ("=1+1", 2, 0.3)]
    assert (sheet.freeze_panes, sheet["A3"].data_type) == ("A2", "s")
    run("logs data/access.log -o", tmp_path / "log.xlsx").rows()
    assert openpyxl.load_workbook(tmp_path / "log.xlsx").sheetnames == [
        "summary",
        "top_ips",
        "top_resources",
        "statuses",
    ]


def test_passwords(tmp_path):
    with sales(tmp_path / "open.xlsx").open("rb") as plain, (tmp_path / "locked.xlsx").open("wb") as locked:
        msoffcrypto.format.ooxml.OOXMLFile(plain).encrypt("secret", locked)
    subprocess.run(["zip", "-qj", "-P", "secret", tmp_path / "locked.zip", tmp_path / "open.xlsx"], check=True)
    for name in ("locked.xlsx", "locked.zip"):
        assert "protected by a password" in run(QUESTION, tmp_path / name).failure()


@pytest.mark.parametrize("extension", ["xlsx", "xls", "ods"])
def test_damage_never_panics(tmp_path, extension):
    whole, rng = converted(sales(tmp_path / "sales.xlsx"), extension).read_bytes(), random.Random(1)
    assert "cut or corrupt" in run(QUESTION, stdin=whole[: len(whole) // 2]).failure()
    for _ in range(60):
        damaged = bytearray(whole)
        for _ in range(4):
            damaged[rng.randrange(8, len(whole))] = rng.randrange(256)
        outcome = run(QUESTION, stdin=bytes(damaged), capped=True)
        assert outcome.code in (0, 1, 2) and "panicked" not in outcome.stderr
        assert "out of memory" not in outcome.stderr


@pytest.mark.parametrize("member", ["sales.csv", "xl/workbook.xml"])
def test_a_bomb_meets_the_limit(tmp_path, member):
    with zipfile.ZipFile(tmp_path / "bomb", "w", zipfile.ZIP_DEFLATED) as archive, archive.open(member, "w") as out:
        for _ in range(300):
            out.write(b" " * (1 << 20))
    assert "expands past the limit" in run(QUESTION, tmp_path / "bomb", capped=True).failure()
    lying = (tmp_path / "bomb").read_bytes().replace((300 << 20).to_bytes(4, "little"), (300).to_bytes(4, "little"))
    assert "longer than it says" in run(QUESTION, stdin=lying, capped=True).failure()


def ods(path, *rows):
    """Each row is (times, cells), and each cell (times, text). An empty text is an empty cell."""

    def cell(times, text):
        kind = 'office:value-type="string"' if text else ""
        content = f"<text:p>{text}</text:p>" if text else ""
        return f'<table:table-cell table:number-columns-repeated="{times}" {kind}>{content}</table:table-cell>'

    def row(times, cells):
        content = "".join(cell(*each) for each in cells)
        return f'<table:table-row table:number-rows-repeated="{times}">{content}</table:table-row>'

    sheet = "".join(row(*each) for each in [(1, [(1, "k")]), *rows])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="S">{sheet}</table:table>')
    return path


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param([(1_000_000, [(90, "x")])], id="repeated cells"),
        pytest.param([(100_000, [(1, "x" * 100_000)])], id="repeated text"),
        pytest.param([(100_000, [(1, '<text:s text:c="30000"/>')])], id="repeated spaces"),
    ],
)
def test_a_small_ods_with_a_vast_grid_meets_the_limit(tmp_path, rows):
    assert "expands past the limit" in run("describe", ods(tmp_path / "vast.ods", *rows), capped=True).failure()


def test_a_small_xls_with_a_vast_grid_meets_the_limit(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["IV65536"] = "first", "last"
    book.save(tmp_path / "vast.xlsx")
    assert "stray cells" in run("describe", converted(tmp_path / "vast.xlsx", "xls"), capped=True).failure()


def test_no_row_of_an_ods_is_lost(tmp_path):
    question, blank = "group --by k --header --format csv", (5_000_000, [(20_000, "")])
    assert run(question, ods(tmp_path / "full.ods", (2**20 - 1, [(1, "x")]), blank)).rows() == ["x,1048575"]
    assert run(question, ods(tmp_path / "over.ods", (2**20, [(1, "x")]))).rows() == ["x,1048576"]
    far_apart = [(1, [(1, "x")]), (1_000_000, [(1, "")]), (1, [(1, "a&amp;<text:s/>b</text:p><text:p>c")])]
    assert run(question, ods(tmp_path / "far.ods", *far_apart), capped=True).rows() == ['"a& b', 'c",1', "x,1"]


def test_numbers_typed_as_text(tmp_path):
    book = openpyxl.Workbook()
    for row in (["k", "n"], ["a", "1 200,50"], ["a", "0,25"]):
        book.active.append(row)
    book.save(tmp_path / "text.xlsx")
    assert run("group --agg sum:n --format csv", tmp_path / "text.xlsx").rows() == ["2,1200.75"]


@pytest.mark.parametrize("extension", ["xlsx", "xls", "ods"])
def test_formulas_prove_a_total_that_nothing_else_would(tmp_path, extension):
    book = openpyxl.Workbook()
    for row in (
        ["shop", "qty", "amount", "balance"],
        ["a", 1, 2, "=SUM(C$2:C2)"],
        ["b", 2, 3, "=SUM(C$2:C3)"],
        ["West, so far", "=SUM(B2:B3)", "=SUBTOTAL(9,C2:C3)"],
        ["c", 4, "=SUM(B5:B5)", "=SUM(D3,C5)"],
        ["d", 8, "=AVERAGE(C2:C3)", "=SUM(D5,C6)"],
        ["typical", "=AVERAGE(B5:B6)"],
    ):
        book.active.append(row)
    book.save(tmp_path / "shops.xlsx")
    path = converted(tmp_path / "shops.xlsx", extension)
    outcome = run("group --agg sum:qty --format csv -v", path)
    assert outcome.rows() == ["4,15"]
    assert outcome.stderr.count("left out, since its formulas add up the rows beside it") == 2
    assert run("group --agg sum:qty --format csv --keep-totals", path).rows() == ["6,24"]
