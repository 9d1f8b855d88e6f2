//! Everything that depends on the processor or on raw memory, and all of the crate's `unsafe`.
//!
//! One binary is shipped to executors of unknown make, so vector code is chosen at run time: loops are written once,
//! in plain Rust around the few kernels of [`Isa`], and [`vectorised`] compiles them for each instruction set.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
mod isa;
mod memory;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod words;

pub use isa::{Isa, vectorised};
pub use memory::{Allocator, gather, prefetch, spare_address_space};
pub use portable::PLACES;
pub use words::Words;
