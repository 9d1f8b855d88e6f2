//! Windows, gaps and subtotals over a table whose rows are the input. Its length picks the question.
#![no_main]

mod program;

/// Spaces part the arguments, so within an expression tabs stand for them.
const COMMANDS: [&str; 7] = [
    "group --rows --having rank()\tover(partition\tby\tk\torder\tby\tv\tdesc)<=2",
    "group --rows --derive x=lag(v,2)\tover(partition\tby\tk\torder\tby\td) --sort x",
    "group --rows --derive x=mean(v)\tover(order\tby\tk\trows\tbetween\t2\tpreceding\tand\t1\tfollowing)",
    "group --rows --derive x=min(k)\tover(order\tby\tv) --derive y=ntile(3)\tover(order\tby\td)",
    "group --by k,year:d --agg sum:v --fill --change --cumulative",
    "group --by k,month:d --agg median:v --rollup --share",
    "group --by k,v --derive x=dense_rank()\tover(partition\tby\tk\torder\tby\tcount) --top 2 --per k",
];

libfuzzer_sys::fuzz_target!(|rows: &[u8]| {
    let table = [b"k,v,d\na,1,2024-01-05\nb,2.5,2024-03-01\n", rows].concat();
    program::check(&COMMANDS, &table);
});
