//! Named arrays in, named arrays out: what the Python, C and MATLAB front ends are made of.
//!
//! Data and options share one set of names, which are those of the files and the flags.

mod commands;
mod general;
mod keywords;
mod radio;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use conecast::solver::Log;

pub use self::commands::{generate, run, template, verify};
pub use self::general::General;
pub use self::radio::{Radio, Report};
pub use crate::results::{STATUSES, status_code};
pub use crate::study::journal::Key;
pub use crate::study::measure::Measurement;
pub use crate::study::sweep::{Part, Sweep, run_part};

/// What the embedding program provides to a call.
#[derive(Clone, Default)]
pub struct Host {
    /// Setting this ends a call early.
    pub cancel: Arc<AtomicBool>,
    /// Where the option `verbose` writes. Without one, it writes to standard error.
    pub log: Option<Log>,
}
