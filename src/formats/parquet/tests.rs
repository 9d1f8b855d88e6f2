//! The reader of usual pages gives the cells that the library's reader does, on drawn columns.

use std::sync::Arc;

use fastrand::Rng;
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type};
use parquet::file::metadata::ParquetMetaDataReader;
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::chunks::Chunks;
use super::column::{Chunk, Decoder};
use super::meaning::Meaning;
use crate::formats::bindings::Wanted;
use crate::input::Seekable;
use crate::value::column::{Column, Mask, ROWS};

const LEN: usize = 3000;

/// A file of one column, whose pages, dictionary and nulls are drawn.
fn written<T: DataType>(field: &str, rng: &mut Rng, value: impl Fn(i64) -> T::T) -> Seekable {
    let kinds = [3, 700, 1 << 30][rng.usize(..3)];
    let nulls_in_ten = [0, 1, 9][rng.usize(..3)];
    let levels = Vec::from_iter((0..LEN).map(|_| i16::from(rng.u8(..10) >= nulls_in_ten)));
    let filled = levels.iter().filter(|&&level| level == 1);
    let values = Vec::from_iter(filled.map(|_| value(rng.i64(-kinds..kinds))));
    let properties = WriterProperties::builder()
        .set_writer_version(
            [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0][rng.usize(..2)],
        )
        .set_compression([Compression::UNCOMPRESSED, Compression::SNAPPY][rng.usize(..2)])
        .set_dictionary_enabled(rng.u8(..4) > 0)
        .set_dictionary_page_size_limit([600, 1 << 20][rng.usize(..2)])
        .set_data_page_row_count_limit(rng.usize(50..1500))
        .set_write_batch_size(50);
    let schema = parse_message_type(&format!("message m {{ optional {field}; }}")).unwrap();
    let mut file =
        SerializedFileWriter::new(Vec::new(), schema.into(), Arc::new(properties.build())).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column
        .typed::<T>()
        .write_batch(&values, Some(&levels), None)
        .unwrap();
    column.close().unwrap();
    group.close().unwrap();
    Seekable::spool(&file.into_inner().unwrap()[..]).unwrap()
}

fn cell(cells: &Column, row: usize, block: &[u8]) -> Option<String> {
    cells.filled(Mask::ALL).has(row).then(|| match cells {
        Column::Numbers(numbers) => numbers.get(row).to_string(),
        _ => String::from_utf8_lossy(cells.texts().view(block).get(row)).into_owned(),
    })
}

/// Some batches are passed over, and of others only some rows are kept.
fn assert_same_cells(file: &Seekable, wanted: Wanted, rng: &mut Rng) {
    let metadata = ParquetMetaDataReader::new()
        .parse_and_finish(&Chunks::of_footer(file))
        .unwrap();
    let column = metadata.row_group(0).column(0);
    let chunk = || Chunk {
        file,
        read_size: 1000,
        metadata: column,
        rows: LEN,
        meaning: Meaning::of(column.column_descr()).unwrap(),
        is_ordered: true,
    };
    let mut block = Vec::new();
    let mut quick = Decoder::new(chunk(), wanted).unwrap();
    quick.prepare_dictionary(&mut block);
    let mut general = Decoder::general(chunk(), wanted);
    let [mut ours, mut theirs] = [(); 2].map(|()| Column::default());
    for first in (0..LEN).step_by(ROWS) {
        if rng.u8(..4) == 0 {
            continue;
        }
        let rows = first..LEN.min(first + ROWS);
        let keeps_all = rng.bool();
        let kept = Mask::first(rows.len()).filter(|_| keeps_all || rng.bool());
        quick.read(rows.clone(), kept, &mut ours).unwrap();
        general.read(rows, Mask::ALL, &mut theirs).unwrap();
        for row in kept {
            assert_eq!(
                cell(&ours, row, &block),
                cell(&theirs, row, &[]),
                "row {}",
                first + row
            );
        }
    }
}

#[test]
fn drawn_columns_are_read_as_the_library_reads_them() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        // The later entries of a dictionary may have more decimals than the first.
        let double = |n: i64| n as f64 / if n % 97 == 0 { 1000.0 } else { 10.0 };
        let text = |n: i64| ByteArray::from(format!("k{n}").into_bytes());
        for (file, wanted) in [
            (
                written::<Int64Type>("int64 a (DECIMAL(18,2))", rng, |n| n),
                Wanted::Number,
            ),
            (
                written::<Int64Type>("int64 a", rng, |n| n << 32),
                Wanted::Number,
            ),
            (
                written::<Int64Type>("int64 a (TIMESTAMP(MILLIS,true))", rng, |n| n * 999),
                Wanted::Time,
            ),
            (
                written::<Int32Type>("int32 a (DATE)", rng, |n| (n % 9000 + 10_000) as i32),
                Wanted::Date,
            ),
            (
                written::<DoubleType>("double a", rng, double),
                Wanted::Number,
            ),
            (
                written::<DoubleType>("double a", rng, |n| 1.0 / (n as f64 + 0.5)),
                Wanted::Number,
            ),
            (
                written::<ByteArrayType>("binary a (STRING)", rng, text),
                Wanted::Text,
            ),
        ] {
            assert_same_cells(&file, wanted, rng);
            assert_same_cells(&file, Wanted::Text, rng);
        }
    }
}
