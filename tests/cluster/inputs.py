"""Seeded inputs of about 3 MB, so that each spans several HDFS blocks and several splits."""

import gzip
import random

CITIES = ["Fès", "FÈS", "Lyon", "lyon", "Saint-Étienne", *(f"Ville{n}" for n in range(500))]
AGENTS = ["curl/8.9.1", "Mozilla/5.0 (X11; Linux x86_64; rv:131.0) Gecko/20100101 Firefox/131.0", "Googlebot/2.1"]


def lines(count, make, first=""):
    rows = [make(n) if n % 9973 != 5000 else f"bad line {n}" for n in range(count)]
    return first + "\n".join(rows) + "\n"


def write_all(folder):
    rng = random.Random(1)
    pick, number = rng.choice, rng.randint

    def sale(_):
        return f"{number(1, 28):02}/{number(1, 12):02}/{number(2021, 2024)};{pick(CITIES)};Thé;{number(1, 999)},50"

    def request(_):
        head = f"10.0.{number(0, 90)}.{number(1, 250)} - - [{number(10, 13)}/Mar/2024:{number(10, 23)}:00:00 +0100]"
        answer = f"{pick([200, 200, 404, 500])} {number(0, 9999)}"
        return f'{head} "GET /items/{number(1, 3000)} HTTP/1.1" {answer} "-" "{pick(AGENTS)}" 0.{number(100, 999)}'

    def reading(_):
        element, flag = pick(["TMIN", "TMAX", "PRCP"]), pick(["", "", "", "X"])
        return f"USC{number(1, 2000):08},2023{number(1, 12):02}15,{element},{number(-300, 400)},,{flag},7,"

    def accident(n):
        place = pick(["60,88", "750,16", "201,4", "974,416", f"590,{number(1, 600)}"])
        return f'{n},{number(5, 18)},{place},"3, rue des Exemples"'

    def order(n):
        note = pick(["", '"one\ntwo"', '"C1,""x"",100\nC2,y,100\n"', 'pipe 3"'])
        return f"{n},K{number(1, 40_000)},C{number(1, 5)},{note},{number(1, 9999) / 100}"

    def w3c(n):
        fields = "sc-status sc-bytes" if n // 40_000 % 2 else "sc-bytes sc-status"
        return f"#Fields: date time c-ip {fields}" if n % 40_000 == 0 else "2024-03-10 12:00:00 192.0.2.1 200 404"

    # Its middle is so far from either quote that a cut there looks like one between rows.
    long_field = 'a,"' + "b,x,100\n" * 150_000 + '",1\n'
    files = {
        "sales.csv": lines(100_000, sale, "Date;Ville;Produit;Montant\n").encode("cp1252"),
        "logs/access.log": lines(25_000, request).encode(),
        "logs/access.log.1.gz": gzip.compress(lines(6000, request).encode()),
        "meteo.csv": lines(90_000, reading).encode(),
        "accidents.csv": lines(80_000, accident, "Num_Acc,an,dep,com,adr\n").encode(),
        "orders.csv": lines(90_000, order, "id,key,customer,note,amount\n").encode(),
        "w3c.log": lines(90_000, w3c).encode(),
        "long-field.csv": ("k,note,n\n" + "a,x,1\n" * 50_000 + long_field + "c,x,1\n" * 50_000).encode(),
    }
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
