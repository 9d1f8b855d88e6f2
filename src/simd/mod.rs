//! Everything that depends on the processor or on raw memory, and all of the library's `unsafe`.
//!
//! One binary is shipped to executors of unknown make, so vector code is chosen at run time: loops are written once,
//! in plain Rust around the few kernels of [`Isa`], and [`vectorised`] compiles them for each instruction set.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod isa;
mod loads;
mod memory;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod signals;
mod slices;
#[cfg(test)]
mod tests;
mod words;

pub use isa::{Isa, vectorised};
pub use loads::{gather, gather_pairs, prefetch};
pub use memory::{Allocator, prefer_huge_pages, reuse_buffers, spare_address_space};
#[cfg(any(test, feature = "parquet"))]
pub use portable::UNPACK_PADDING;
pub use portable::{PLACES, half_product};
pub use signals::survive_file_size_limit;
pub use slices::{Ring, Windows};
pub use words::Words;
