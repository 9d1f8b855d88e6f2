"""The workbook of a saved report, as other programs open it."""

import csv
import datetime
import subprocess

import openpyxl
from binary import run

REPORT = """
version = 1
title = "=1+1 <b>"
[params]
who = "@SUM(A1)"
[inputs]
sales = "ventes sales.csv"
records = "group sales.csv"
[[table]]
from = "sales"
name = "Q1/Q2: [days]?"
note = "=HYPERLINK(1)"
ask = "--by day --share"
columns = { total = { heading = "={who}", decimals = 1, unit = 'in "k€";0' }, mean = { unit = "$" } }
[[table]]
name = "q1_q2_ _DAYS__"
from = "records"
ask = "--select date,city"
[[table]]
name = "summary"
from = "sales"
ask = "--full"
"""


def written(folder):
    (folder / "sales.csv").write_text("date,city,amount\n2024-03-05 10:30,=2+2,1234.56\n2024-03-06 08:00,Nice,-4\n")
    (folder / "r.toml").write_text(REPORT)
    outcome = run("report", folder / "r.toml", "-o", folder / "r.xlsx")
    assert (outcome.code, outcome.stderr) == (0, "")
    return folder / "r.xlsx"


def test_cells_are_real_and_text_stays_text(tmp_path):
    book = openpyxl.load_workbook(written(tmp_path))
    assert book.sheetnames[:4] == ["Q1_Q2_ _days__", "q1_q2_ _DAYS__ 2", "summary", "summary over_time"]
    days, records, *_, about = book.worksheets
    assert about.title == "summary 2"
    assert [cell.value for cell in days[1]] == ["day", "=@SUM(A1)", "count", "mean", "share_percent"]
    assert [cell.value for cell in days[2]] == [datetime.datetime(2024, 3, 5), 1234.56, 1, 1234.56, 100.33]
    assert [cell.value for cell in records[2]] == [datetime.datetime(2024, 3, 5, 10, 30), "=2+2"]
    assert {"=1+1 <b>", "=HYPERLINK(1)", "@SUM(A1)"} <= {cell.value for cell in about["B"]}
    for sheet in book:
        assert sheet.freeze_panes == "A2"
        assert all(cell.data_type != "f" for row in sheet for cell in row)


def test_libreoffice_shows_the_chosen_formats(tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    as_shown = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true"
    command = ["soffice", profile, "--headless", "--convert-to", as_shown, "--outdir", tmp_path, written(tmp_path)]
    subprocess.run(command, check=True, capture_output=True)
    rows = list(csv.reader((tmp_path / "r.csv").read_text().splitlines()))
    assert rows[0][1] == "=@SUM(A1)"
    assert rows[1] == ["2024-03-05", '1,234.6 in "k€";0', "1", "$1,234.56", "100.33%"]
    assert rows[2][3] == "-$4.00"
