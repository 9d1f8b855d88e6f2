//! The text between the values of one object. Most lines of a file have the same, and are read by comparing it.

use std::ops::Range;

use super::value::{JsonScalar, value};
use crate::formats::finder::Finder;
use crate::formats::lockstep::{LOCKSTEP_LINES, LineCursors};
use crate::simd::{self, Isa, Windows, vectorised};

/// With room for a quote after the text.
const WIDTH: usize = 32;

/// Some fixed text, and perhaps a value after it.
struct TemplateStep<T> {
    text: FixedText,
    target: Option<T>,
}

/// A piece of that text, short enough to be compared as one vector.
struct FixedText {
    bytes: [u8; WIDTH],
    len: u8,
    then: NextValue,
}

/// What follows a fixed text in the line that the template was made from.
#[derive(Clone, Copy, PartialEq)]
enum NextValue {
    Nothing,
    String,
    Other,
}

/// The text between the values of an object, which the next lines are compared with.
pub struct Template<T> {
    steps: Vec<TemplateStep<T>>,
    /// How much of its line it covers so far.
    covered: usize,
}

impl<T> Default for Template<T> {
    fn default() -> Self {
        Template {
            steps: Vec::new(),
            covered: 0,
        }
    }
}

impl<T: Copy> Template<T> {
    fn add_text(&mut self, text: &[u8]) {
        for piece in text.chunks(WIDTH - 1) {
            let mut bytes = [0; WIDTH];
            bytes[..piece.len()].copy_from_slice(piece);
            self.steps.push(TemplateStep {
                text: FixedText {
                    bytes,
                    len: piece.len() as u8,
                    then: NextValue::Nothing,
                },
                target: None,
            });
        }
    }

    /// Takes in the next value of a `line` that is being scanned.
    pub fn add_value(&mut self, line: &[u8], value: Range<usize>, target: Option<T>) {
        self.add_text(&line[self.covered..value.start]);
        let then = if line[value.start] == b'"' {
            NextValue::String
        } else {
            NextValue::Other
        };
        if let Some(step) = self.steps.last_mut() {
            step.text.then = then;
            step.target = target;
        }
        self.covered = value.end;
    }

    pub fn finish(mut self, line: &[u8]) -> Self {
        self.add_text(&line[self.covered..]);
        self
    }

    /// Returns whether `line`, which `text` starts with, fits. If not, `found` has been given some of its first values.
    #[inline(always)]
    pub fn read<'a>(
        &self,
        isa: Isa,
        text: &'a [u8],
        line: &'a [u8],
        found: &mut impl FnMut(T, JsonScalar<'a>),
    ) -> bool {
        let mut at = 0;
        for step in &self.steps {
            let Some((value, end)) = step.text.read(isa, text, line, at) else {
                return false;
            };
            if let Some(target) = step.target {
                found(target, value);
            }
            at = end;
        }
        at == line.len() && at > 0
    }

    /// Reads several `lines` of `text`, a step at a time. `found` is told the row of each value.
    #[inline(always)]
    pub fn read_in_lockstep<'a>(
        &self,
        text: &'a [u8],
        lines: &mut LineCursors,
        mut found: impl FnMut(usize, T, JsonScalar<'a>),
    ) {
        for step in &self.steps {
            let usual = step.text.cut_usual(text, lines);
            let is_string = step.text.then == NextValue::String;
            if let Some(target) = step.target {
                for row in LineCursors::each(usual) {
                    let value = &text[lines.field(row)];
                    found(
                        row,
                        target,
                        if is_string {
                            JsonScalar::Text(value)
                        } else {
                            JsonScalar::Bare(value)
                        },
                    );
                }
            }
            for row in LineCursors::each(lines.rows & !usual) {
                let Some((value, end)) = step.text.read_odd(text, lines.rest(row)) else {
                    lines.give_up(row);
                    continue;
                };
                if let Some(target) = step.target {
                    found(row, target, value);
                }
                lines.starts[row] = end as u32;
            }
        }
        lines.rows &= LineCursors::rows_where(|row| lines.starts[row] == lines.stops[row]);
    }
}

impl FixedText {
    /// The value after it, which is null if it has none, and the offset after that. `line` is `text` up to its end.
    #[inline(always)]
    fn read<'a>(
        &self,
        isa: Isa,
        text: &'a [u8],
        line: &'a [u8],
        at: usize,
    ) -> Option<(JsonScalar<'a>, usize)> {
        if isa.first_differ(self.len, Windows::new(text).get(at)?, &self.bytes) {
            return None;
        }
        let at = at + usize::from(self.len);
        if self.then == NextValue::Nothing {
            Some((JsonScalar::Null, at))
        } else {
            value(isa, text, line, at).ok()
        }
    }

    #[inline(never)]
    fn read_odd<'a>(&self, text: &'a [u8], rest: Range<usize>) -> Option<(JsonScalar<'a>, usize)> {
        vectorised(
            #[inline(always)]
            |isa| self.read(isa, text, &text[..rest.end], rest.start),
        )
    }

    /// Moves those lines on that have this text, and then a string with no escape or a number, as the first line had.
    /// Returns their rows.
    #[inline(never)]
    fn cut_usual(&self, text: &[u8], lines: &mut LineCursors) -> u32 {
        vectorised(
            #[inline(always)]
            move |isa| {
                let LineCursors {
                    starts,
                    stops,
                    firsts,
                    ends,
                    rows,
                } = lines;
                let quote = u8::from(self.then == NextValue::String);
                let finder = Finder { isa, text };
                let mut expected = self.bytes;
                let windows = Windows::new(text);
                let mut matching = [false; LOCKSTEP_LINES];
                expected[usize::from(self.len)] = b'"';
                for row in 0..LOCKSTEP_LINES {
                    if let Some(next) = windows.get(starts[row] as usize) {
                        matching[row] = !isa.first_differ(self.len + quote, next, &expected);
                    }
                    firsts[row] = starts[row] + u32::from(self.len + quote);
                }
                let mut usual = *rows & LineCursors::rows_where(|row| matching[row]);
                let mut words = [0; LOCKSTEP_LINES];
                match self.then {
                    NextValue::Nothing => *ends = *firsts,
                    NextValue::String => {
                        *ends = finder.next_in_lockstep(firsts, stops, *b"\"\\");
                        simd::gather(text, ends, &mut words);
                        usual &= LineCursors::rows_where(|row| {
                            (ends[row] < stops[row]) & (words[row] as u8 == b'"')
                        });
                    }
                    NextValue::Other => {
                        *ends = finder.next_in_lockstep(firsts, stops, *b",} \"");
                        simd::gather(text, firsts, &mut words);
                        let opens_number = |byte: u8| byte.is_ascii_digit() | (byte == b'-');
                        usual &= LineCursors::rows_where(|row| {
                            (ends[row] < stops[row]) & opens_number(words[row] as u8)
                        });
                        simd::gather(text, &ends.map(|end| end.saturating_sub(1)), &mut words);
                        usual &= LineCursors::rows_where(|row| (words[row] as u8).is_ascii_digit());
                    }
                }
                for row in 0..LOCKSTEP_LINES {
                    starts[row] = if usual & 1 << row != 0 {
                        ends[row] + u32::from(quote)
                    } else {
                        starts[row]
                    };
                }
                usual
            },
        )
    }
}
