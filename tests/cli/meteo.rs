//! GHCN-Daily files.

use serde_json::json;

use crate::support::{replay, run};

const READINGS: &str = "USC00000001,20230702,TMAX,350,,,7,0700\n\
                        USC00000001,20230701,TMAX,350,,,7,0700\n\
                        USC00000001,20230703,TMAX,349,,,7,0700\n\
                        FRM00000002,20230701,TMAX,4820,,X,E,\n\
                        FRM00000002,20230702,TMAX,301,,,E,\n\
                        FRM00000002,20230702,TMIN,-9999,,,E,\n\
                        FRM00000002,20230102,TMIN,-13,,,E,\n\
                        FRM00000002,20230102,PRCP,9000,,,E,\n";

#[test]
fn tenths_become_degrees_and_a_station_ranks_once_on_its_earliest_day() {
    let expected = json!({
        "tmin": {"count": 1, "mean": -1.3, "min": -1.3, "max": -1.3},
        "tmax": {"count": 4, "mean": 33.75, "min": 30.1, "max": 35},
        "flagged": 1,
        "hottest": [
            {"station": "USC00000001", "celsius": 35, "date": "2023-07-01"},
            {"station": "FRM00000002", "celsius": 30.1, "date": "2023-07-02"},
        ],
        "coldest": [{"station": "FRM00000002", "celsius": -1.3, "date": "2023-01-02"}],
        "input": {"files": 1, "lines": 8, "records": 8, "skipped": 0, "left_out": 0},
    });
    assert_eq!(replay(READINGS, "meteo --json").json(), expected);
}

#[test]
fn flagged_readings_can_be_kept() {
    assert_eq!(
        replay(READINGS, "meteo --json --keep-flagged").json()["tmax"]["max"],
        482
    );
}

#[test]
fn a_mirror_may_add_a_header() {
    let headed = format!("ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n{READINGS}");
    assert_eq!(
        replay(headed, "meteo --format csv").quietly(),
        replay(READINGS, "meteo --format csv").quietly()
    );
}

#[test]
fn an_element_may_be_padded() {
    assert_eq!(
        replay(READINGS.replacen("TMAX", " TMAX ", 1), "meteo").quietly(),
        replay(READINGS, "meteo").quietly()
    );
}

#[test]
fn rows_can_be_grouped_and_filtered() {
    assert_eq!(
        replay(READINGS, "meteo --by country,month --format csv").quietly(),
        "country,month,count,tmin_mean,tmax_mean,tmin_min,tmax_max\n\
         FR,2023-01,1,-1.3,,-1.3,\nFR,2023-07,1,,30.1,,30.1\nUS,2023-07,3,,34.97,,35\n"
    );
    assert_eq!(
        replay(
            READINGS,
            "meteo --by day --format csv --where country=US --since 2023-07-03"
        )
        .rows(),
        ["2023-07-03,1,,34.9,,34.9"]
    );
}

#[test]
fn the_station_list_adds_names() {
    let report = run("meteo data/meteo.csv --stations data/stations.txt --json --top 1").json();
    assert_eq!(
        report["hottest"],
        json!([{"station": "MOX00000003", "name": "OASIS DU SUD", "celsius": 46.1, "date": "2023-07-15"}])
    );
}

#[test]
fn a_value_that_is_no_number_is_a_bad_line() {
    let outcome = replay(
        format!("{READINGS}FRM00000002,20230103,TMIN,1.5,,,E,\n"),
        "meteo",
    );
    assert!(
        outcome
            .stderr
            .starts_with("input:9: value \"1.5\" is not a whole number\n")
    );
}
