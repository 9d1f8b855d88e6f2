//! The project's decoders of Snappy and of gzip, beside the crates' that they stand in for: `cargo bench --bench decoders`.

// They are private to the library, so their files are compiled again here.
#[allow(unused)]
#[path = "../src/input/gzip/mod.rs"]
mod gzip;
#[allow(unused)]
#[path = "../src/simd/mod.rs"]
mod simd;
#[path = "../src/formats/parquet/snappy.rs"]
mod snappy;

use std::io::{self, Write};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use fastrand::Rng;

fn page(mut value: impl FnMut(&mut Rng) -> Vec<u8>) -> Vec<u8> {
    let mut rng = Rng::with_seed(1);
    (0..100_000).flat_map(|_| value(&mut rng)).collect()
}

fn snappy_pages(criterion: &mut Criterion) {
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

fn gzip_archives(criterion: &mut Criterion) {
    let sales = page(|rng| {
        let (day, city, cents) = (rng.u8(1..29), rng.u16(..400), rng.u32(..100_000));
        format!(
            "2024-03-{day:02},town_{city},product_{},{}.{:02}\n",
            rng.u8(..50),
            cents / 100,
            cents % 100
        )
        .into()
    });
    let events = page(|rng| format!("{:032x},{}\n", rng.u128(..), rng.f64()).into());
    for (name, text) in [("sales", sales), ("events", events)] {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        encoder.write_all(&text).unwrap();
        let archive = encoder.finish().unwrap();
        let mut out = vec![0; text.len()];
        let mut read = |decoder: &mut dyn io::Read| decoder.read_exact(&mut out).unwrap();
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Bytes(text.len() as u64));
        group.bench_function("rddtool", |bench| {
            bench.iter(|| read(&mut gzip::GzipDecoder::new(&archive[..])))
        });
        group.bench_function("flate2", |bench| {
            bench.iter(|| read(&mut flate2::bufread::GzDecoder::new(&archive[..])))
        });
    }
}

criterion_group!(benches, snappy_pages, gzip_archives);
criterion_main!(benches);
