//! Tables and sales files on which a guess could go wrong: each gives the right result, or says what it took.

use crate::support::{Folder, Outcome, archives, replay};

/// `message` is a part of what stderr must say; if it is empty, stderr must be too.
#[track_caller]
fn check(content: &str, arguments: &str, rows: &str, message: &str) {
    let outcome = replay(content, &format!("{arguments} --format csv"));
    assert_eq!(
        outcome.rows().join(" "),
        rows,
        "{content}{}",
        outcome.stderr
    );
    assert!(
        outcome.stderr.contains(message) && outcome.stderr.is_empty() == message.is_empty(),
        "{content}{}",
        outcome.stderr
    );
}

fn total(content: &str) -> (f64, Outcome) {
    let outcome = replay(content, "ventes --json");
    (outcome.json()["total"].as_f64().unwrap(), outcome)
}

#[test]
fn a_header_is_never_overruled_by_position() {
    for (content, expected) in [
        (
            "date,product,unit price,quantity\n2024-01-05,Tea,12.50,2\n",
            25.0,
        ),
        (
            "Date,Description,Amount,Balance\n2024-01-05,Shop,-5.00,995.00\n",
            -5.0,
        ),
        ("date,city,amount,tax\n2024-01-05,Lyon,10,2\n", 10.0),
        (
            "fecha,ciudad,producto,precio\n2024-01-05,Vigo,Té,3.5\n",
            3.5,
        ),
        ("city,product,amount\nLyon,Tea,4\n", 4.0),
    ] {
        assert_eq!(total(content).0, expected, "{content}");
    }
}

#[test]
fn a_stated_total_comes_before_quantity_times_price() {
    for heading in [
        "total TTC",
        "Net Sales",
        "Total Revenue",
        "TotalPrice",
        "LINE_TOTAL",
    ] {
        let (sum, outcome) = total(&format!(
            "date;ville;produit;quantité;prix unitaire;{heading}\n13/01/2024;Lyon;Thé;3;2,00;7,20\n"
        ));
        assert_eq!(sum, 7.2, "{heading}: {}", outcome.stderr);
    }
    let both = replay(
        "date;ville;produit;Total HT;Total TTC\n13/01/2024;Lyon;Thé;6,00;7,20\n",
        "ventes",
    );
    assert!(
        ["Total HT", "Total TTC", "--column amount="]
            .iter()
            .all(|part| both.failure(1).contains(part)),
        "{both:?}"
    );
}

#[test]
fn the_date_of_a_sale_is_not_that_of_its_shipping() {
    for headings in [
        "OrderDate,Ship Date",
        "InvoiceDate,DueDate",
        "ORDERDATE,SHIPDATE",
        "Created at,Delivery date",
    ] {
        let outcome = replay(
            format!("{headings},City,product_id,Amount\n2024-01-30,2024-02-02,Lyon,Tea,5\n"),
            "ventes --by month,product --format csv",
        );
        assert_eq!(outcome.rows(), ["2024-01,Tea,5,1,5"]);
        assert!(
            outcome.stderr.contains(headings.split(',').next().unwrap()),
            "{outcome:?}"
        );
    }
}

#[test]
fn without_a_city_another_key_is_taken() {
    check(
        "date,country,product,amount\n2024-01-05,Peru,Tea,5\n",
        "ventes",
        "Peru,5,1,5",
        "",
    );
    check(
        "date,product,amount\n2024-01-05,Tea,5\n",
        "ventes",
        "Tea,5,1,5",
        "",
    );
    check("date,amount\n2024-01-05,5\n", "ventes", "2024,5,1,5", "");
    assert!(
        crate::support::Folder::new()
            .with("input", "date,product,amount\n2024-01-05,Tea,5\n")
            .replay_file("ventes --by city")
            .failure(1)
            .contains("date, product, amount")
    );
}

#[test]
fn currencies_are_not_added_up_in_silence() {
    let content = "date,city,product,amount,currency\n2024-01-05,Lyon,Tea,5,EUR\n2024-01-05,Lyon,Tea,900,JPY\n";
    check(content, "ventes", "Lyon,905,2,452.5", "JPY");
    check(
        content,
        "ventes --by currency",
        "EUR,5,1,5 JPY,900,1,900",
        "",
    );
    check(content, "ventes --where currency=EUR", "Lyon,5,1,5", "");
}

#[test]
fn the_well_known_sales_sets_need_no_flag() {
    for (content, expected) in [
        (
            "Row ID,Order ID,Order Date,Ship Date,Ship Mode,Customer ID,Customer Name,Segment,Country,City,State,Postal Code,Region,Product ID,Category,Sub-Category,Product Name,Sales,Quantity,Discount,Profit\n\
          1,CA-1,11/28/2016,12/1/2016,Second Class,AB-1,A B,Consumer,United States,Dover,Ohio,44622,East,FU-1,Furniture,Chairs,\"Chair, red\",261.96,2,0.2,41.91\n",
            261.96,
        ),
        (
            "InvoiceNo,StockCode,Description,Quantity,InvoiceDate,UnitPrice,CustomerID,Country\n500001,851A,RED MUG,6,12/21/2010 8:26,2.55,17001,France\nC500002,851A,RED MUG,-1,12/21/2010 9:41,2.55,,France\n",
            12.75,
        ),
        (
            "ORDERNUMBER,QUANTITYORDERED,PRICEEACH,ORDERLINENUMBER,SALES,ORDERDATE,STATUS,QTR_ID,MONTH_ID,YEAR_ID,PRODUCTLINE,MSRP,PRODUCTCODE,CUSTOMERNAME,PHONE,CITY,STATE,POSTALCODE,COUNTRY,TERRITORY,DEALSIZE\n\
          10001,30,100,2,3871.5,2/24/2003 0:00,Shipped,1,2,2003,Trains,95,S10_1,Toys Inc.,5550100,Reims,,51100,France,EMEA,Small\n",
            3871.5,
        ),
        (
            "Segment,Country, Product , Discount Band ,Units Sold,Manufacturing Price,Sale Price,Gross Sales,Discounts,  Sales ,COGS,Profit,Date,Month Number, Month Name ,Year\n\
          Government,Canada, Velo , Low ,100, $3.00 , $20.00 ,\" $2,000.00 \", $100.00 ,\" $1,900.00 \", $300.00 ,\" $1,600.00 \",2014-06-01,6, June ,2014\n",
            1900.0,
        ),
        (
            "Name,Email,Financial Status,Paid at,Currency,Subtotal,Shipping,Taxes,Total,Discount Amount,Created at,Lineitem quantity,Lineitem name,Lineitem price,Billing City,Shipping City,Refunded Amount\n\
          #1001,a@example.org,paid,2024-01-05 10:00:00 +0100,EUR,30.00,5.00,6.00,41.00,0.00,2024-01-05 09:59:00 +0100,2,Mug,10.00,Lyon,Lyon,0.00\n\
          #1001,a@example.org,,,,,,,,,2024-01-05 09:59:00 +0100,1,Tea,10.00,,,\n",
            30.0,
        ),
        (
            "id,Created date (UTC),Amount,Amount Refunded,Currency,Captured,Converted Amount,Converted Currency,Description,Fee,Status,Card Address City\n\
          ch_1,2024-01-05 10:00:00,25.00,0.00,eur,true,25.00,eur,Tea,0.60,Paid,Lyon\n",
            25.0,
        ),
    ] {
        let (sum, outcome) = total(content);
        assert_eq!(
            (sum, &outcome.json()["input"]["skipped"]),
            (expected, &0.into()),
            "{content}{}",
            outcome.stderr
        );
    }
}

#[test]
fn a_missing_cell_leaves_the_rest_of_its_row() {
    for mark in ["NA", "N/A", "n/a", "NULL", "#N/A", "\\N", "?"] {
        let content = format!("k,x,y\na,1,10\na,{mark},20\n{mark},2,{mark}\n");
        let outcome = replay(
            &content,
            "group --by k --agg sum:x,sum:y,distinct:x --having count>1 --format csv",
        );
        assert_eq!(
            (outcome.rows(), outcome.stderr.lines().count()),
            (vec!["a,2,1,30,1"], 1),
            "{outcome:?}"
        );
        assert!(outcome.stderr.contains("input:3: 2 cells"));
        assert!(
            replay(&content, "group --by k --format csv")
                .quietly()
                .contains(&format!("{mark},1"))
        );
    }
    check(
        "k,x\na,1\na,-999\n",
        "group --agg sum:x --null -999",
        "2,1",
        "1 cell",
    );
    check(
        "k,x\na,$5.00\na,$-\na, $ -   \n",
        "group --agg sum:x,count:x",
        "3,5,3",
        "",
    );
}

#[test]
fn rows_and_headers_of_other_widths() {
    let ragged = "shop,qty,note\nA,1\nB,2,late\nA,3\n";
    check(
        ragged,
        "group --by shop --agg sum:qty",
        "A,2,4 B,1,2",
        "input:2:",
    );
    check(ragged, "group --by note", "late,1", "2 bad lines");
    check(
        "shop,qty,extra\nA,1\nB,2\n",
        "group --agg sum:qty",
        "2,3",
        "one name more",
    );
    check(
        "shop,qty\n1,A,10\n2,B,20\n",
        "group --by shop --agg sum:qty",
        "A,1,10 B,1,20",
        "one name fewer",
    );
}

#[test]
fn quotes_of_every_style() {
    let ditto = "shop,note,qty\nA,late,1\nB,\",2\nC,ok,4\nD,\",8\nE,ok,16\n";
    check(ditto, "group --agg sum:qty", "3,25", "--quote none");
    check(ditto, "group --agg sum:qty --quote none", "5,31", "");
    check(
        "item,qty\n\"Lamp \\\"Luna\\\", red\",2\n",
        "group --by item --agg sum:qty",
        "\"Lamp \"\"Luna\"\", red\",1,2",
        "",
    );
    check(
        "path,qty\n\"C:\\\",2\n\"D:\\\",3\n",
        "group --by path --agg sum:qty",
        "C:\\,1,2 D:\\,1,3",
        "",
    );
    check(
        "item, note, qty\nMug, \"big, red\", 2\n",
        "group --by item --agg sum:qty",
        "Mug,1,2",
        "",
    );
    check(
        "\"size, cm\",n\n5,2\n",
        "group --by 'size, cm' --agg 'sum:n,max:size, cm'",
        "5,1,2,5",
        "",
    );
}

#[test]
fn what_is_data_and_what_is_not() {
    check(
        "metric,shop,value\nrevenue,A,100\n# of orders,A,7\n",
        "group --agg sum:value",
        "2,107",
        "",
    );
    check(
        "Name,Status,Total\n#1001,paid,10.00\n#1002,paid,20.00\n",
        "group --by 2",
        "paid,2",
        "",
    );
    check(
        "country,2022,2023\nPeru,10,20\nChad,1,2\n",
        "group --by 1 --agg sum:3",
        "Chad,1,2 Peru,1,20",
        "",
    );
    // Its numbers are no sums, so it may be the oil company.
    let totalled = "region,units,amount\nNorth,1,10\nSouth,2,15\nTotal,4,35\n";
    check(
        totalled,
        "group --agg sum:amount",
        "3,60",
        "input:4: this row is labelled as a total",
    );
    check(
        "region,shop,amount\nNorth,A,10\nTotal,,10\n",
        "group --agg sum:amount",
        "1,10",
        "input:3: a row of totals was left out",
    );
    check(totalled, "group --agg sum:amount --keep-totals", "3,60", "");
    let subtotalled = replay(
        "region,amount\nNorth,10\nNorth Total,10\nSouth,20\n",
        "group --agg sum:amount",
    );
    assert!(subtotalled.stderr.contains("input:3:"), "{subtotalled:?}");
}

#[test]
fn dates_and_numbers_in_further_forms() {
    let short = "d,n\n24-03-05,1\n24-03-28,1\n";
    assert!(
        replay(short, "group --by year:d")
            .stderr
            .contains("--date-order ymd")
    );
    check(
        short,
        "group --by day:d --date-order ymd",
        "2024-03-05,1 2024-03-28,1",
        "",
    );
    check(
        "a,b\n1/2/2024,1/13/2024\n",
        "group --by day:a",
        "2024-01-02,1",
        "",
    );
    check("k,p\na,12.5%\n", "group --agg sum:p", "1,12.5", "");
    check("d,n\nJan-24,1\n", "group --by month:d", "2024-01,1", "");
    check(
        "d,n\n\"1/22/2023, 12:33 PM\",1\n",
        "group --by hour:d",
        "2023-01-22T12,1",
        "",
    );
    check(
        "d,n\n1709640000,1\n",
        "group --by day:d",
        "2024-03-05,1",
        "Unix time",
    );
    check(
        "d,n\n45356,1\n",
        "group --by day:d",
        "2024-03-05,1",
        "spreadsheet",
    );
}

#[test]
fn archives_with_padding_or_a_long_window_are_read_and_others_are_named() {
    let content = "k,n\na,1\n";
    let mut long = zstd::Encoder::new(Vec::new(), 1).unwrap();
    long.window_log(31)
        .and_then(|()| std::io::Write::write_all(&mut long, content.as_bytes()))
        .unwrap();
    let padded = archives(content)
        .into_iter()
        .filter(|(name, _)| ["gzip", "bzip2"].contains(name))
        .map(|(_, archive)| [archive, vec![0; 700]].concat());
    for archive in padded.chain([long.finish().unwrap()]) {
        assert_eq!(
            replay(archive, "group --agg sum:n --format csv").quietly(),
            "count,sum_n\n1,1\n"
        );
    }
    for (bytes, name) in [
        (&b"\x04\x22\x4D\x18\x64\x40\xa7"[..], "an LZ4 archive"),
        (b"\xFF\x06\0\0sNaPpY\x01", "a Snappy archive"),
        (b"\0\0\0\x08\0\0\0\x0a\x08\x1ck,n\na,1\n", "Hadoop's Snappy"),
        (b"\0\0\0\x08\0\0\0\x09\x80k,n\na,1\n", "Hadoop's LZ4"),
    ] {
        assert!(
            Folder::new()
                .with("input", bytes)
                .run("group input")
                .failure(1)
                .contains(name),
            "{name}"
        );
    }
}

#[test]
fn a_quote_or_a_tab_is_seen_after_padded_rows_that_end_a_batch() {
    let rows = ["1 a\n".repeat(248), "1   a\n".repeat(8)].concat();
    for last in ["1 \"a\"", "1 a\t"] {
        check(
            &format!("n k\n{rows}{last}\n"),
            "group --by k --agg sum:n",
            "a,257,257",
            "",
        );
    }
}

#[test]
fn a_json_line_cut_after_null_is_faulted_at_its_own_end() {
    let content = "{\"k\":\"a\"}\n{\"k\":null\n{\"k\":\"a\"}\n";
    check(
        content,
        "group --by k",
        "a,2",
        "expected , or } at column 10",
    );
}
