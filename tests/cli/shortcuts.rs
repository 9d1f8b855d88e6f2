//! Rows that are dropped early, or found by their codes, change no answer. Each question is asked in two ways, of drawn tables.

use std::fmt::Write;

use fastrand::Rng;

use crate::support::{Folder, Outcome, command};

fn drawn_table(rng: &mut Rng) -> String {
    let mut table = "id,city,n,price,day,at\n".to_owned();
    let cities = [3, 40, 900][rng.usize(..3)];
    for id in 0..3000 {
        let day = format!("2024-{:02}-{:02}", rng.u8(1..5), rng.u8(1..30));
        let cells = [
            format!("c{}", rng.u16(..cities)),
            rng.i8(-3..20).to_string(),
            format!("{:.*}", 1 + id / 2000, rng.f64() * 20.0 - 5.0),
            day.clone(),
            format!("{day} {:02}:30:00", rng.u8(..24)),
        ];
        let cells = cells.map(|cell| {
            if rng.u8(..12) == 0 {
                String::new()
            } else {
                cell
            }
        });
        writeln!(table, "{id},{}", cells.join(",")).unwrap();
    }
    table
}

fn answer(folder: &Folder, arguments: &str, flags: &[&str]) -> String {
    let mut asked = command(folder.path(), &format!("group {arguments} --format csv"));
    let outcome = Outcome::from(asked.args(flags).output().unwrap());
    assert_eq!(outcome.code, 0, "{flags:?}: {}", outcome.stderr);
    outcome.stdout
}

#[test]
fn the_first_ranks_of_each_partition_are_those_of_a_full_sort() {
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let folder = Folder::new().with("t.csv", drawn_table(rng));
        let function = rng.choice(["rank()", "row_number()"]).unwrap();
        let partition = rng.choice(["city", "n", "city, month(day)"]).unwrap();
        let order = rng
            .choice([
                "price desc",
                "price",
                "day desc, n",
                "at",
                "n desc nulls first",
            ])
            .unwrap();
        let rank =
            format!("--derive=r={function} over (partition by {partition} order by {order})");
        let most = rng.u8(1..4);
        // A rank inside a sum is not known to be small.
        let [early, late] = ["r", "r + 0"].map(|tested| {
            let having = format!("--having={tested} <= {most}");
            answer(
                &folder,
                "t.csv --rows -j3 --partition-size 9000",
                &[&rank, &having],
            )
        });
        assert!(late.lines().count() > 4);
        assert_eq!(early, late, "{rank}");
    }
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_is_filtered_and_joined_as_its_text_is() {
    const CONDITIONS: [&str; 12] = [
        "city=c1",
        "city in (c0, c2)",
        "city~1$",
        "city!=c1",
        "n=5",
        "n<3",
        "n between -1 and 7",
        "price>=2.55",
        "day=2024-02",
        "day>2024-02-29",
        "at>=2024-03-01",
        "at<2024-02-10T12:30",
    ];
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let mut zones = "city,zone,rate\n".to_owned();
        for city in 1..[3, 200, 600][seed as usize % 3] {
            writeln!(zones, "c{},z{},{}", city / (1 + seed / 3), city % 4, city).unwrap();
        }
        let folder = Folder::new()
            .with("t.csv", drawn_table(rng))
            .with("zones.csv", zones);
        assert_eq!(folder.run("group t.csv --rows -o t.parquet").code, 0);
        let assert_same = |arguments: &str, flags: &[&str]| {
            let [text, parquet] = ["t.csv", "t.parquet"]
                .map(|file| answer(&folder, &format!("{file} {arguments}"), flags));
            assert!(text.lines().count() > 1, "{flags:?}");
            assert_eq!(parquet, text, "{arguments} {flags:?}");
        };
        for condition in CONDITIONS {
            let both = format!("--where={condition} and id>{}", rng.u16(..900));
            assert_same("--by city --agg sum:price,max:at", &[&both]);
        }
        assert_same(
            "--select id,city,n",
            &["--where=n<2", "--where=city~[01]", "--where=day<2024-04"],
        );
        assert_same(
            "--join zones.csv --on city --left --by zone --agg sum:price,max:rate",
            &[],
        );
        assert_same(
            "--join zones.csv --on city --select id,zone,rate",
            &["--where=zone!=z0"],
        );
    }
}
