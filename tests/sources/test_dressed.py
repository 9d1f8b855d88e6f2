"""Tables that are dressed as people dress them give the clean table's answer, and clean ones are left alone."""

import csv
import json
import os
import subprocess
from collections import Counter
from decimal import Decimal
from random import Random

import openpyxl
import xlsxwriter

CASES = 500
LABELS = ["", "", "Total", "Summe", "合計", "Итого", "Yhteensä", "Razem"]


def clean_table(rng):
    """A region, perhaps an item and a date, perhaps a quantity, and an amount."""
    header = ["Region", *rng.choice([[], ["Item"], ["Item", "Date"]]), *rng.choice([[], ["Qty"]]), "Amount"]
    cents, most = rng.choice([1, 100]), rng.choice([9, 500, 90_000])
    rows = []
    for region in rng.sample(["Nord", "Süd", "East", "西", "Centre"], rng.randint(2, 5)):
        for _ in range(rng.randint(2, 9)):
            cells = {
                "Region": region,
                "Item": rng.choice(["Tea", "Jam", "Rice", "Salt"]),
                "Date": f"2024-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}",
                "Qty": rng.randint(1, 9),
                "Amount": Decimal(rng.randint(1, most * cents)) / cents,
            }
            rows.append([cells[name] for name in header])
    return header, rows


def total_row(header, rows, label):
    sums = {name: sum(row[at] for row in rows) for at, name in enumerate(header) if name in ("Qty", "Amount")}
    return [label, *(sums.get(name, "") for name in header[1:])]


def dress(rng, header, rows, can_merge):
    """Returns the rows of a sheet, and the first and last row of each merged key."""
    blank, label = [""] * len(header), rng.choice(LABELS)

    def lone(text):
        return [text, *blank[1:]]

    sheet = rng.choice([[], [lone("Sales report")], [lone("ACME Ltd"), lone("Sales by region"), blank]])
    if rng.random() < 0.2 and len(header) > 2:
        sheet.append(["Where", *blank[2:], "Figures"])
    sheet.append(header)
    has_subtotals, has_gaps, is_merged = (rng.random() < share for share in (0.4, 0.2, 0.3 * can_merge))
    place, merges = rng.choice(["nowhere", "last", "last", "first"]), []
    if place == "first":
        sheet.append(total_row(header, rows, label))
    for region in dict.fromkeys(row[0] for row in rows):
        group = [row for row in rows if row[0] == region]
        if is_merged:
            merges.append((len(sheet), len(sheet) + len(group) - 1))
        sheet += group
        if has_subtotals:
            sheet.append(total_row(header, group, label and f"{region} {label}"))
        if has_gaps:
            sheet.append(blank)
    if place == "last":
        sheet.append(total_row(header, rows, label))
    return sheet + rng.choice([[], [], [blank, lone("Source: our own books")], [blank, lone("Provisional")]]), merges


def save_csv(rng, sheet, _, path):
    delimiter = rng.choice(",;\t")
    mark = "," if delimiter == ";" else "."
    with path.open("w", newline="", encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16"])) as out:
        rows = ([str(cell).replace(".", mark) if isinstance(cell, Decimal) else cell for cell in row] for row in sheet)
        csv.writer(out, delimiter=delimiter).writerows(rows)


def filled_cells(sheet, top, left):
    for row, cells in enumerate(sheet):
        for column, cell in enumerate(cells):
            if cell != "":
                yield top + row, left + column, float(cell) if isinstance(cell, Decimal) else cell


def save_openpyxl(rng, sheet, merges, path):
    book, top, left = openpyxl.Workbook(), rng.randint(1, 3), rng.randint(1, 3)
    for row, column, value in filled_cells(sheet, top, left):
        book.active.cell(row, column, value).number_format = rng.choice(["General", "#,##0.00", '0.00 "€"'])
    for first, last in merges:
        book.active.merge_cells(start_row=top + first, end_row=top + last, start_column=left, end_column=left)
    book.save(path)


def save_xlsxwriter(rng, sheet, merges, path):
    with xlsxwriter.Workbook(path) as book:
        page, top, left = book.add_worksheet(), rng.randint(0, 2), rng.randint(0, 2)
        for row, column, value in filled_cells(sheet, top, left):
            page.write(row, column, value, book.add_format({"num_format": "#,##0.00"}))
        for first, last in merges:
            page.merge_range(top + first, left, top + last, left, sheet[first][0], book.add_format())


def answer(path):
    command = [os.environ["RDDTOOL"], "group", path, "--by=Region", "--agg=sum:Amount", "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    rows = json.loads(done.stdout, parse_float=Decimal)["rows"] if done.returncode == 0 else []
    return {row["Region"]: (row["count"], row["sum_Amount"]) for row in rows}, done.stderr


def expected(rows):
    counts = Counter(row[0] for row in rows)
    return {key: (count, sum(row[-1] for row in rows if row[0] == key)) for key, count in counts.items()}


def test_dressed_tables(tmp_path):
    wanted, resaved = {}, []
    for seed in range(CASES):
        rng = Random(seed)
        header, rows = clean_table(rng)
        save = rng.choice([save_csv, save_openpyxl, save_xlsxwriter])
        path = tmp_path / f"{seed}.{'csv' if save is save_csv else 'xlsx'}"
        save(rng, *dress(rng, header, rows, save is not save_csv), path)
        if save is not save_csv and seed % 10 == 0:
            resaved.append(path)
            path = tmp_path / "office" / path.name
        wanted[path] = expected(rows)
    office = ["soffice", f"-env:UserInstallation=file://{tmp_path}/profile", "--headless", "--convert-to", "xlsx"]
    subprocess.run([*office, "--outdir", tmp_path / "office", *resaved], check=True, capture_output=True)
    answers = {path: answer(path) for path in wanted}
    wrong = {path.name: told for path, (found, told) in answers.items() if found != wanted[path]}
    assert wrong == {}


def test_clean_tables(tmp_path):
    for seed in range(CASES):
        rng = Random(seed)
        header, rows = clean_table(rng)
        rng.shuffle(rows)
        # Real tables have gaps too.
        for row in rows if seed % 2 else []:
            for column in range(len(header) - 1):
                row[column] = "" if rng.random() < 0.1 else row[column]
        rng.choice([save_csv, save_openpyxl])(rng, [header, *rows], [], tmp_path / "clean")
        assert answer(tmp_path / "clean") == (expected(rows), ""), seed
