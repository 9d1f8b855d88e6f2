//! BAAC files and commune tables.

use serde_json::json;

use crate::support::{Folder, replay, run, windows_1252};

#[test]
fn each_insee_rule_gives_its_code() {
    for (year, dep, com, code) in [
        ("13", "201", "004", "2A004"),
        ("13", "202", "33", "2B033"),
        ("13", "974", "416", "97416"),
        ("13", "974", "016", "97416"),
        ("18", "976", "611", "97611"),
        ("13", "750", "016", "75116"),
        ("13", "750", "116", "75116"),
        ("5", "060", "088", "06088"),
        ("5", "60", "88", "06088"),
        ("9", "120.0", "202.0", "12202"),
        ("2019", "6", "6088", "06088"),
        ("2019", "60", "60057", "60057"),
        ("2022", "2A", "2A004", "2A004"),
        ("2022", "974", "97416", "97416"),
    ] {
        let outcome = replay(
            format!("Num_Acc,an,dep,com\n1,{year},{dep},{com}\n"),
            "accidents --format csv",
        );
        assert_eq!(
            outcome.quietly(),
            format!("insee,commune,postal_codes,count\n{code},,,1\n"),
            "{year} {dep} {com}"
        );
    }
}

#[test]
fn yearly_files_of_every_layout_go_together() {
    let folder = Folder::new()
        .with("in/2008.csv", windows_1252("Num_Acc,an,mois,com,adr,dep\n1,8,1,88,\"3, allée d'Été\",60\n"))
        .with("in/2009.csv", "Num_Acc\tan\tmois\tcom\tadr\tdep\n1\t9\t1\t88\tquai, nord\t60\n")
        .with("in/2015.csv", ",Num_Acc,an,mois,com,adr,dep\n0,1,15,1,88.0,,60\n")
        .with("in/2022.csv", "\"Accident_Id\";\"mois\";\"an\";\"dep\";\"com\";\"adr\"\n\"1\";\"1\";\"2022\";\"06\";\"06088\";\"a;b\"\n");
    assert_eq!(
        folder.run("accidents in --format csv").quietly(),
        "insee,commune,postal_codes,count\n06088,,,4\n"
    );
    assert_eq!(
        folder
            .run("accidents in --format csv --by year --since 2009")
            .rows(),
        ["2009,1", "2015,1", "2022,1"]
    );
}

#[test]
fn every_commune_table_names_a_commune_once() {
    let tables = [
        "INSEE_COM;NOM_COM;Code_postal\n06088;NICE;06100\n06088;NICE;06000\n06088;NICE;06000\n",
        "Code_postal;Nom_commune;Ligne_5;Code_commune_INSEE\n6100;NICE;;6088\n6000;NICE;CIMIEZ;6088\n",
        "#Code_commune_INSEE;Nom_de_la_commune;Code_postal;Libellé\n06088;NICE;06000;NICE\n06088;NICE;06100;NICE\n",
    ];
    for table in tables {
        let accidents = "Num_Acc,an,dep,com\n1,13,60,88\n2,13,60,88\n3,13,130,55\n4,13,590,999\n";
        let report = Folder::new()
            .with("input", accidents)
            .with("table", table)
            .replay("accidents --communes table --json")
            .json();
        let rows = json!([
            {"insee": "06088", "commune": "NICE", "postal_codes": ["06000", "06100"], "count": 2},
            {"insee": "13055", "commune": "MARSEILLE", "postal_codes": [], "count": 1},
            {"insee": "59999", "commune": null, "postal_codes": [], "count": 1},
        ]);
        assert_eq!(
            (&report["accidents"], &report["unmatched"], &report["rows"]),
            (&json!(4), &json!(1), &rows)
        );
    }
}

#[test]
fn districts_fold_into_their_cities() {
    let codes = [
        "75101", "75120", "69381", "69389", "69123", "13201", "13216", "13055", "13217",
    ];
    let file = "Num_Acc;an;dep;com\n".to_owned()
        + &codes
            .map(|code| format!("1;2020;{};{code}\n", &code[..2]))
            .concat();
    assert_eq!(
        replay(file, "accidents --by city --format csv").rows(),
        ["13055,,,3", "69123,,,3", "75056,,,2", "13217,,,1"]
    );
}

#[test]
fn accidents_can_be_grouped_and_filtered() {
    let rows = |flags: &str| {
        run(&format!("accidents data/accidents --format csv {flags}"))
            .rows()
            .join(" ")
    };
    assert_eq!(rows("--by department"), "06,3 75,3 2A,2 13,1 59,1 974,1");
    assert_eq!(
        rows("--by month --where department=75 --sort month"),
        "2018-02,1 2018-06,1 2022-04,1"
    );
}

#[test]
fn an_accident_without_a_commune_is_still_counted() {
    let outcome = replay(
        "Num_Acc,an,dep,com\n1,13,60,\n",
        "accidents --by department --format csv",
    );
    assert_eq!(outcome.rows(), ["06,1"]);
    assert_eq!(
        outcome.stderr,
        "rddtool: warning: input:2: an accident has no valid commune; it is counted, without a code\n"
    );
}
