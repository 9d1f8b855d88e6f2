//! What a column's statistics prove about its values.

use parquet::file::statistics::Statistics;

use super::column::ColumnChunk;
use super::value_type::ValueType;
use super::values::StoredValues;
use crate::formats::bindings::TargetType;
use crate::value::column::{Column, Mask};
use crate::value::numeric::Number;

pub fn has_no_nulls(chunk: &ColumnChunk) -> bool {
    let is_required = chunk.metadata.column_descr().max_def_level() == 0;
    is_required
        || chunk
            .metadata
            .statistics()
            .and_then(Statistics::null_count_opt)
            == Some(0)
}

/// Its least and greatest values, as they would be read.
///
/// Only signed integers and doubles are trusted. Every writer has ordered those alike, and none cuts them short.
pub fn extremes(chunk: &ColumnChunk, wanted: TargetType) -> Option<[Number; 2]> {
    let mut values = StoredValues::new(chunk.value_type);
    match chunk.metadata.statistics()? {
        _ if chunk.value_type == ValueType::Unsigned => return None,
        Statistics::Int32(stated) => {
            values.extend_int32([*stated.min_opt()?, *stated.max_opt()?].into_iter())
        }
        Statistics::Int64(stated) => {
            values.extend_int64([*stated.min_opt()?, *stated.max_opt()?].into_iter())
        }
        // Older writers let a NaN spoil the comparisons, and only writers that order columns leave it out.
        Statistics::Double(stated) if stated.nan_count_opt() == Some(0) || chunk.is_ordered => {
            values.floats = vec![*stated.min_opt()?, *stated.max_opt()?];
        }
        _ => return None,
    }
    let both = Mask::first(2);
    let mut cells = Column::default();
    values.fill(both, wanted, &mut cells);
    match cells {
        Column::Numbers(numbers) if numbers.present == both => {
            Some([numbers.get(0), numbers.get(1)]).filter(|[least, greatest]| least <= greatest)
        }
        _ => None,
    }
}
