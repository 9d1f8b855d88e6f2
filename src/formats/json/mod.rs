//! JSON, one object a line: a scanner that logs and tables share, and tables of such objects.

mod scanner;
mod strings;
pub mod table;
mod template;
mod value;

pub use scanner::JsonScanner;
pub use strings::unescape;
pub use value::JsonScalar;
