//! The project's Snappy decoder beside the `snap` crate's, on pages such as Parquet has: `cargo bench --bench snappy`.

#[path = "../src/formats/parquet/snappy.rs"]
mod snappy;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use fastrand::Rng;

fn page(mut value: impl FnMut(&mut Rng) -> Vec<u8>) -> Vec<u8> {
    let mut rng = Rng::with_seed(1);
    (0..100_000).flat_map(|_| value(&mut rng)).collect()
}

fn decoders(criterion: &mut Criterion) {
    let integers = page(|rng| rng.u64(..10_000_000).to_le_bytes().into());
    let prices = page(|rng| (f64::from(rng.u32(..100_000)) / 100.0).to_le_bytes().into());
    let ids = page(|rng| format!("\x20\0\0\0{:032x}", rng.u128(..)).into());
    for (name, mut page) in [("integers", integers), ("prices", prices), ("ids", ids)] {
        let stream = snap::raw::Encoder::new().compress_vec(&page).unwrap();
        let (len, elements) = snappy::split(&stream).unwrap();
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Bytes(len as u64));
        group.bench_function("rddtool", |bench| {
            bench.iter(|| snappy::decompress(elements, &mut page).unwrap())
        });
        group.bench_function("snap", |bench| {
            bench.iter(|| {
                snap::raw::Decoder::new()
                    .decompress(&stream, &mut page)
                    .unwrap()
            })
        });
    }
}

criterion_group!(benches, decoders);
criterion_main!(benches);
