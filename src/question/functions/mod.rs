//! The functions of the language. Each is a row of [`BUILT_IN`] and its kernel.

mod choice;
mod function;
mod numbers;
mod table;
mod texts;
mod times;
mod urls;

pub use choice::in_one_type;
pub use function::{Arguments, CallError, CallSite, Function, Kernel};
pub use numbers::map_wholes;
pub use table::{BUILT_IN, find};
pub use times::PERIOD_BEFORE;
