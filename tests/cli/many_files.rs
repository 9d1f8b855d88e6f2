//! Files that open alike share one detection, and each must still come out as it would alone.

use crate::support::Folder;

#[test]
fn a_file_is_read_the_same_after_another_as_alone() {
    let rows = |row: &str| row.repeat(60);
    let first = format!("k,d,v\n{}", rows("a,2024-03-05,1.5\n"));
    let others = [
        rows("b,2024-03-05,2\n"),
        rows("b, 2024-03-05, 2\n"),
        rows("\"b\\\"\",2024-03-05,2\n"),
        rows("b,03/05/2024,2\n") + "b,03/25/2024,2\n",
        rows("b,45356,2\n"),
        rows("b,2024-03-05,\"2,5\"\n") + "b,2024-03-05,\"1,200\"\n",
        rows("b,2024-03-05,2,\n"),
        rows("b,2024-03-05,25\n") + ",,1500\n",
        rows("b,2024-03-05,25\n") + ",,\nSource: a survey,,\n",
    ];
    for other in others {
        let folder = Folder::new()
            .with("1.csv", &first)
            .with("2.csv", format!("k,d,v\n{other}"));
        let question = "--by k,month:d --agg sum:v --where k!=a --format csv -q";
        let alone = folder.run(&format!("group 2.csv {question}"));
        assert_eq!(alone.rows().len(), 1, "{other}");
        assert_eq!(
            folder.run(&format!("group 1.csv 2.csv {question}")),
            alone,
            "{other}"
        );
    }
}
