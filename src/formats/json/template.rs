//! The text between the values of one object. Most lines of a file have the same, and are read by comparing it.

use std::ops::Range;

use super::value::{Scalar, value};
use crate::simd::Isa;

const WIDTH: usize = 32;

/// Some fixed text, and perhaps a value after it.
struct Step<T> {
    text: [u8; WIDTH],
    len: u8,
    has_value: bool,
    target: Option<T>,
}

pub struct Template<T> {
    steps: Vec<Step<T>>,
    /// How much of its line it covers so far.
    covered: usize,
}

impl<T> Default for Template<T> {
    fn default() -> Self {
        Template { steps: Vec::new(), covered: 0 }
    }
}

impl<T: Copy> Template<T> {
    fn add_text(&mut self, text: &[u8]) {
        for piece in text.chunks(WIDTH) {
            let mut text = [0; WIDTH];
            text[..piece.len()].copy_from_slice(piece);
            self.steps.push(Step { text, len: piece.len() as u8, has_value: false, target: None });
        }
    }

    /// Takes in the next value of a `line` that is being scanned.
    pub fn add_value(&mut self, line: &[u8], value: Range<usize>, target: Option<T>) {
        self.add_text(&line[self.covered..value.start]);
        self.steps.last_mut().into_iter().for_each(|step| (step.has_value, step.target) = (true, target));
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
        found: &mut impl FnMut(T, Scalar<'a>),
    ) -> bool {
        let mut at = 0;
        for step in &self.steps {
            if text.get(at..).and_then(<[u8]>::first_chunk).is_none_or(
                #[inline(always)]
                |next| isa.first_differ(step.len, next, &step.text),
            ) {
                return false;
            }
            at += usize::from(step.len);
            if step.has_value {
                let Ok((value, end)) = value(isa, text, line, at) else { return false };
                if let Some(target) = step.target {
                    found(target, value);
                }
                at = end;
            }
        }
        at == line.len() && at > 0
    }
}
