"""Draws expressions of the whole language, each in rddtool's words and in DuckDB's.

Numbers are multiples of a quarter, so that DuckDB's doubles are exact wherever a comparison could tip.
"""

WORDS = ["tea", "Tea", "green tea", "a,b", "Fès", " pad ", "x-1-y", "12.5", "2024-02-03"]
ADDRESSES = ["/a/b.html?q=x%20y&n=1", "/a/c.tar.gz", "/a/?n=2", "/d"]
PERIODS = {"year": "%Y", "month": "%Y-%m", "day": "%Y-%m-%d", "week": "%G-W%V", "weekday": "%a"}
TYPES = {"n": "DOUBLE", "m": "DOUBLE", "d": "DATE", "e": "DATE", "at": "TIMESTAMP", "clock": "TIME", "b": "BOOLEAN"}


def quarters(rng):
    return rng.randint(-20, 40) / 4


def day(rng):
    return f"{rng.randint(2023, 2025)}-{rng.choice([1, 2, 12]):02}-{rng.choice([1, 2, 28]):02}"


def clock(rng):
    return f"{rng.randint(0, 23):02}:{rng.choice([0, 4, 30, 59]):02}:{rng.choice([0, 30]):02}"


def cell(rng, column):
    if rng.random() < 0.12:
        return None
    if column.startswith("key"):
        return f"k{rng.randint(0, 5)}"
    kind = TYPES.get(column.rstrip("123"))
    return {
        "DOUBLE": quarters(rng),
        "DATE": day(rng),
        "TIMESTAMP": f"{day(rng)} {clock(rng)}",
        "TIME": clock(rng),
        "BOOLEAN": rng.choice(["true", "false"]),
        None: rng.choice(ADDRESSES if column == "u" else WORDS),
    }[kind]


def fill(ours, theirs, *parts):
    return ours.format(*(part[0] for part in parts)), (theirs or ours).format(*(part[1] for part in parts))


def same(text):
    return text, text


class Drawer:
    def __init__(self, rng, joins):
        self.rng, self.suffixes = rng, ["", *map(str, range(1, joins + 1))]

    def column(self, *names):
        name = self.rng.choice(names)
        name += self.rng.choice(self.suffixes) if name in ("n", "t", "d") else ""
        return name, f'"{name}"'

    def pick(self, depth, leaf, forms):
        if depth <= 0 or self.rng.random() < 0.25:
            return leaf
        ours, theirs, *kinds = self.rng.choice(forms)
        return fill(ours, theirs, *(kind(depth - 1) for kind in kinds))

    def constant(self, _):
        return same(str(quarters(self.rng)))

    def small(self, _):
        return same(str(self.rng.choice([-2, -1, 1, 2, 3])))

    def word(self, _):
        return same(f"'{self.rng.choice(WORDS[:-1])}'")

    def plain_word(self, _):
        """After < or >, a number or a date has the text read as such, which is not so in SQL."""
        return same(f"'{self.rng.choice(WORDS[:-2])}'")

    def clock(self, _):
        return self.column("clock")

    def number(self, depth):
        n, t, c, k = self.number, self.text, self.condition, self.constant
        forms = [
            ("({} + {})", None, n, n),
            ("({} - {})", None, n, k),
            ("({} * {})", None, n, n),
            ("({} % {})", "fmod_({}, {})", n, n),
            ("(-({}))", None, n),
            *((f"{name}({{}})", None, n) for name in ("abs", "floor", "ceil", "round")),
            ("bin({}, 2)", "(floor({} / 2) * 2)", n),
            ("length({})", "length({})::DOUBLE", t),
            ("number(trim({}))", "TRY_CAST(trim({}) AS DOUBLE)", self.word_column),
            ("if({}, {}, {})", None, c, n, n),
            ("if({}, {}, {}, {}, {})", "CASE WHEN {} THEN {} WHEN {} THEN {} ELSE {} END", c, n, c, k, n),
            ("coalesce({}, {})", None, n, k),
            ("days_between({}, {})", "date_diff('day', {}, {})::DOUBLE", self.date, self.date),
            ("hour_of_day({})", "hour({})::DOUBLE", self.rng.choice([self.time, self.clock])),
            ("number({})", "({})::INT::DOUBLE", c),
        ]
        return self.pick(depth, self.column("n", "m"), forms)

    def word_column(self, _):
        return self.column("t", "s")

    def text(self, depth):
        t, i = self.text, self.small
        forms = [
            *((f"{name}({{}})", f"nullif({name}({{}}), '')", t) for name in ("lower", "upper", "trim")),
            ("substr({}, {})", "nullif(substr({}, {}), '')", t, i),
            ("substr({}, 2, {})", "nullif(substr({}, 2, {}), '')", t, i),
            ("split_part({}, '-', {})", "nullif(split_part({}, '-', {}), '')", t, i),
            ("replace({}, 'ea', {})", None, t, self.word),
            ("concat({}, {})", "nullif(concat({}, {}), '')", t, t),
            ("regexp_extract({}, '([a-z])e')", "nullif(regexp_extract({}, '([a-z])e', 1), '')", t),
            ("regexp_extract({}, '[0-9]+')", "nullif(regexp_extract({}, '[0-9]+'), '')", t),
            (r"regexp_replace({}, '([ae])', '<\1>')", None, t),
            ("regexp_replace({}, '[ae]', '', 'g')", "nullif(regexp_replace({}, '[ae]', '', 'g'), '')", t),
            ("if({}, {}, {})", None, self.condition, t, self.word),
            ("coalesce({}, {})", None, t, t),
            ("text(date({}))", "({})::VARCHAR", self.date),
            ("param(u, 'q')", "nullif(url_decode(regexp_extract(u, '[?&]q=([^&]*)', 1)), '')"),
            ("extension(u)", r"nullif(regexp_extract(split_part(u, '?', 1), '\.([^./]*)$', 1), '')"),
        ]
        return self.pick(depth, self.column("t", "s"), forms)

    def date(self, depth):
        forms = [
            ("date({})", "({})::DATE", self.time),
            ("coalesce({}, {})", None, self.date, self.date),
            ("date(trim({}))", "TRY_CAST(trim({}) AS DATE)", self.word_column),
        ]
        return self.pick(depth, self.column("d", "e"), forms)

    def time(self, depth):
        forms = [
            ("bin({}, 300)", "time_bucket(INTERVAL 300 SECOND, {})", self.time),
            ("coalesce({}, {})", "coalesce({}, ({})::TIMESTAMP)", self.time, self.date),
        ]
        return self.pick(depth, self.column("at"), forms)

    def field(self, kind):
        """For the right of `=`, where a bare name would be a value."""

        def draw(depth):
            ours, theirs = kind(depth)
            return (f"`{ours}`" if ours.isalnum() else ours), theirs

        return draw

    def condition(self, depth):
        rng, n, t, c, k = self.rng, self.number, self.text, self.condition, self.constant
        order, date, time = rng.choice(["<", "<=", ">", ">="]), day(rng), clock(rng)
        unequal, no = rng.choice(["!=", "<>"]), rng.choice(["", "not "])
        forms = [
            (f"({{}} {order} {{}})", None, n, rng.choice([n, k])),
            ("({} = {})", None, n, rng.choice([self.field(n), k])),
            ("({} = {})", None, t, rng.choice([self.field(t), self.word])),
            (f"({{}} {unequal} {{}})", "(NOT coalesce({} = {}, false))", n, k),
            (f"({{}} {unequal} {{}})", "(NOT coalesce({} = {}, false))", t, self.word),
            ("({} > {})", None, t, self.plain_word),
            (f"({{}} {order} {date})", f"({{}} {order} DATE '{date}')", self.date),
            (f"({{}} {order} {{}})", None, self.date, rng.choice([self.date, self.time])),
            (f"({{}} = {date[:7]})", f"(strftime({{}}, '%Y-%m') = '{date[:7]}')", self.date),
            (f"({{}} {order} '{date} {time}')", None, self.time),
            (f"(clock {order} {time})", f"(clock {order} TIME '{time}')"),
            ("({} ~ ^t)", "regexp_matches({}, '^t')", t),
            ("({} !~ e)", "(NOT coalesce(regexp_matches({}, 'e'), false))", t),
            (f"({{}} {no}like '%e_')", None, t),
            (f"({{}} {no}in ({{}}, {{}}))", None, *rng.choice([(n, k, k), (t, self.word, self.word)])),
            (f"({{}} {no}between {{}} and {{}})", None, n, k, k),
            (f"({{}} is {no}null)", None, rng.choice([n, t, self.date, self.time])),
            (f"({{}} {rng.choice(['and', 'AND', '&&'])} {{}})", "({} AND {})", c, c),
            (f"({{}} {rng.choice(['or', 'Or', '||'])} {{}})", "({} OR {})", c, c),
            ("(not {})", None, c),
        ]
        return self.pick(depth + 1, self.column("b"), forms) if depth >= 0 else self.column("b")

    def key(self):
        name, spelling = self.rng.choice(list(PERIODS.items()))
        forms = [
            (f"{name}({{}})", f"strftime({{}}, '{spelling}')", self.rng.choice([self.date, self.time])),
            ("quarter({0})", "year({0}) || '-Q' || quarter({0})", self.date),
            ("hour({})", "strftime({}, '%Y-%m-%dT%H')", self.time),
            ("minute({})", "strftime({}, '%Y-%m-%dT%H:%M')", self.time),
            ("number({})", "{}", self.number),
            # After a left join, an empty cell is another key than no match at all.
            ("{}", None, self.text) if len(self.suffixes) == 1 else ("trim({})", "nullif(trim({}), '')", self.text),
            ("{}", None, self.condition),
        ]
        ours, theirs, kind = self.rng.choice(forms)
        return fill(ours, theirs, kind(2))

    def measure(self):
        n, extreme = self.number, self.rng.choice(["min", "max"])
        forms = [
            *((f"{name}({{}})", None, n) for name in ("sum", "mean", "median", "stddev", "count")),
            ("p90({})", "quantile_disc({}, 0.9)", n),
            ("distinct({})", "count(DISTINCT {})", self.rng.choice([self.text, self.date])),
            (f"{extreme}({{}})", None, self.rng.choice([n, self.text, self.date, self.time, self.clock])),
            ("mean({})", "mean(({})::INT)", self.condition),
            ("sum({} / {})", "sum({} / nullif({}, 0))", n, n),
            ("sum(sqrt({0}))", "sum(CASE WHEN {0} >= 0 THEN sqrt({0}) END)", n),
            ("sum(ln({0}))", "sum(CASE WHEN {0} > 0 THEN ln({0}) END)", n),
            ("sum(seconds_between({}, {}))", "sum(date_diff('second', {}, {}))", self.time, self.time),
        ]
        ours, theirs, *kinds = self.rng.choice(forms)
        return fill(ours, theirs, *(kind(2) for kind in kinds))
