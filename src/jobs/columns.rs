//! Any column of a table as a field.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::rc::Rc;

use crate::formats::table::detect::Hints;
use crate::formats::{Binding, Bindings, DateRules, NullPolicy, SampledTable, TargetType};
use crate::question::{
    Catalog, ColumnOrigin, DateUses, Input, Matching, Operand, Program, Purpose, Query, ReadMode,
    TableColumn, UsageError,
};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::date::{self, DateUnit};
use crate::value::{codes, number, text};

/// The columns of a table's first file. A name that it lacks is still taken for one, and refused file by file.
pub struct ColumnCatalog {
    /// `None` if all its files are empty.
    sampled_table: Option<Rc<SampledTable>>,
    table: usize,
    /// The type of their text, and which texts are the same.
    text: (Type, Matching),
    /// For each, its type and whether all its sample has that.
    types: Vec<OnceCell<(Option<Type>, bool)>>,
}

impl ColumnCatalog {
    pub fn new(
        sampled_table: Option<Rc<SampledTable>>,
        table: usize,
        text: (Type, Matching),
    ) -> ColumnCatalog {
        let types = vec![
            OnceCell::new();
            sampled_table
                .as_ref()
                .map_or(0, |sampled_table| sampled_table.layout.columns)
        ];
        ColumnCatalog {
            sampled_table,
            table,
            text,
            types,
        }
    }

    pub fn has_heading(&self, name: &str) -> bool {
        self.sampled_table
            .as_ref()
            .is_some_and(|sampled_table| !sampled_table.layout.named(name).is_empty())
    }

    pub fn column(&self, reference: &str) -> TableColumn {
        let place = self
            .sampled_table
            .as_ref()
            .and_then(|sampled_table| sampled_table.layout.resolve(reference).ok());
        self.column_at(place, reference)
    }

    pub fn column_at(&self, place: Option<usize>, reference: &str) -> TableColumn {
        let mut column = TableColumn {
            origin: ColumnOrigin::Table(self.table),
            reference: reference.to_owned(),
            heading: reference.to_owned(),
            of: None,
            is_wholly_typed: false,
            holds_seconds: false,
            text: self.text.0,
            matching: self.text.1,
        };
        let (Some(sampled_table), Some(place)) = (&self.sampled_table, place) else {
            return column;
        };
        if let Some(heading) = sampled_table.names().get(place)
            && !heading.is_empty()
        {
            column.heading.clone_from(heading);
        }
        let sampled_type = || {
            let of = sampled_table.type_of(place);
            let is_wholly_typed =
                of.is_some_and(|of| of.is_text() || sampled_table.is_wholly(place, of));
            (of, is_wholly_typed)
        };
        (column.of, column.is_wholly_typed) = *self.types[place].get_or_init(sampled_type);
        column.holds_seconds = sampled_table.holds_seconds(place);
        column
    }

    /// Those of a type that can be read. Each goes by its name if it can, since later files may have another order.
    pub fn all(&self) -> Vec<TableColumn> {
        let Some(sampled_table) = &self.sampled_table else {
            return Vec::new();
        };
        let readable =
            (0..sampled_table.layout.columns).filter(|&place| sampled_table.can_read(place));
        let column = |place: usize| {
            let name = sampled_table
                .names()
                .get(place)
                .filter(|name| sampled_table.layout.resolve(name) == Ok(place));
            let reference = name
                .cloned()
                .unwrap_or_else(|| sampled_table.layout.position(place));
            self.column_at(Some(place), &reference)
        };
        readable.map(column).collect()
    }
}

impl Catalog for ColumnCatalog {
    fn knows(&self, name: &str) -> bool {
        self.sampled_table
            .as_ref()
            .is_none_or(|sampled_table| sampled_table.layout.knows(name))
    }

    fn names(&self) -> Vec<String> {
        self.sampled_table
            .iter()
            .flat_map(|sampled_table| sampled_table.names())
            .filter(|name| !name.is_empty())
            .cloned()
            .collect()
    }

    fn field(&self, name: &str, _: Purpose, _: &mut Program) -> Result<Option<Operand>, String> {
        Ok(Some(Operand::Column(self.column(name))))
    }

    fn record(&self, _: &mut Program) -> Vec<Operand> {
        self.all().into_iter().map(Operand::Column).collect()
    }

    fn is_open(&self) -> bool {
        self.sampled_table
            .as_ref()
            .is_none_or(|sampled_table| sampled_table.is_open())
    }
}

/// Reads each of `inputs`, which are fields of `query`, from the column that `find` gives for its name.
pub fn bind_all<'q>(
    sampled_table: &mut SampledTable,
    query: &Query,
    inputs: impl Iterator<Item = (FieldId, &'q Input, Type)>,
    find: impl Fn(&mut SampledTable, &str) -> Result<usize, String>,
) -> Result<Bindings, UsageError> {
    let mut bindings = Bindings::default();
    let uses = DateUses::of(query);
    for read @ (field, input, _) in inputs {
        let column = find(sampled_table, &input.name).map_err(UsageError)?;
        bind(&mut bindings, sampled_table, column, read, (&uses, field));
    }
    Ok(bindings)
}

/// The column of a name. Where records name their own members, one that the sample lacks may still come later.
pub fn find(sampled_table: &mut SampledTable, name: &str) -> Result<usize, String> {
    sampled_table.admit(name);
    sampled_table.layout.resolve(name)
}

/// Warns if the first row could as well be data as a header, unless the user has said which it is.
pub fn note_doubtful_header(sampled_table: &mut SampledTable, hints: &Hints) {
    if hints.header.is_none()
        && let Some(doubt) = sampled_table.doubt_about_header()
    {
        sampled_table.warnings.push(doubt);
    }
}

/// Reads a column into the field of `input`. `uses` and `query_field` say what is made of it.
pub fn bind(
    bindings: &mut Bindings,
    sampled_table: &mut SampledTable,
    column: usize,
    (field, input, of): (FieldId, &Input, Type),
    (uses, query_field): (&DateUses, FieldId),
) {
    let query = uses.query;
    let need = if input.mode == ReadMode::Lenient {
        NullPolicy::Lenient
    } else {
        NullPolicy::Optional
    };
    let name = &input.name;
    let rules = |precision| DateRules {
        need,
        precision,
        counted: sampled_table.counted(column),
        is_stored_local: sampled_table.stores_local_times(column),
    };
    let binding = match of {
        Type::Cell | Type::Label if matches!(input.mode, ReadMode::Own | ReadMode::Strict) => {
            bindings.text(column, field);
            return;
        }
        Type::Cell | Type::Label => Binding::Value {
            slot: bindings.slot(column, TargetType::Text),
            holds_names: input.mode == ReadMode::Names,
            field,
        },
        Type::Number | Type::Whole => Binding::Number {
            source: bindings.source(column, sampled_table.cells_for(TargetType::Number), name),
            need,
            field,
        },
        Type::Instant | Type::Clock => Binding::Time {
            source: bindings.source(column, sampled_table.cells_for(TargetType::Time), name),
            rules: rules(DateUnit::Day),
            in_utc: of == Type::Instant,
            field,
        },
        Type::Period(_) => {
            let source = bindings.source(column, sampled_table.cells_for(TargetType::Date), name);
            if query.period.is_none()
                && sampled_table.type_of(column) == Some(Type::DATE)
                && uses.uses_whole(query_field)
            {
                bindings.list.push(Binding::NoTimes { slot: source.slot });
            }
            Binding::Date {
                source,
                rules: rules(query.precision_of(query_field).unwrap_or(DateUnit::Year)),
                field,
            }
        }
        Type::Duration | Type::Boolean | Type::Condition => Binding::Other {
            source: bindings.source(column, TargetType::Text, name),
            of,
            need,
            field,
        },
    };
    bindings.list.push(binding);
    note_doubtful_type(sampled_table, column, (name, of));
    if matches!(of, Type::Clock | Type::Period(_)) {
        note_zone(sampled_table, column);
    }
}

/// Warns if a column is read as a type that its values may only look like.
fn note_doubtful_type(sampled_table: &mut SampledTable, column: usize, (name, of): (&str, Type)) {
    let example = |is_it: fn(&[u8]) -> bool| {
        text::excerpt(
            sampled_table
                .values(column)
                .find(|cell| is_it(cell))
                .unwrap_or_default(),
        )
    };
    let warning = match of {
        Type::Number if sampled_table.may_hold_lists(column) => format!(
            "values of \"{name}\" such as {} are read with a decimal comma, though they may be lists",
            example(codes::is_pair)
        ),
        Type::Number
            if sampled_table.holds_codes(column)
                && sampled_table.mostly(column, number::is_number) =>
        {
            format!(
                "values of \"{name}\" such as {} are read as numbers, though they may be codes",
                example(number::is_number)
            )
        }
        Type::Period(_)
            if sampled_table.holds_codes(column) && sampled_table.mostly(column, date::is_date) =>
        {
            format!(
                "values of \"{name}\" such as {} are read as ending in a year, though they may be codes, or days without one",
                example(date::is_date)
            )
        }
        _ => return,
    };
    sampled_table.warnings.push(warning);
}

/// For a question about all the columns: warns of those that it will not see. Where records name their own members,
/// only the scan can tell.
pub fn note_unlisted(sampled_table: &mut SampledTable, bindings: &mut Bindings) {
    if sampled_table.has_named_members() {
        bindings.notes_unlisted = true;
        return;
    }
    let mut unlisted = Vec::new();
    let used = HashSet::<usize>::from_iter(bindings.slots.iter().map(|slot| slot.column));
    for column in (0..sampled_table.layout.columns).filter(|column| !used.contains(column)) {
        let name = sampled_table
            .names()
            .get(column)
            .cloned()
            .unwrap_or_else(|| (column + 1).to_string());
        if sampled_table.can_read(column) {
            unlisted.push(format!("\"{name}\""));
        } else {
            sampled_table.warnings.push(format!(
                "the column \"{name}\" is left out, since its type is not supported"
            ));
        }
    }
    if !unlisted.is_empty() {
        sampled_table.warnings.push(format!(
            "it has columns that the first file lacks, which are left out: {}; give this file by itself to see them",
            text::listed(&unlisted)
        ));
    }
}

/// For a column whose times are read as they are stored.
pub fn note_zone(sampled_table: &mut SampledTable, column: usize) {
    if let Some(zone) = sampled_table
        .named_zone()
        .filter(|_| sampled_table.type_of(column) == Some(Type::Clock))
    {
        sampled_table.warnings.push(format!(
            "its times are read in UTC, though it names the zone {zone}; add --tz {zone} for that"
        ));
    }
}
