//! Takes 100 names through the core operations: `cargo run --example names`.

use rddtool::rdd;

/// Ten names to a line.
const NAMES: [&str; 10] = [
    "Adam Amal Amine Anna Aya Badr Basma Bruno Camille Chloé",
    "Clara Driss Dounia Elias Emma Farah Félix Ghita Hamza Hugo",
    "Ilyas Imane Inès Jade Jamal Jules Karim Kenza Léa Leïla",
    "Lina Louis Malak Manon Mehdi Nadia Nora Omar Paul Rania",
    "Reda Rim Salma Sara Simon Sofia Tarik Théo Yassine Zoé",
    "Adam Adam Amal Amine Anna Aya Aya Camille Clara Emma",
    "Emma Farah Hamza Hugo Imane Inès Jade Karim Léa Lina",
    "Louis Malak Mehdi Nadia Nora Omar Paul Rania Reda Rim",
    "Salma Salma Sara Sara Sara Simon Sofia Yassine Zoé Adam",
    "Amine Aya Hugo Imane Léa Mehdi Omar Salma Sofia Zoé",
];

fn main() -> rdd::Result<()> {
    let names = rdd::parallelize(NAMES)
        .flat_map(|line| line.split(' '))
        .cache();
    let with_a = names.filter(|name| name.starts_with('A'));
    let with_s = names.filter(|name| name.starts_with('S'));
    let counts = with_a
        .union(&with_s)
        .map(|name| (name, 1))
        .reduce_by_key(|a, b| a + b);
    let everyone = rdd::parallelize([("(all names)", names.count()?)]);

    for (name, count) in counts.union(&everyone).sort_by_key().collect()? {
        println!("{name} {count}");
    }
    Ok(())
}
