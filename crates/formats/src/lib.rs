//! Files of named arrays (`.npz`, `.npy`, `.mat`, Octave's text, JSON, CSV), and of cone programs (those, CBF
//! and SDPA).
//!
//! A file is recognised by its contents, and may be gzipped. It is written in the format of its
//! extension, whole or not at all.

mod array;
mod error;
mod file;
mod json;
mod mat;
mod npy;
mod number;
mod programs;
mod table;
mod unpack;

pub use array::{Array, Arrays, Values};
pub use error::Error;
pub use file::{Format, read_text, write_whole};
pub use programs::{Document, StandardForm};
