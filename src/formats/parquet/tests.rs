//! The quick ways of reading give what the library does, on drawn columns and on drawn Snappy streams.

use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use fastrand::Rng;
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type};
use parquet::file::metadata::ParquetMetaDataReader;
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::column::{ColumnChunk, ColumnDecoder};
use super::range_reader::RangeReader;
use super::snappy;
use super::value_type::ValueType;
use crate::formats::bindings::TargetType;
use crate::formats::{SlotCondition, SlotRange};
use crate::input::Seekable;
use crate::value::column::{Column, Mask, ROWS};
use crate::value::numeric::Number;
use crate::value::predicate::Predicate;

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

/// The cells of a whole column, as the library's reader gives them.
fn all_cells(mut decoder: ColumnDecoder) -> Vec<Option<String>> {
    let mut all = Vec::new();
    let (mut cells, mut block) = (Column::default(), Vec::new());
    for first in (0..LEN).step_by(ROWS) {
        let window = first..LEN.min(first + ROWS);
        decoder.keep_all(&window).unwrap();
        decoder.fill(&mut block, &mut cells).unwrap();
        all.extend((0..window.len()).map(|row| cell(&cells, row, &block)));
    }
    all
}

fn number(cell: &str) -> Number {
    let mark = Default::default();
    crate::value::number::general(cell.as_bytes(), mark, &mut Default::default()).unwrap()
}

/// A condition that some of the `cells` meet.
fn drawn_condition(cells: &[Option<String>], wanted: TargetType, rng: &mut Rng) -> SlotCondition {
    if wanted == TargetType::Text {
        let pattern = format!("{}$", rng.u8(..10)).try_into().unwrap();
        return SlotCondition::AnyOf(vec![
            Predicate::Pattern(pattern),
            Predicate::Equal("k1".into()),
        ]);
    }
    let values = Vec::from_iter(cells.iter().flatten().map(|cell| number(cell)));
    let [least, most] = [(); 2].map(|()| {
        let end = *rng.choice(&values).unwrap();
        [Bound::Included(end), Bound::Excluded(end), Bound::Unbounded][rng.usize(..3)]
    });
    SlotCondition::Range(SlotRange { least, most })
}

fn meets(cell: &str, condition: &SlotCondition) -> bool {
    match condition {
        SlotCondition::Range(range) => (range.least, range.most).contains(&number(cell)),
        SlotCondition::AnyOf(tests) => tests.iter().any(|test| test.accepts_text(cell.as_bytes())),
    }
}

/// Some windows are passed over, and of others some rows are gathered. Returns how many rows a drawn filter drops.
fn assert_same_cells(file: &Seekable, wanted: TargetType, rng: &mut Rng) -> usize {
    let metadata = ParquetMetaDataReader::new()
        .parse_and_finish(&RangeReader::of_footer(file))
        .unwrap();
    let column = metadata.row_group(0).column(0);
    let chunk = || ColumnChunk {
        file,
        read_size: 1000,
        metadata: column,
        rows: LEN,
        value_type: ValueType::of(column.column_descr()).unwrap(),
        is_ordered: true,
    };
    let expected = all_cells(ColumnDecoder::general(chunk(), wanted));
    assert_eq!(
        all_cells(ColumnDecoder::new(chunk(), wanted).unwrap()),
        expected
    );

    let condition = drawn_condition(&expected, wanted, rng);
    let mut quick = ColumnDecoder::new(chunk(), wanted).unwrap();
    quick.add_condition(&condition);
    let (mut cells, mut block) = (Column::default(), Vec::new());
    let mut gathered = Vec::new();
    let mut dropped = 0;
    for first in (0..LEN).step_by(ROWS) {
        let window = first..LEN.min(first + ROWS);
        let all = Mask::first(window.len());
        if rng.u8(..4) > 0 {
            for row in all - quick.filter(&window, all).unwrap() {
                let cell = expected[first + row].as_deref();
                assert!(
                    !cell.is_some_and(|cell| meets(cell, &condition)),
                    "{cell:?} {condition:?}"
                );
                dropped += usize::from(cell.is_some());
            }
            let mut rows = all.filter(|_| rng.u8(..3) == 0).select().to_vec();
            rows.truncate(ROWS - gathered.len());
            quick.keep(&window, &rows).unwrap();
            gathered.extend(rows.iter().map(|&row| first + usize::from(row)));
        }
        if rng.u8(..3) == 0 {
            quick.fill(&mut block, &mut cells).unwrap();
            for (place, row) in gathered.drain(..).enumerate() {
                assert_eq!(cell(&cells, place, &block), expected[row], "row {row}");
            }
        }
    }
    dropped
}

#[test]
fn drawn_columns_are_read_as_the_library_reads_them() {
    let mut dropped = [0; 9];
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        // The later entries of a dictionary may have more decimals than the first.
        let double = |n: i64| n as f64 / if n % 97 == 0 { 1000.0 } else { 10.0 };
        let text = |n: i64| ByteArray::from(format!("k{n}").into_bytes());
        let columns = [
            (
                written::<Int64Type>("int64 a (TIMESTAMP(NANOS,true))", rng, |n| n * 99_999_999),
                TargetType::Time,
            ),
            (
                written::<Int64Type>("int64 a (TIMESTAMP(MILLIS,true))", rng, |n| {
                    n % 9000 * 7_200_000
                }),
                TargetType::Date,
            ),
            (
                written::<Int64Type>("int64 a (DECIMAL(18,2))", rng, |n| n),
                TargetType::Number,
            ),
            (
                written::<Int64Type>("int64 a", rng, |n| n << 32),
                TargetType::Number,
            ),
            (
                written::<Int64Type>("int64 a (TIMESTAMP(MILLIS,true))", rng, |n| n * 999),
                TargetType::Time,
            ),
            (
                written::<Int32Type>("int32 a (DATE)", rng, |n| (n % 9000 + 10_000) as i32),
                TargetType::Date,
            ),
            (
                written::<DoubleType>("double a", rng, double),
                TargetType::Number,
            ),
            (
                written::<DoubleType>("double a", rng, |n| 1.0 / (n as f64 + 0.5)),
                TargetType::Number,
            ),
            (
                written::<ByteArrayType>("binary a (STRING)", rng, text),
                TargetType::Text,
            ),
        ];
        for ((file, wanted), dropped) in columns.iter().zip(&mut dropped) {
            *dropped += assert_same_cells(file, *wanted, rng);
            assert_same_cells(file, TargetType::Text, rng);
        }
    }
    assert!(dropped.iter().all(|&dropped| dropped > LEN), "{dropped:?}");
}

#[test]
fn integers_are_spelt_as_they_are_displayed() {
    let mut values = super::values::StoredValues::new(ValueType::Decimal(0));
    let powers = (0..19).map(|exponent| 10i64.pow(exponent));
    values.integers = powers
        .flat_map(|power| [power, power - 1, -power])
        .collect();
    values.integers.extend([i64::MIN, i64::MAX]);
    let (mut text, mut ranges) = (vec![b'x'], Vec::new());
    values.format_all(&mut text, &mut ranges);
    for (integer, (start, len)) in values.integers.iter().zip(ranges) {
        assert_eq!(
            text[start as usize..][..len as usize],
            *integer.to_string().as_bytes()
        );
    }
}

fn unsnap(stream: &[u8]) -> Option<Vec<u8>> {
    let (len, elements) = snappy::split(stream)?;
    let mut out = vec![0xAA; len];
    snappy::decompress(elements, &mut out)?;
    Some(out)
}

#[test]
fn snappy_streams_are_read_or_refused_as_by_the_crate() {
    let mut refused = 0;
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let mut plain = Vec::new();
        let longest = [6, 20, 90, 700][rng.usize(..4)];
        for _ in 0..rng.usize(..150) {
            plain.extend((0..rng.usize(1..longest)).map(|_| rng.u8(..)));
            let offset = rng.usize(1..=plain.len().min([3, 40, 9000][seed as usize % 3]));
            for _ in 0..rng.usize(..longest) {
                plain.push(plain[plain.len() - offset]);
            }
        }
        let mut stream = snap::raw::Encoder::new().compress_vec(&plain).unwrap();
        assert_eq!(unsnap(&stream), Some(plain));

        let at = rng.usize(..stream.len());
        match rng.bool() {
            true => stream[at] = rng.u8(..),
            false => stream.truncate(at),
        }
        // The crate would allocate whatever length a damaged stream states.
        let is_modest = snap::raw::decompress_len(&stream).is_ok_and(|len| len < 1 << 22);
        let theirs = (is_modest && !stream.is_empty())
            .then(|| snap::raw::Decoder::new().decompress_vec(&stream).ok());
        let ours = unsnap(&stream);
        refused += usize::from(ours.is_none());
        assert_eq!(ours, theirs.flatten(), "seed {seed}");
    }
    assert!(refused > 700);
    // No usual compressor writes an offset of four bytes.
    assert_eq!(unsnap(b"\x07\x04ab\x13\x02\0\0\0").unwrap(), b"abababa");
}
