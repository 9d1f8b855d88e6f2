//! Types, and the language of expressions.

use crate::support::{Folder, Outcome, replay, run};

fn ask(table: &str, flags: &str) -> Outcome {
    let folder = Folder::new().with("input", table.replace('⏎', "\n"));
    folder.run(&format!("group input --format csv {flags}"))
}

#[track_caller]
fn rows(table: &str, flags: &str) -> String {
    ask(table, flags).rows().join(" ")
}

/// The number of records that pass a condition, which may have quotes of its own.
#[track_caller]
fn passing(table: &str, condition: &str) -> (String, String) {
    let folder = Folder::new().with("input", table.replace('⏎', "\n"));
    let mut command = crate::support::command(folder.path(), "group input --format csv");
    let outcome: Outcome = command
        .arg(format!("--where={condition}"))
        .output()
        .unwrap()
        .into();
    (outcome.rows().join(" "), outcome.stderr)
}

#[test]
fn every_finite_double_is_a_number() {
    let table = "k,v\na,0.0014285714285714286\na,1\nb,2.5e-25\nb,1e300\nb,-1e300\nc,NaN\nc,1\n";
    assert_eq!(
        replay(table, "group --by k --agg sum:v,min:v,count:v --format csv").rows(),
        [
            "a,2,1.00142857142857,0.0014285714285714286,2",
            "b,3,2.5e-25,-1e300,3",
            "c,2,1,1,1"
        ]
    );
    assert_eq!(rows(table, "--where v>0 --where v<1e-24"), "1");
    assert_eq!(
        rows(
            &format!("v⏎{}", "9000000000000000000⏎".repeat(30)),
            "--agg mean:v"
        ),
        "30,9000000000000000000"
    );
    assert_eq!(
        rows("v⏎0.0000001⏎0.0000002", "--agg mean:v"),
        "2,0.00000015"
    );
    assert!(
        ask("v⏎1e308⏎1e308", "--agg sum:v")
            .failure(1)
            .contains("overflows")
    );
}

#[test]
fn a_column_has_one_type_whatever_the_flags() {
    for flags in [
        "--where n>0 --where n=1",
        "--where n=1 --where n>0",
        "--where n=1",
    ] {
        assert_eq!(rows("n⏎1⏎1.0⏎2", flags), "2");
    }
    assert_eq!(rows("n,v⏎2,1⏎10,1⏎9,1", "--by n --having n>5"), "10,1 9,1");
    assert_eq!(rows("n;v⏎1.200;1⏎2,5;1", "--by n --having n>5"), "1.200,1");
    assert_eq!(
        rows("d,v⏎13/01/2024,1⏎02/03/2024,1", "--by d --having d>2024-02"),
        "02/03/2024,1"
    );
    assert_eq!(
        rows(
            "t,v⏎9:05,1⏎10:00,1⏎5:30 PM,1",
            "--where t>9:30 --agg max:t,sum:t"
        ),
        "2,17:30:00,99000"
    );
    assert_eq!(
        rows("b,v⏎true,1⏎FALSE,2⏎True,4", "--where b --agg sum:v,mean:b"),
        "2,5,1"
    );
    assert_eq!(rows("k,v⏎b,1⏎É,2⏎a,4", "--agg min:k,max:k"), "3,a,É");
}

#[test]
fn times_are_kept_to_the_microsecond() {
    let table = "t,v⏎2024-03-05 23:30:00.000001Z,1⏎2024-03-05T10:00:00+02:00,2⏎9999-12-31 00:00Z,4";
    assert_eq!(
        rows(table, "--agg min:t,max:t"),
        "3,2024-03-05T10:00:00,9999-12-31T00:00:00"
    );
    assert_eq!(
        rows(table, "--since 2024-03-05T23 --until 2024 --agg max:t"),
        "1,2024-03-05T23:30:00.000001"
    );
    assert_eq!(
        rows(table, "--tz Asia/Tokyo --year 2024 --by day:t"),
        "2024-03-05,1 2024-03-06,1"
    );
    assert_eq!(
        rows(table, "--year 2024 --by bin(t,7200)"),
        "2024-03-05T10:00:00,1 2024-03-05T22:00:00,1"
    );
    assert!(
        ask("t,v⏎2024-03-05 10:00,1", "--tz Asia/Tokyo --by day:t")
            .stderr
            .contains("has no zone")
    );
    assert!(
        ask("d,v⏎2024-03-05,1", "--tz Asia/Tokyo --by day:d")
            .stderr
            .contains("no effect")
    );
    let late = format!("d,v⏎{}2024-03-06 10:00,1", "2024-03-05,1⏎".repeat(300));
    assert!(
        ask(&late, "--agg max:d")
            .stderr
            .contains("input:302: this date has a time of day")
    );
}

#[test]
fn marks_are_missing_to_every_count() {
    let table = "k,v⏎a,1⏎NULL,1⏎NA,1";
    assert_eq!(rows(table, "--agg count:k,distinct:k"), "3,2,2");
    assert_eq!(rows(table, "--where 'k is null'"), "1");
    assert_eq!(rows(table, "--where k=NULL --by k"), "NULL,1");
    assert_eq!(
        replay(table.replace('⏎', "\n"), "describe --format csv").rows()[0],
        "k,text,2,1,2,,,,"
    );
}

#[test]
fn rows_are_shaped_by_their_true_values() {
    assert_eq!(
        rows("k,v⏎a,1.0000001⏎b,1.0000004", "--by k --agg mean:v --top 1"),
        "b,1,1"
    );
    assert_eq!(
        rows(
            "v⏎1⏎0⏎0",
            "--agg m=mean(v) --derive t=m*3 --having m>0.3333333"
        ),
        "3,0.333333,1"
    );
    assert_eq!(
        ask("k,v,v⏎a,1,10", "--agg sum:2,sum:3").stdout,
        "count,sum_v,sum_v_2\n1,1,10\n"
    );
    assert_eq!(rows("count,v⏎1,1⏎1,1⏎9,1", "--by count --top 1"), "1,2");
    let weeks = "d,v\n2024-12-24,10\n2024-12-30,100\n2025-01-02,50\n2025-01-07,200\n";
    let changes = replay(
        weeks,
        "group --by year:d,week:d --agg sum:v --change --format csv",
    );
    assert_eq!(changes.rows()[3], "2025,2025-W02,1,200,300");
}

#[test]
fn shares_and_running_sums_count_within_a_key() {
    let table = "a,b,v⏎x,p,1⏎x,q,3⏎y,p,5";
    let flags = "--by a,b --agg sum:v --per a";
    assert_eq!(
        rows(table, &format!("{flags} --share")),
        "x,p,1,1,25 x,q,1,3,75 y,p,1,5,100"
    );
    assert_eq!(
        rows(table, &format!("{flags} --cumulative")),
        "x,p,1,1,1 x,q,1,3,4 y,p,1,5,5"
    );
    assert_eq!(
        rows(
            table,
            "--by a,b --agg sum:v --sort b:desc,sum_v:asc --cumulative --limit 2"
        ),
        "x,q,1,3,3 x,p,1,1,4"
    );
}

#[test]
fn what_a_pivot_or_a_share_cannot_show_is_told() {
    for (flags, told) in [
        ("--pivot b --share", "leaves out share_percent"),
        ("--pivot b --agg sum:v,max:v", "leaves out max_v"),
        ("--share --derive d=count*2 --sort d", "are of count"),
    ] {
        assert!(
            ask("a,b,v⏎x,p,1", &format!("--by a,b {flags}"))
                .stderr
                .contains(told),
            "{flags}"
        );
    }
}

#[test]
fn people_get_numeric_keys_in_numeric_order() {
    let shown = ask("n,v⏎10,1⏎9,1", "--by n");
    assert_eq!(shown.rows(), ["10,1", "9,1"]);
    let folder = Folder::new().with("input", "n,v\n10,1\n9,1\n");
    assert!(
        folder
            .run("group input --by n")
            .quietly()
            .starts_with("n   count\n9       1\n10 ")
    );
}

const SHOP: &str = "cat,n,paid,due,zip,sold,Unit Price⏎Toys,1,5,5.0,01000,2022-11-03,0.10⏎Beauty,2,7,6,1000,2022-12-01,2⏎\
    Salt or Pepper,3,1,2,1000.0,2023-01-01,3⏎,,,,,,4⏎O'Brien,5,9,,AB1,2023-01-02,5";

#[test]
fn conditions_mean_what_they_say() {
    for (condition, count) in [
        ("(cat=Toys or cat=Beauty) and n>1", 1),
        ("cat<>Toys", 4),
        ("cat=Toys && n>1 || n=5", 1),
        ("cat=Salt or Pepper", 1),
        ("cat=O'Brien Or cat = 'O''Brien'", 1),
        ("cat=", 1),
        ("cat~^(T|B) AND NOT (n=1)", 1),
        ("not n>1", 1),
        ("paid>due", 1),
        ("paid=`due`", 1),
        ("paid!=`due`", 4),
        ("paid>=due*2-5", 3),
        ("2<n", 2),
        ("2=5", 1),
        ("Unit Price=0.1", 1),
        ("Unit Price='0.10'", 1),
        ("Unit Price*2 between 4 and 8 and n is not null", 2),
        ("zip=1000", 2),
        ("zip=01000", 1),
        ("sold=2022-11", 1),
        ("month(sold)>=2022-12", 3),
        ("cat in (Toys, 'Beauty')", 2),
        ("cat not in (Toys)", 3),
        ("cat like '%e_'", 2),
        ("lower(cat)=lower('TOYS')", 1),
        ("if(n>2, paid, due)<6", 2),
        ("n%2=1", 3),
    ] {
        assert_eq!(
            passing(SHOP, condition),
            (count.to_string(), String::new()),
            "{condition}"
        );
    }
}

#[test]
fn a_condition_that_may_be_a_slip_is_told() {
    for (condition, told) in [
        ("paid=due", "paid=`due`"),
        ("cat=Toys or nn>5", "nn is no field"),
        ("cat=toys", "did you mean \"Toys\""),
        ("Unit Price='0.1'", "did you mean \"0.10\""),
        ("cat=Beatuy", "did you mean \"Beauty\""),
        ("cat!=Toys,Beauty", "cat not in ('Toys', 'Beauty')"),
    ] {
        assert!(passing(SHOP, condition).1.contains(told), "{condition}");
    }
    let wildcard = run("logs data/access.log --where ip!=192.0.2.*");
    assert!(wildcard.stderr.contains("ip not in ('192.0.2.0/24')"));
}

#[test]
fn keys_and_measures_may_be_computed_and_named() {
    let folder = Folder::new().with(
        "input",
        "address,qty,price\n\"1 Main St, Lyon\",2,1.5\n\"2 High St,Lyon \",1,4\n",
    );
    let mut command = crate::support::command(folder.path(), "group input --format csv");
    command.args(["--by", "town=trim(split_part(address, ',', 2))"]);
    command.args([
        "--agg",
        "revenue=sum(qty*price),sum:qty*price,many=mean(qty>1)",
        "--having",
        "sum(qty*price)>1",
    ]);
    let outcome: Outcome = command.output().unwrap().into();
    assert_eq!(
        outcome.quietly(),
        "town,count,revenue,sum_qty_price,many\nLyon,2,7,7,0.5\n"
    );
}

#[test]
fn addresses_of_pages_are_taken_apart() {
    let table = "u,v⏎/a/b.tar.gz?x=1&utm_source=big+caf%C3%A9#top,1⏎https://example.org,1";
    assert_eq!(
        rows(
            table,
            "--by extension(u) --agg max(param(u,\"utm_source\"))"
        ),
        ",1, gz,1,big café"
    );
}

#[test]
fn joins_follow_one_another() {
    let folder = Folder::new()
        .with(
            "input",
            "date,city,product,price\n2024-01-01,lyon,Tea,10\n2024-01-02,Oran,Jam,5\n",
        )
        .with("cities.csv", "name,land\nLyon,FR\nOran,DZ\n")
        .with("lands.csv", "code,name\nFR,France\nFR,Gaul\n");
    let joins = "--join cities.csv --on city=name --join lands.csv --on land=code --left --as l";
    let outcome = folder.replay(&format!(
        "ventes {joins} --by cities.name,l.name --format csv"
    ));
    assert_eq!(
        outcome.rows(),
        ["Lyon,France,10,1,10", "Lyon,Gaul,10,1,10", "Oran,,5,1,5"]
    );
    let ambiguous = folder.run(&format!("ventes input {joins} --by name"));
    assert!(ambiguous.failure(2).contains("cities.name or l.name"));
    let bare = folder.run("ventes input --join cities.csv --on city=name --join lands.csv");
    assert!(bare.failure(2).contains("needs its own --on"));
}

#[test]
fn a_mistake_names_its_place_and_a_form_that_works() {
    for (flags, said) in [
        ("--by substr(status)", "write substr(text, from, count)"),
        ("--by lowr(status)", "did you mean \"lower\""),
        ("--let x=1+lower(status)", "at character 3"),
        ("--where (amount>1", "at its end: expected )"),
        ("--where amount", "write FIELD OP VALUE"),
        ("--where amount>date", "amount is a number and date a date"),
        ("--agg sum(amount)/amount", "at character 13"),
        ("--by hour(date)", "no time of day"),
    ] {
        let outcome = run(&format!("group data/orders.csv {flags}"));
        assert!(outcome.failure(2).contains(said), "{outcome:?}");
    }
    for nested in ["(", "not ", "if(a=", "-", "abs(", "status=a or ("] {
        let outcome = run(&format!(
            "group data/orders.csv '--where={}1'",
            nested.repeat(5_000)
        ));
        assert!(
            outcome.failure(2).contains("nested 64 deep"),
            "{nested}: {outcome:?}"
        );
    }
}

#[test]
fn a_condition_guards_what_would_overflow() {
    let table = "k,x⏎a,2⏎b,1e200⏎";
    assert_eq!(rows(table, "--agg 'sum(if(x<1e9, x*x*x, 0))'"), "2,8");
    assert_eq!(
        rows(
            table,
            "--by k --agg x=max(x) --derive 'y=if(x>1e9, 0, x*x*x)'"
        ),
        "a,1,2,8 b,1,1e200,0"
    );
    assert_eq!(passing(table, "x>1e9 or x*x*x<9").0, "2");
    assert!(
        ask(table, "--agg 'sum(if(x>1e9, x*x*x, 0))'")
            .failure(1)
            .contains("overflows")
    );
}

#[test]
fn like_takes_an_escape_of_the_users_own() {
    let table = "k,t⏎a,5%⏎b,50⏎c,5!⏎";
    assert_eq!(passing(table, "t like '5!%' escape '!'").0, "1");
    assert_eq!(passing(table, "t not like '5!%' escape '!' and k>a").0, "2");
    assert_eq!(passing(table, "t like '5!!' escape '!'").0, "1");
}

#[test]
fn a_comparison_with_null_says_how_to_ask_for_a_missing_value() {
    let (count, warning) = passing("k,n⏎a,1⏎b,⏎", "n != null");
    assert_eq!(count, "2");
    assert!(warning.contains("write n is not null"), "{warning}");
}

#[test]
fn a_missing_text_has_no_place_in_the_order_of_texts() {
    let table = "k,t⏎1,a⏎2,⏎3,NULL⏎4,z⏎";
    assert_eq!(
        ["t<m", "t<=m", "not t<m"].map(|condition| passing(table, condition).0),
        ["1"; 3]
    );
}

#[test]
fn numbers_may_have_units() {
    let table = "size,status,took,race,at⏎999,200,0:00:01,5m,2024-01-01T10:04⏎1000,503,0:05:00,5m,2024-01-01T10:06⏎\
        1048576,599,1:30:00,1h,2024-01-01T10:09⏎";
    for (condition, count) in [
        ("size>=1kB", "2"),
        ("size=1MiB", "1"),
        ("status=5xx", "2"),
        ("status not in (2xx, 4xx)", "2"),
        ("took=5m", "1"),
        ("took between 2s and 1.5h", "2"),
        ("1h<took", "1"),
        ("race=5m", "2"),
    ] {
        assert_eq!(
            passing(table, condition),
            (count.to_owned(), String::new()),
            "{condition}"
        );
    }
    assert_eq!(
        rows(table, "--by bin(at,5m)"),
        "2024-01-01T10:00:00,1 2024-01-01T10:05:00,2"
    );
    assert_eq!(rows(table, "--by bin(size,1MB)"), "0,2 1000000,1");
    assert_eq!(rows(table, "--by race --having mean(took)>1h"), "1h,1");
    for flags in [
        "--where size>500ms",
        "--by bin(size,5m)",
        "--by race --having mean(size)>2s",
    ] {
        assert!(
            ask(table, flags)
                .failure(2)
                .contains("whose unit is not known"),
            "{flags}"
        );
    }
    let log =
        "1.2.3.4 - - [10/Oct/2025:13:55:36 +0000] \"GET / HTTP/1.1\" 503 1 \"-\" \"-\" 0.600\n";
    let slow = replay(
        log,
        "logs --where duration>500ms --where status=5xx --by ip --having p95<1s --select ip --format csv",
    );
    assert_eq!(slow.rows(), ["1.2.3.4"]);
}
