//! `describe --full`: each column's median and most frequent values, and the records that repeat others.

use anyhow::Result;

use crate::engine::Answer;
use crate::question::{
    Aggregate, NamedField, Op, OriginField, Quantile, Query, Question, QuestionId, ReadMode,
    TableColumn,
};
use crate::report::{Figure, Kind, ReportColumn};
use crate::value::cell::{Type, Value};
use crate::value::text;

const MOST_FREQUENT: usize = 3;

/// The further questions of `--full`.
pub struct FullDescription {
    /// For each column, its median if it holds quantities, and the ranking of its values.
    columns: Vec<(Option<QuestionId>, QuestionId)>,
    /// Their groups are the different records: of the whole input, and of each file.
    distinct: QuestionId,
    distinct_by_file: QuestionId,
}

/// How many records have the very cells of an earlier one.
pub struct RepeatedRecords {
    within_files: u64,
    /// Those that are the first of their kind in their own file.
    across_files: u64,
}

impl FullDescription {
    pub fn ask(all: &[TableColumn], query: &mut Query) -> FullDescription {
        let mut columns = Vec::new();
        let mut cells = Vec::new();
        for column in all {
            let mut median = None;
            if let Some(of @ (Type::Number | Type::Duration)) = column.of {
                let typed =
                    NamedField::new("", column.read(ReadMode::Lenient, of, &mut query.program));
                let mut question = Question::default();
                question.measure(
                    "median",
                    Kind::Number(0),
                    Aggregate::Rank(Quantile::Median),
                    &typed,
                    &mut query.program,
                );
                median = Some(query.ask(question));
            }
            let value = NamedField::new("value", column.filled_text(&mut query.program));
            let mut values =
                counted_by(std::slice::from_ref(&value), query).ranked("count", MOST_FREQUENT);
            values.filter.push(value.field);
            columns.push((median, query.ask(values)));
            cells.push(NamedField::new("cell", column.written(&mut query.program)));
        }
        let distinct = query.ask(counted_by(&cells, query).ranked("count", 1));
        cells.push(NamedField::new(
            "file",
            query
                .program
                .add(Op::Origin(OriginField::File), Type::Label),
        ));
        FullDescription {
            columns,
            distinct,
            distinct_by_file: query.ask(counted_by(&cells, query).ranked("count", 1)),
        }
    }

    /// Adds its figures to the row of each column, whose second value is that column's type.
    pub fn widen(
        &self,
        headings: &mut Vec<ReportColumn>,
        rows: &mut [Vec<Value<'static>>],
        answers: &mut [Answer],
    ) -> Result<()> {
        headings.push(ReportColumn::new("median", Kind::Moment));
        for rank in 1..=MOST_FREQUENT {
            headings.push(ReportColumn::new(format!("top_{rank}"), Kind::Note));
            headings.push(ReportColumn::new(format!("top_{rank}_count"), Kind::Count));
        }
        for (row, &(median, values)) in rows.iter_mut().zip(&self.columns) {
            let has_quantities = row[1] == "number".into() || row[1] == "duration".into();
            row.push(match median.filter(|_| has_quantities) {
                Some(median) => answers[median].figure("median")?,
                None => Value::Null,
            });
            for value_and_count in std::mem::take(&mut answers[values])
                .table("", "")?
                .all_rows()?
            {
                row.extend(value_and_count);
            }
            row.resize(headings.len(), Value::Null);
        }
        Ok(())
    }

    pub fn repeats(&self, answers: &[Answer], records: u64) -> RepeatedRecords {
        let by_file = answers[self.distinct_by_file].groups.min(records);
        RepeatedRecords {
            within_files: records - by_file,
            across_files: by_file.saturating_sub(answers[self.distinct].groups),
        }
    }
}

fn counted_by(keys: &[NamedField], query: &Query) -> Question {
    let mut question = Question::by(keys, &query.program);
    question.count("count", None);
    question
}

impl RepeatedRecords {
    pub fn figures(&self) -> [Figure; 2] {
        [
            Figure::new(
                "repeats_within_files",
                "Repeats within a file",
                Kind::Count,
                self.within_files,
            ),
            Figure::new(
                "repeats_across_files",
                "Repeats across files",
                Kind::Count,
                self.across_files,
            ),
        ]
    }

    pub fn warning(&self) -> Option<String> {
        let records = text::counted(self.across_files, "record");
        (self.across_files > 0).then(|| {
            format!(
                "the files have {records} in common, counted each time: do the exports overlap?"
            )
        })
    }
}
