"""The HTML reports, in headless Chromium."""

import json
import os
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# A page's rankings are longer than those of other formats.
LONG = defaultdict(list, meteo=["--top=100"])
REPORTS = [
    "ventes data/ventes.txt --by city,year",
    "ventes data/ventes.txt --by month",
    "ventes data/ventes.txt --by month,city --share --change",
    "ventes data/ventes.txt --by city,year --pivot year",
    "ventes data/ventes.txt --full",
    "logs data/access.log tests/fixtures/alb.log --full --top 100",
    "logs data/access.log tests/fixtures/alb.log --by route",
    "meteo data/meteo.csv --stations data/stations.txt",
    "accidents data/accidents --communes data/communes.csv",
    "group data/orders.csv --by status --agg sum:amount,mean:amount",
]


def rddtool(*arguments):
    return subprocess.run([os.environ["RDDTOOL"], *arguments], cwd=ROOT, check=True, capture_output=True).stdout


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "these tests need chromium on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a command's report. Afterwards, the page must have logged nothing and asked for nothing."""
    page, report, events = browser.new_page(), tmp_path / "report.html", []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: events.append(str(what)))
    page.on("request", lambda request: events.append(request.url))

    def open_report(*arguments):
        rddtool(*arguments, "-o", report)
        page.goto(report.as_uri())
        return page

    yield open_report
    page.close()
    assert events == [report.as_uri()]


def column(page, section, number):
    return page.locator(f"#{section} td:nth-child({number})").all_text_contents()


def assert_shows(element, value):
    """The exact value is in the element, and its text is that value unless it has been given a unit."""
    text, exact = element
    if isinstance(value, int | float):
        assert float(exact) == value
        if text[-1].isdigit():
            assert float(text.replace(",", "")) == value
    elif value is None:
        assert text in ("-", "(none)")
    else:
        assert (exact or text) == (" ".join(value) if isinstance(value, list) else value)


@pytest.mark.parametrize("command", REPORTS)
def test_figures_and_tables_equal_the_json(show, command):
    page, report = show(*command.split()), json.loads(rddtool(*command.split(), "--json", *LONG[command.split()[0]]))

    def found(selector):
        return page.locator(selector).evaluate_all("all => all.map(one => [one.textContent, one.dataset.value])")

    for name, member in report.items():
        if name in ("by", "time_unit", "site", "input"):
            continue
        if name == "weekday_hours":
            cells = page.locator("#weekday_hours i:not([data-value='0'])")
            shown = cells.evaluate_all("all => all.map(one => one.title.split(':')[0] + ' ' + one.dataset.value)")
            assert shown == [f"{row['weekday']} {row['hour_of_day']:02} {row['count']}" for row in member]
            continue
        if isinstance(member, list):
            pairs = zip(found(f"#{name} td"), (value for row in member for value in row.values()), strict=True)
        else:
            figures = (
                {f"{name}.{key}": value for key, value in member.items()}
                if isinstance(member, dict)
                else {name: member}
            )
            pairs = ((found(f':is(dd, b)[data-name="{key}"]')[0], value) for key, value in figures.items())
        for element, value in pairs:
            assert_shows(element, value)
    assert f"{report['input']['records']} records" in page.inner_text("footer")
    assert page.locator("figure .tick").count() >= 2


@pytest.mark.parametrize("command", REPORTS)
def test_a_phone_needs_no_sideways_scrolling(show, command):
    page = show(*command.split())
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_heading_sorts_its_column_both_ways(show):
    page = show("ventes", "data/ventes.txt", "--by", "product")
    page.click("th[data-name=total] button")
    assert column(page, "rows", 2) == ["3,750.00", "1,620.00", "600.00", "450.00"]
    page.click("th[data-name=total] button")
    assert column(page, "rows", 1) == ["Tablet", "Camera", "Smartphone", "Laptop"]
    page.click("th[data-name=product] button")
    assert column(page, "rows", 1) == ["Camera", "Laptop", "Smartphone", "Tablet"]


def test_markup_in_a_url_is_shown_as_text(show, tmp_path):
    url = "/</td><script>alert(1)</script><img/src=x/onerror=alert(2)>'&amp;"
    log = tmp_path / "access.log"
    log.write_text(f'192.0.2.1 - - [10/Mar/2024:12:00:00 +0000] "GET {url} HTTP/1.1" 404 9 "-" "<b>Evilbot"\n')
    page = show("logs", log)
    assert column(page, "top_resources", 1) == column(page, "top_missing", 1) == [url]
    assert column(page, "bots", 1) == ["<b>Evilbot"]
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)


def test_dark_screens_get_a_dark_page_but_paper_does_not(show):
    page = show("logs", "data/access.log")

    def brightness(**media):
        page.emulate_media(**media)
        return int(page.evaluate("getComputedStyle(document.body).backgroundColor").removeprefix("rgb(").split(",")[0])

    assert brightness(color_scheme="light") > 200 > 50 > brightness(color_scheme="dark")
    assert brightness(color_scheme="dark", media="print") == 255


def test_a_page_states_its_question_and_warnings(show, tmp_path):
    (tmp_path / "shop.csv").write_text("date,city,amount\n2024-01-05,Lyon,NA\n2024-03-09,Lyon,4\n2024-04-01,Nice,1\n")
    heading = show("ventes", tmp_path / "shop.csv", "--where", "city=Lyon").inner_text("header")
    assert all(part in heading for part in ("shop.csv", "2024-01-05", "2024-03-09", "city = Lyon", "such as NA"))
    assert str(tmp_path) not in heading


def test_a_long_ranking_is_folded_and_can_be_searched(show, tmp_path):
    (tmp_path / "sales.txt").write_text("".join(f"2024-01-05 Cité{n} Tea {n}000000.25\n" for n in range(1, 401)))
    page = show("ventes", tmp_path / "sales.txt")
    visible = page.locator("#top_cities tbody tr:visible td:first-child")
    assert (len(column(page, "top_cities", 1)), visible.count()) == (100, 8)
    page.click("#top_cities .tools button")
    assert visible.count() == 100
    page.fill("#top_cities input", "cite333")
    assert visible.all_text_contents() == ["Cité333"]
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_second_key_gets_a_series_for_each_value(show):
    assert show("ventes", "data/ventes.txt", "--by", "month,city").locator(".legend li").count() == 3


@pytest.mark.parametrize("example", ["examples/close.toml", "examples/site.toml"])
def test_a_saved_report_fits_a_phone_and_paper(show, example):
    page = show("report", example)
    tables = json.loads(rddtool("report", example, "--json"), parse_float=str)["tables"]
    assert page.locator("article").evaluate_all("all => all.map(one => one.dataset.name)") == list(tables)
    for name, table in tables.items():
        cells = page.locator(f"article[data-name={name}] :is(td, dd)")
        exact = cells.evaluate_all("all => all.map(one => one.dataset.value || one.textContent)")
        assert exact == ["-" if value is None else str(value) for row in table["rows"] for value in row.values()]
    # A4 is 718 pixels wide within its margins, and there nothing can be scrolled.
    for media, width, clipped in (("screen", 360, "html"), ("print", 718, "html, .scroll, .cards")):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 700})
        assert page.locator(clipped).evaluate_all("all => all.every(one => one.scrollWidth <= one.clientWidth)")
    assert page.locator("tr:visible").count() == page.locator("tr").count()
    assert 1 <= page.pdf(format="A4").count(b"/Type /Page\n") <= 4


def test_a_reports_words_stay_text(show, tmp_path):
    markup = "</title><script>alert(1)</script><img src=x onerror=alert(2)>"
    (tmp_path / "r.toml").write_text(
        f"""version = 1
        title = '{{p}}'
        params = {{ p = '' }}
        inputs = {{ '{markup}' = 'ventes {ROOT}/data/ventes.txt' }}
        [[table]]
        name = '" {markup}'
        title = '{{p}}'
        note = '{{p}}'
        columns = {{ total = {{ heading = '{{p}}', unit = '<img src=x>' }} }}"""
    )
    page = show("report", tmp_path / "r.toml", "--set", f"p={markup}")
    assert page.title() == markup
    assert page.locator("h1, h2, .remark, th[data-name=total]").all_text_contents() == [markup] * 4
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)


def test_a_comparison_shows_both_spans_and_tells_a_fall_from_a_rise(show):
    page = show("ventes", "data/ventes.txt", "--by=city", "--year=2024", "--versus=previous")
    assert page.inner_text("#comparison") == "Comparing 2024 against 2023"
    assert page.locator("#rows .legend li").all_text_contents() == ["2024", "2023"]
    assert page.locator("dt").all_text_contents() == ["2024", "2023", "Difference", "Change", "Sales"]
    bars = page.locator("#moved_cities .share").evaluate_all(
        "all => all.map(one => getComputedStyle(one).getPropertyValue('--accent'))"
    )
    assert column(page, "moved_cities", 1) == ["Lyon", "Casablanca", "Paris"]
    assert bars[0] == bars[2] != bars[1]
