//! Which questions can take their records from one parse of a file.
//!
//! In go the read plans that several questions have of one file. Out comes a [`SharedReadPlan`] for each set of them that
//! cut its lines alike. That reads the cells that any of them needs, and leaves the typing and refusing to each, since
//! a line is bad only for a question that needs its bad cell.

use super::bindings::{Binding, Bindings, CellSlot};
use super::logs::LogField;
use super::read_plan::{Dialect, ReadPlan};
use super::table::layout::Layout;

/// A tally has a bit for each of so many slots, to say that it had a value.
const MOST_NAMED_SLOTS: usize = 64;

/// One parse of a file, for one question or for several.
pub struct SharedReadPlan<'a> {
    /// What the format is told to read, if there are several. For a log, each field is in the column of its number.
    pub(super) union: Option<ReadPlan>,
    pub(super) members: Vec<SharingQuestion<'a>>,
    /// The columns of the union that several of them take as text.
    pub(super) shared_texts: Vec<usize>,
}

/// One question's part in a shared read plan.
pub(super) struct SharingQuestion<'a> {
    /// Its place among the questions of the scan.
    pub question: usize,
    pub read_plan: &'a ReadPlan,
    /// For each of its slots, that of the union.
    pub places: Vec<usize>,
}

/// What tells the slots of different questions apart.
#[derive(PartialEq)]
struct SlotKey<'a> {
    slot: CellSlot,
    /// Set where records name their own members. The column is then of no account.
    member: Option<&'a String>,
    constant: Option<&'a (usize, String)>,
}

/// `read_plans` has each question that finds anything in the file, with whether it must read the file by itself.
pub fn share<'a>(
    read_plans: impl Iterator<Item = (usize, &'a ReadPlan, bool)>,
) -> Vec<SharedReadPlan<'a>> {
    let mut shared: Vec<Vec<(usize, &ReadPlan)>> = Vec::new();
    let mut alone = Vec::new();
    for (question, read_plan, is_alone) in read_plans {
        if is_alone {
            alone.push(vec![(question, read_plan)]);
            continue;
        }
        match shared.iter_mut().find(|set| can_join(read_plan, set)) {
            Some(set) => set.push((question, read_plan)),
            None => shared.push(vec![(question, read_plan)]),
        }
    }
    shared.into_iter().chain(alone).map(unite).collect()
}

fn can_join(read_plan: &ReadPlan, set: &[(usize, &ReadPlan)]) -> bool {
    let first = set[0].1;
    let has_bits_to_spare = || {
        let mut keys = Vec::new();
        for member in set.iter().map(|&(_, member)| member).chain([read_plan]) {
            add_slots(member, &mut keys);
        }
        keys.len() <= MOST_NAMED_SLOTS
    };
    let cuts_alike = match (&first.dialect, &read_plan.dialect) {
        (Dialect::Log(first), Dialect::Log(other)) => return first.reads_like(other),
        (Dialect::Table(first, _), Dialect::Table(other, _)) => {
            examining_all(first) == examining_all(other)
        }
        (Dialect::Pattern(first, _), Dialect::Pattern(other, _)) => first == other,
        (Dialect::Parquet(first, _), Dialect::Parquet(other, _)) => {
            first.has_columns_of(other) && has_bits_to_spare()
        }
        (Dialect::Json(..), Dialect::Json(..)) | (Dialect::Logfmt(..), Dialect::Logfmt(..)) => {
            has_bits_to_spare()
        }
        _ => false,
    };
    let cuts_alike = cuts_alike && first.envelope == read_plan.envelope;
    let Some((first, other)) = first.bindings().zip(read_plan.bindings()) else {
        return false;
    };
    let is_alone = |bindings: &Bindings| bindings.notes_unlisted || !bindings.dashed.is_empty();
    cuts_alike && first.marks == other.marks && !is_alone(first) && !is_alone(other)
}

/// The same layout, for a reader that counts on no question to refuse the rows that are no data.
fn examining_all(layout: &Layout) -> Layout {
    Layout {
        first_cell_is_checked: false,
        ..layout.clone()
    }
}

/// Adds the slots of `read_plan` that are new to `keys`, and returns the place of each of its slots.
fn add_slots<'a>(read_plan: &'a ReadPlan, keys: &mut Vec<SlotKey<'a>>) -> Vec<usize> {
    let Some(bindings) = read_plan.bindings() else {
        return Vec::new();
    };
    let mut places = Vec::new();
    for (index, &slot) in bindings.slots.iter().enumerate() {
        let mut key = SlotKey {
            slot,
            member: None,
            constant: bindings.constants.iter().find(|(slot, _)| *slot == index),
        };
        if let Dialect::Json(members, _) | Dialect::Logfmt(members, _) = &read_plan.dialect {
            key.member = Some(&members[index]);
            key.slot.column = 0;
        }
        // Two columns may have one name, and each needs a place of its own.
        let is_it = |&place: &usize| keys[place] == key && !places.contains(&place);
        let place = (0..keys.len()).find(is_it).unwrap_or(keys.len());
        if place == keys.len() {
            keys.push(key);
        }
        places.push(place);
    }
    places
}

fn unite(set: Vec<(usize, &ReadPlan)>) -> SharedReadPlan<'_> {
    let is_shared = set.len() > 1;
    let mut keys = Vec::new();
    let mut members = Vec::new();
    for (question, read_plan) in set {
        let places = is_shared.then(|| add_slots(read_plan, &mut keys));
        members.push(SharingQuestion {
            question,
            read_plan,
            places: places.unwrap_or_default(),
        });
    }
    SharedReadPlan {
        union: is_shared.then(|| union(&members, &keys)),
        shared_texts: if is_shared {
            shared_texts(&members)
        } else {
            Vec::new()
        },
        members,
    }
}

fn shared_texts(members: &[SharingQuestion]) -> Vec<usize> {
    let mut uses = Vec::new();
    for SharingQuestion {
        read_plan, places, ..
    } in members
    {
        if let Dialect::Log(log) = &read_plan.dialect {
            let texts = log
                .fields
                .iter()
                .filter(|(field, _)| field.type_of().is_text());
            uses.extend(texts.map(|&(field, _)| field as usize));
        }
        for binding in read_plan
            .bindings()
            .iter()
            .flat_map(|bindings| &bindings.list)
        {
            if let Binding::Text { slot, .. } | Binding::Value { slot, .. } = binding {
                uses.push(places[*slot]);
            }
        }
    }
    uses.sort_unstable();
    let repeated = uses.chunk_by(|a, b| a == b).filter(|same| same.len() > 1);
    repeated.map(|same| same[0]).collect()
}

fn union(members: &[SharingQuestion], keys: &[SlotKey]) -> ReadPlan {
    let mut read_plan = members[0].read_plan.clone();
    let dialects = members.iter().map(|member| &member.read_plan.dialect);
    let only_cells = |own: &mut Bindings| {
        let marks = std::mem::take(&mut own.marks);
        *own = Bindings::default();
        own.marks = marks;
        own.slots = keys.iter().map(|key| key.slot).collect();
    };
    match &mut read_plan.dialect {
        Dialect::Table(layout, bindings) => {
            for dialect in dialects {
                if let Dialect::Table(other, _) = dialect {
                    layout.first_cell_is_checked &= other.first_cell_is_checked;
                }
            }
            only_cells(bindings);
        }
        Dialect::Json(names, bindings) | Dialect::Logfmt(names, bindings) => {
            *names = keys.iter().filter_map(|key| key.member.cloned()).collect();
            only_cells(bindings);
        }
        Dialect::Parquet(_, bindings) | Dialect::Pattern(_, bindings) => only_cells(bindings),
        Dialect::Log(log) => {
            let mut wanted = [false; LogField::ALL.len()];
            for dialect in dialects {
                let Dialect::Log(other) = dialect else {
                    continue;
                };
                let unwanted = &mut log.members.unwanted;
                unwanted.retain(|slot| other.members.unwanted.contains(slot));
                for &(field, _) in &other.fields {
                    wanted[field as usize] = true;
                }
            }
            let fields = LogField::ALL.into_iter().zip(0..);
            log.fields = fields.filter(|&(_, number)| wanted[number]).collect();
        }
    }
    read_plan
}
