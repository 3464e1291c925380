//! What the end-to-end tests and the benchmarks share.

pub mod layered;
pub mod membership;
pub mod networks;
pub mod oracle;
pub mod plans;
pub mod programs;
pub mod referee;
pub mod rescaled;

use std::path::{Path, PathBuf};

/// A path within the repository.
pub fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(relative)
}

/// The manual's Rust examples run as doctests.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
struct Library;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/own-models.md")]
struct OwnModels;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/cone-programs.md")]
struct ConePrograms;

/// Runs a property on `cases` seeds, the same ones every time.
pub fn for_seeds(cases: u32, property: impl Fn(&mut rand_chacha::ChaCha8Rng)) {
    use proptest::test_runner::{Config, RngSeed, TestRunner};
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&proptest::num::u64::ANY, |seed| {
        property(&mut networks::rng(seed));
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}
