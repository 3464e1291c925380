//! What the end-to-end tests and the benchmarks share.

pub mod networks;
pub mod oracle;
pub mod referee;

use std::path::{Path, PathBuf};

/// A path within the repository.
pub fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// The manual's Rust examples run as doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
