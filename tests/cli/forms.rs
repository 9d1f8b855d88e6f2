//! Headers, types, sales columns and joins, each in a form that is easily misread.

use serde_json::json;

use crate::support::{Folder, Outcome, ROOT, command, replay};

fn case(arguments: &str) -> Outcome {
    let folder = format!("{ROOT}/tests/fixtures/forms");
    command(folder, arguments).output().unwrap().into()
}

/// `message` is a part of what stderr must say; if it is empty, stderr must be too.
#[track_caller]
fn assert_gives(outcome: &Outcome, rows: &str, message: &str) {
    assert_eq!(outcome.rows().join(" "), rows, "{}", outcome.stderr);
    let is_as_told =
        outcome.stderr.contains(message) && outcome.stderr.is_empty() == message.is_empty();
    assert!(is_as_told, "expected \"{message}\" in: {}", outcome.stderr);
}

#[track_caller]
fn check(arguments: &str, rows: &str, message: &str) {
    assert_gives(&case(&format!("{arguments} --format csv")), rows, message);
}

#[track_caller]
fn check_text(content: &str, arguments: &str, rows: &str, message: &str) {
    assert_gives(
        &replay(content, &format!("{arguments} --format csv")),
        rows,
        message,
    );
}

/// The name and the type of each column, from a run with nothing to say.
#[track_caller]
fn columns(file: &str) -> String {
    let outcome = case(&format!("describe {file} --format csv"));
    let rows = outcome.quietly().lines().skip(1);
    let described = rows.map(|row| Vec::from_iter(row.split(',').take(2)).join(":"));
    Vec::from_iter(described).join(" ")
}

#[test]
fn rows_that_only_resemble_totals_are_data() {
    check("group optional-column.csv --agg sum:seats", "8,207", "");
    check("group payouts.csv --agg sum:amount", "6,135.5", "");
    check("group named-total.csv --agg sum:sales", "4,253", "");
    check("group order-lines.csv --agg sum:qty", "8,9", "");
}

#[test]
fn a_first_row_that_is_unlike_the_others_is_the_header() {
    for (file, found) in [
        (
            "years-over-small",
            "country:text 2019:number 2020:number 2021:number",
        ),
        ("coded-headings", "DT1:number DT2:number DT3:number"),
        ("age-headings", "area:text 0-1:number 2-4:number 5-9:number"),
        (
            "month-headings",
            "shop:text 2008/Jan:number 2008/Feb:number",
        ),
        ("all-text", "speaker:text party:text topic:text"),
    ] {
        assert_eq!(columns(&format!("{file}.csv")), found);
    }
    assert!(
        case("describe all-text.csv -v")
            .stderr
            .contains("none of those cells comes again")
    );
}

#[test]
fn a_header_may_lack_its_corner_or_look_like_values() {
    for header_and_rows in [
        "01,0,1 | ,0,1\n0,7,5\n1,2,9\n",
        "1,x | \"\",x\n1,2.79\n2,2.93\n",
        "1,area | ,area\nAfrica,11506\nAsia,16988\n",
        "1,class,sex | ,class,sex\n1,first,man\n3,first,woman\n",
        "id,Freq12,Dollar12 | id,Freq12,Dollar12\n1,0,3\n2,4,1\n",
        "name,address1 | name,address1\nAda,12 High St\nBo,7 Elm Rd\n",
        "country,code,2019 | country,code,2019\nFrance,250,3.5\nPeru,604,2.5\n",
        "k,1800,1801,1802,1803 | k,1800,1801,1802,1803\na,,5,6,2\nb,,7,1,4\n",
        "1850,1860,1900,2001 | 1850,1860,1900,2001\n4,5,6,2\n9,7,1,4\n",
    ] {
        let (header, content) = header_and_rows.split_once(" | ").unwrap();
        let listed = replay(content, "group --rows --format csv");
        let rows = content.split_once('\n').unwrap().1;
        assert_eq!(listed.quietly(), format!("{header}\n{rows}"));
    }
}

#[test]
fn a_first_row_that_could_be_either_is_data_and_told() {
    for content in [
        "country,2019\nFrance,3.5\nPeru,2.5\n",
        "name,1,2,3,4\nAda,8,8,7,0\nBo,4,4,8,8\n",
        "id,10%,90%\n1,3.2,4.5\n2,3.1,4\n",
    ] {
        check_text(content, "group", "3", "may be a header");
    }
    check_text("3,5,8,9\n5,1,2,3\n", "group", "2", "");
}

#[test]
fn a_header_of_text_is_told_to_a_question_that_goes_by_position() {
    let shells = "ada,bash\nbo,zsh\ncy,zsh\n";
    check_text(shells, "group --by 2", "zsh,2", "taken for a header");
    check_text(shells, "group --by 2 --no-header", "bash,1 zsh,2", "");
    check_text(shells, "group --by 2 --header", "zsh,2", "");
    check_text(shells, "group --by bash", "zsh,2", "");
}

#[test]
fn a_first_row_that_is_like_the_others_is_data() {
    for content in [
        "Ada,Green\nBo,Labour\nCy,Green\n",
        "ada@example.org,Green\nbo@example.org,Labour\ncy@example.org,Whig\n",
        "SKU-1,Green\nSKU-20,Labour\nSKU-3,Whig\n",
        ",5\n2,7\n3,1\n",
        "Ada,NA\nBo,2\nCy,3\n",
        "Ada,2019,2020\nBo,2021,2022\nCy,2001,2007\n",
        "Ada,50-\nBo,20-\nCy,65-\n",
    ] {
        assert_eq!(
            replay(content, "group --format csv").rows(),
            ["3"],
            "{content}"
        );
    }
    let slip = replay("shop,sales\nNorth,1\nSouth,2\nEast,4\n", "group --by South");
    assert!(slip.failure(2).contains("the columns are: shop, sales"));
}

#[test]
fn rows_that_continue_the_header_are_left_out_and_counted() {
    check(
        "group units-row.csv --agg sum:depth",
        "3,60",
        "units-row.csv:2: a title or a note",
    );
    check(
        "group metadata-rows.csv --agg sum:2",
        "3,352.3",
        "(lines 2, 3, 4)",
    );
    for lower in [",Jan,Feb,Jan,Feb", "Shop,2023,2024,2023,2024"] {
        let content = format!("Shop,Sales,,Costs,\n{lower}\nNorth,1,2,3,4\nSouth,5,6,7,8\n");
        assert_eq!(
            replay(&content, "group --agg sum:3 --format csv").rows(),
            ["2,8"],
            "{lower}"
        );
    }
    // These may be a record's.
    check_text(
        "x,y\nerror,timeout\n7,8\n9,10\n",
        "group",
        "3",
        "line 2 has words",
    );
    check_text(
        "k,x,y\na,pending,late\nb,1,2\nc,3,4\n",
        "group",
        "3",
        "line 2 has words",
    );
}

#[test]
fn a_comment_may_open_named_members() {
    check("group comment-first.jsonl --agg sum:v", "2,3", "");
    check_text(
        "# exported by=hand\nk=a v=1\nk=b v=2\n",
        "group --agg sum:v",
        "2,3",
        "",
    );
}

#[test]
fn codes_are_text() {
    let file = "codes-like-numbers.csv";
    let listed = case(&format!("group {file} --rows --limit 1 --format jsonl"));
    let first: serde_json::Value = serde_json::from_str(listed.quietly()).unwrap();
    assert_eq!(
        first,
        json!({"snp": "rs1234", "band": "50-", "seat": "7E1", "options": "4,6", "version": "1.2.10"})
    );
    let versions = "k,v\na,1.2.10\nb,10.4.11\nc,2.0.1\n";
    check_text(versions, "group --select v", "1.2.10 10.4.11 2.0.1", "");
    check(
        &format!("group {file} --agg sum:options"),
        "3,8.4",
        "may be lists",
    );
    check(
        &format!("group {file} --agg sum:band"),
        "3,-135",
        "may be codes",
    );
    check_text(
        "k,v\na,50-\nb,20\nc,Rs5\nd,rs 1\n",
        "group --agg sum:v",
        "4,-24",
        "",
    );
    check_text(
        "k,v\na,\"4,6\"\nb,\"12,50\"\n",
        "group --agg sum:v",
        "2,17.1",
        "",
    );
}

#[test]
fn a_mark_is_missing_among_numbers_and_a_word_among_words() {
    check(
        "group none-is-a-value.csv --agg count:addon,distinct:addon",
        "4,4,3",
        "",
    );
    check(
        "group dots-for-missing.csv --agg sum:gdp",
        "6,20",
        "4 cells",
    );
    check_text("k,v\na,None\nb,2\nc,3\n", "group --agg count:v", "3,2", "");
    assert_eq!(
        case("describe dots-for-missing.csv --format csv")
            .quietly()
            .lines()
            .last(),
        Some("gdp,number,2,4,2,7.5,12.5,20,10")
    );
}

#[test]
fn dates_that_lack_a_century_or_a_year_are_told() {
    let born = case("group birth-years.csv --by year:born");
    assert!(
        born.stderr
            .contains("birth-years.csv:2: this year has two digits"),
        "{born:?}"
    );
    check_text(
        "d,n\n14/03/24,1\n25/11/99,1\n",
        "group --by year:d",
        "1999,1 2024,1",
        "",
    );
    let days = "d,n\nJun-15,1\nJun-16,1\nJun-30,1\n";
    check_text(days, "group --select d", "Jun-15 Jun-16 Jun-30", "");
    assert!(
        replay(days, "group --by year:d")
            .stderr
            .contains("days without one")
    );
}

#[test]
fn every_period_that_is_written_can_be_read() {
    check(
        "group quarters.csv --by year:quarter --agg sum:total",
        "2020,2,12 2021,1,9",
        "",
    );
    check("group quarters.csv --year 2021 --agg sum:total", "1,9", "");
    check(
        "ventes quarters.csv --by year",
        "2020,12,2,6 2021,9,1,9",
        "the one column that holds dates",
    );
    assert!(
        case("group quarters.csv --by month:quarter")
            .failure(1)
            .contains("is longer than the period")
    );
    let times = "at,n\n2019-12-30 23:59,1\n2021-01-03 00:05,2\n2024-07-01 12:30,4\n";
    for period in ["year", "quarter", "month", "week", "day", "hour", "minute"] {
        let question = format!("group --by at={period}(at) --agg n=sum:n --format csv");
        let written = replay(times, &question);
        assert_eq!(
            replay(written.quietly(), &question).quietly(),
            written.stdout
        );
    }
}

#[test]
fn another_code_page_is_named() {
    assert!(
        case("ventes polish.csv")
            .stderr
            .contains("--encoding windows-1250")
    );
    check(
        "ventes polish.csv --encoding windows-1250",
        "Poznań,20,1,20 Łódź,17.75,2,8.88",
        "",
    );
}

#[test]
fn describe_reports_a_column_that_mixes_decimal_marks() {
    let outcome = replay(
        "k;x;y\na;1.5;1.25\nb;1.200;2.5\nc;2,5;4\n",
        "describe --format csv",
    );
    assert_eq!(
        outcome.rows()[1..],
        ["x,mixed,3,0,3,,,,", "y,number,3,0,3,1.25,4,7.75,2.583333"]
    );
    assert!(
        outcome
            .stderr
            .contains("input:4: the column \"x\" is mixed"),
        "{outcome:?}"
    );
}

#[test]
fn the_columns_of_sales_are_found() {
    check(
        "ventes line-total.csv --by year",
        "2024,43.5,4,10.88",
        "total of its line",
    );
    check(
        "ventes gross-fee-net.csv",
        "2024,70,2,35",
        "\"Gross\", not \"Net\"",
    );
    check(
        "ventes italian.csv",
        "Pisa,5.25,1,5.25 Roma,12.5,1,12.5",
        "",
    );
    check("ventes soles.csv", "Cusco,20,1,20 Lima,12.5,1,12.5", "");
    check("ventes no-city.csv", "Cap,20,1,20 Mug,12,1,12", "");
    assert_eq!(case("ventes spaced-header.txt --json").json()["total"], 245);
    let statement = Folder::new()
        .with("input", "Name,Paid in,Balance\nAda,5,105\nBo,7,112\n")
        .run("ventes input");
    assert!(
        statement.failure(1).ends_with("'sum:Paid in'"),
        "{statement:?}"
    );
}

#[test]
fn a_column_of_signs_is_named_with_flags_that_work() {
    let warning = case("ventes debit-credit.csv").stderr;
    let after = |flag: &str| {
        warning
            .split_once(flag)
            .unwrap()
            .1
            .split('\'')
            .nth(1)
            .unwrap()
    };
    let credits = format!(
        "ventes debit-credit.csv --by year --where '{}'",
        after("--where")
    );
    check(&credits, "2024,330,2,165", "");
    let balance = format!(
        "ventes debit-credit.csv --by year --let '{}' --agg sum:net",
        after("--let")
    );
    check(&balance, "2024,430,3,143.33,230", "");
    let returns = "date,city,amount,kind\n2024-01-05,Lyon,5,Sale\n2024-01-06,Lyon,2,Refund\n";
    check_text(returns, "ventes", "Lyon,7,2,3.5", "--where kind=Sale");
    let cards = "date,city,amount,payment\n2024-01-05,Lyon,5,Debit\n2024-01-06,Lyon,7,Credit\n";
    check_text(cards, "ventes", "Lyon,12,2,6", "");
}

#[test]
fn the_items_of_an_order_have_its_city_and_one_amount() {
    check(
        "ventes order-lines.csv",
        "Lyon,42,2,21 Metz,24,2,12 Nice,65,4,16.25",
        "filled once an order",
    );
    assert_eq!(
        case("ventes order-lines.csv --by product --json").json()["total"],
        131
    );
    assert_eq!(
        case("ventes order-lines.csv --column amount=order_total --json").json()["total"],
        131
    );

    let mut orders = "order,note,total,city,item,qty,item_price\n".to_owned();
    for order in 0..300 {
        let city = ["Lyon", "\"Nice, port\""][order % 2];
        orders += &format!("#{order},\"ring,\r\ntwice\",9,{city},Mug,1,2\r\n");
        orders += &format!("#{order},,,,\"Cap\r\n,,1,\",1,3\r\n").repeat(order % 4);
    }
    let outcome = replay(orders, "ventes --format csv");
    assert_eq!(
        outcome.rows(),
        ["Lyon,750,300,2.5", "\"Nice, port\",1200,450,2.67"]
    );
}

#[test]
fn files_with_one_header_share_what_any_shows() {
    let header = "date\tcity\tamount\n";
    let folder = Folder::new()
        .with("t/a.tsv", format!("{header}01/02/2024\tLyon\t1.200\n"))
        .with("t/b.tsv", format!("{header}01/13/2024\tLyon\t2,5\n"));
    assert_gives(
        &folder.run("ventes t --by month --format csv"),
        "2024-01,1202.5,2,601.25",
        "",
    );
    assert_gives(
        &folder.run("group t --select date --format csv"),
        "2024-01-02 2024-01-13",
        "",
    );
}

#[test]
fn joins_match_by_value_and_tell_of_repeated_figures() {
    let join = "group join-sales.csv --join join-targets.csv";
    check(
        &format!("{join} --on region --by region --agg sum:target"),
        "North,2,200 South,1,50",
        "summed once for each match",
    );
    check(
        &format!("{join} --on region --by region --agg max:target,sum(amount*target)"),
        "North,2,100,2500 South,1,50,350",
        "",
    );
    check(
        &format!("{join} --on region --by amount --agg sum:target"),
        "10,1,100 15,1,100 7,1,50",
        "",
    );
    check(&format!("{join} --on day --agg sum:amount"), "3,32", "");

    let folder = Folder::new()
        .with("a", "id,v\n007,1\n8.0,2\n9,4\n")
        .with("b", "id,name\n7,Ada\n08,Bo\n9,Cy\n09,Di\n");
    let outcome =
        folder.run("group a --join b --on number:id=number:id --by name --agg sum:v --format csv");
    assert_gives(
        &outcome,
        "Ada,1,1 Bo,1,2 Cy,1,4 Di,1,4",
        "1 repeated key, such as \"9\"",
    );
}

#[test]
fn a_date_matches_its_midnight_and_its_digits() {
    let folder = Folder::new()
        .with("days", "day,n\n13/01/2024,1\n14/01/2024,2\n")
        .with(
            "midnights",
            "day,m\n2024-01-13 00:00,4\n2024-01-14 00:00,8\n",
        )
        .with("digits", "day,m\n20240113,4\n20240114,8\n");
    for other in ["midnights", "digits"] {
        for tables in [
            format!("days --join {other}"),
            format!("{other} --join days"),
        ] {
            let question = format!("group {tables} --on day --agg sum(n*m) --format csv");
            assert_gives(&folder.run(&question), "2,20", "");
        }
    }
}

#[test]
fn a_stored_type_is_kept() {
    let listed = replay(
        "{\"v\": \"1.10\", \"n\": 1.10}\n",
        "group --rows --format jsonl",
    );
    assert_eq!(listed.quietly(), "{\"v\": \"1.10\", \"n\": 1.1}\n");
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_keeps_its_strings_its_wall_clocks_and_its_durations() {
    let listed = case("group typed-strings.parquet --rows --format jsonl");
    assert!(listed.stdout.contains("\"1.10\""), "{listed:?}");
    assert!(
        listed
            .stderr
            .contains("is left out, since its type is not supported")
    );
    let days = case("group wall-clock.parquet --by day:at --tz Asia/Tokyo");
    assert!(days.stderr.contains("has no zone"), "{days:?}");
    assert_eq!(
        case("group wall-clock.parquet --select took --limit 1 --format csv").rows(),
        ["0.25"]
    );
}
