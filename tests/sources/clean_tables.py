"""Draws clean tables that tempt a reader to see totals, and checks by brute force whether some rows meet a proof."""

import datetime
import itertools
from decimal import Decimal

CITIES = ["Lyon", "Nice", "Metz", "Fès", "東京", "Oslo", "Graz", "Cork"]
PRODUCTS = ["Tea", "Jam", "Rice", "Salt", "Mug", "Cap"]
WHOLE_LABELS = ["Total", "Sum", "Average"]
TEMPTING = [
    *WHOLE_LABELS,
    "Total Recall",
    "Total Care",
    "total_vap",
    "Sum 41",
    "Average Joe",
    "Dim Sum",
    "Summer",
    "All",
]


class Table:
    """Its columns by name. Those in `measures` hold amounts, and the others are keys."""

    def __init__(self, size):
        self.size, self.columns, self.measures = size, {}, []

    def add_measure(self, name, values):
        self.columns[name] = values
        self.measures.append(name)

    def rows(self):
        return [dict(zip(self.columns, cells, strict=True)) for cells in zip(*self.columns.values(), strict=True)]


def draw_size(rng):
    """Most are short, since there chance has the best of it."""
    bands = [(3, 8), (9, 40), (41, 1000), (1001, 20_000), (20_001, 200_000)]
    return rng.randint(*rng.choices(bands, [400, 350, 220, 25, 5])[0])


def amounts(rng, size):
    low, high, step = rng.choice([(1, 3, 1), (1, 9, 1), (0, 2, 1), (1, 10, 5), (1, 8, 50), (1, 500, 1), (1, 20, 0.25)])
    kind = rng.choice(["even"] * 5 + ["cents", "skewed", "zeros", "constant", "sorted"])
    if kind == "cents":
        return [Decimal(rng.randint(1, 9999)) / 100 for _ in range(size)]
    if kind == "skewed":
        return [Decimal(int(rng.paretovariate(1.2))) for _ in range(size)]
    step = Decimal(str(step))
    values = [rng.randint(low, high) * step for _ in range(size)]
    if kind == "zeros":
        return [value * (rng.random() < 0.3) for value in values]
    return {"constant": values[:1] * size, "sorted": sorted(values)}.get(kind, values)


def with_refunds(rng, values):
    for at in range(1, len(values)):
        if rng.random() < 0.2:
            values[at] = -values[rng.randint(max(0, at - 3), at - 1)]
    return values


def with_gaps(rng, values):
    share = rng.choice([0.02, 0.2, 0.5, 0.8])
    return ["" if rng.random() < share else value for value in values]


def words(rng, size, pool):
    values = rng.choices(rng.sample(pool, rng.randint(1, len(pool))), k=size)
    return sorted(values) if rng.random() < 0.3 else values


def dates(rng, size):
    days = [rng.randrange(rng.choice([5, 900])) for _ in range(size)]
    start = datetime.date(2022, 1, 1)
    return [str(start + datetime.timedelta(day)) for day in (sorted(days) if rng.random() < 0.6 else days)]


def years(rng, size):
    values = [rng.randint(2019, 2024) for _ in range(size)]
    return sorted(values) if rng.random() < 0.7 else values


def plain_table(rng, size):
    table = Table(size)
    keys = {
        "id": lambda: list(range(1, size + 1)),
        "order": lambda: [f"#{1001 + row}" for row in range(size)],
        "date": lambda: dates(rng, size),
        "city": lambda: words(rng, size, CITIES),
        "name": lambda: [rng.choice(TEMPTING) if rng.random() < 0.3 else f"Alba {row}" for row in range(size)],
        "product": lambda: words(rng, size, PRODUCTS + rng.choice([[], TEMPTING])),
        "coupon": lambda: with_gaps(rng, words(rng, size, ["SPRING", "VIP", "TEN"])),
        "year": lambda: years(rng, size),
        "month": lambda: [rng.randint(1, 12) for _ in range(size)],
    }
    chosen = rng.sample(list(keys), rng.randint(1, 4))
    for name in keys:
        if name in chosen:
            values = keys[name]()
            table.columns[name] = with_gaps(rng, values) if rng.random() < 0.12 else values
    if rng.random() < 0.3:
        quantities = amounts(rng, size)
        table.add_measure("qty", with_gaps(rng, quantities) if rng.random() < 0.3 else quantities)
    values = amounts(rng, size)
    table.add_measure("amount", with_refunds(rng, values) if rng.random() < 0.2 else values)
    if rng.random() < 0.1 and (whole := sum(values)):
        table.add_measure("share", [round(100 * value / whole, 1) for value in values])
    if rng.random() < 0.15:
        table.add_measure("balance", list(itertools.accumulate(values)))
    if rng.random() < 0.1:
        leave_amounts_open(rng, table)
    return table


def leave_amounts_open(rng, table):
    """Some rows are then one cell, as a note is. None is left blank, and the first shows what the columns hold."""
    keys = [values for name, values in table.columns.items() if name not in table.measures]
    for at in range(1, table.size):
        if rng.random() < 0.3 and any(values[at] != "" for values in keys):
            for name in table.measures:
                table.columns[name][at] = ""


def order_lines(rng, size):
    """Only the first row of an order has the order's fields, and in some exports its id."""
    table = Table(size)
    opens = [at == 0 or rng.random() < 0.6 for at in range(size)]
    orders = list(itertools.accumulate(opens))
    repeats_id = rng.random() < 0.7
    prices, quantities = amounts(rng, size), [Decimal(rng.choice([1, 1, 1, 2, 3])) for _ in range(size)]
    totals = dict.fromkeys(orders, 0)
    for order, price, quantity in zip(orders, prices, quantities, strict=True):
        totals[order] += price * quantity

    def in_first_rows(values):
        return [value if is_first else "" for value, is_first in zip(values, opens, strict=True)]

    ids = [f"#{1000 + order}" for order in orders]
    table.columns["order"] = ids if repeats_id else in_first_rows(ids)
    table.columns["city"] = in_first_rows(words(rng, size, CITIES))
    table.add_measure("order_total", in_first_rows([totals[order] for order in orders]))
    table.columns["item"] = words(rng, size, PRODUCTS)
    table.add_measure("qty", quantities)
    table.add_measure("amount", prices)
    return table


def draw(rng):
    return (order_lines if rng.random() < 0.12 else plain_table)(rng, draw_size(rng))


class Proofs:
    """The proofs of docs/input.md, for the rows at the places `lost`."""

    def __init__(self, table, lost):
        self.rows, self.lost, self.measures = table.rows(), sorted(lost), table.measures
        self.keys = [name for name in table.columns if name not in table.measures]
        self.kept = [at for at in range(table.size) if at not in lost]

    def misses(self, at, run, is_mean=False):
        """How many of the row's measures are not the run's sums."""
        count = 0
        for name in self.measures:
            value = self.rows[at][name]
            values = [self.rows[other][name] for other in run if self.rows[other][name] != ""]
            rounding = Decimal("0.05") * (len(values) + 1) if name == "share" else 0
            if value == "" or abs(value - sum(values)) <= rounding:
                continue
            mean = sum(values) / len(values) if values and is_mean else None
            count += mean is None or abs(value - mean) > abs(mean) / 200
        return count

    def adds_up(self, at, run):
        return bool(run) and self.misses(at, run) == 0

    def runs_beside(self, at):
        above, below = [other for other in self.kept if other < at], [other for other in self.kept if other > at]
        yield from (above[start:] for start in range(len(above)))
        yield from (below[: end + 1] for end in range(len(below)))

    def is_labelled(self, at):
        has_label = any(self.rows[at][name] in WHOLE_LABELS for name in self.keys)
        excused = sum(self.rows[at][name] != "" for name in self.measures) // 2
        return has_label and any(self.misses(at, run, is_mean=True) <= excused for run in self.runs_beside(at))

    def is_sum_of_all(self, at):
        if at not in (0, len(self.rows) - 1) or not self.adds_up(at, self.kept):
            return False
        gaps = [name for name in self.keys if self.rows[at][name] == ""]
        is_only_one = gaps and not any(all(self.rows[other][name] == "" for name in gaps) for other in self.kept)
        digits = len(str(abs(self.rows[at]["amount"])).replace(".", "").strip("0"))
        return is_only_one or digits > 2 or len(self.kept) >= 10

    def repeats_run(self, at, run):
        filled = [name for name in self.keys if self.rows[at][name] != ""]
        return all({self.rows[other][name] for other in run} - {""} == {self.rows[at][name]} for name in filled)

    def are_subtotals(self, places):
        def is_lacking(name):
            return [at for at in self.kept + places if self.rows[at][name] == ""] == places

        def cuts_table(order):
            runs, run = [], []
            for at in order:
                if at in self.kept:
                    run.append(at)
                elif at in places:
                    runs, run = [*runs, run] if run else runs, []
                    wider = (list(itertools.chain(*runs[first:])) for first in range(len(runs)))
                    if not any(self.adds_up(at, rows) and self.repeats_run(at, rows) for rows in wider):
                        return False
            return not run

        order = range(len(self.rows))
        return any(map(is_lacking, self.keys)) and (cuts_table(order) or cuts_table(reversed(order)))

    def hold(self):
        others = [at for at in self.lost if not self.is_labelled(at)]
        inner = [at for at in others if not self.is_sum_of_all(at)]
        return not inner or self.are_subtotals(others) or self.are_subtotals(inner)
