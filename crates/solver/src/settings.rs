//! What a caller may choose about a solve.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::Limit;
use crate::error::{Error, invalid};

/// Accuracy, limits and options. Start from `Settings::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The relative accuracy of an answer. Default 1e-4.
    pub tolerance: f64,
    /// The most ADMM iterations in one solve. Default 100,000.
    pub max_iterations: usize,
    /// The longest that one solve may take. Default none.
    pub time_limit: Option<Duration>,
    /// Setting this flag ends the solve as undecided.
    pub cancel: Option<Arc<AtomicBool>>,
    /// Over-relaxation, between 0 and 2. Default 1.6.
    pub relaxation: f64,
    /// Past steps that Anderson acceleration uses; 0 turns it off. Default 10.
    pub acceleration_memory: usize,
    /// Whether the weights of the cones adapt during a solve. Default true.
    pub adaptive: bool,
    /// Threads for large dense kernels, taken from the current `rayon` pool. Default 1.
    pub threads: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-4,
            max_iterations: 100_000,
            time_limit: None,
            cancel: None,
            relaxation: 1.6,
            acceleration_memory: 10,
            adaptive: true,
            threads: 1,
        }
    }
}

impl Settings {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            return invalid(
                "tolerance",
                format!("is {}; give one between 0 and 1", self.tolerance),
            );
        }
        if !(self.relaxation > 0.0 && self.relaxation < 2.0) {
            return invalid(
                "relaxation",
                format!("is {}; give one between 0 and 2", self.relaxation),
            );
        }
        if self.acceleration_memory > 100 {
            return invalid("acceleration_memory", "is over 100; 5 to 20 is usual");
        }
        if self.threads == 0 {
            return invalid("threads", "is 0; give at least 1");
        }
        Ok(())
    }

    /// Whether the cancel flag or the time limit ends a solve that began at `began`.
    #[doc(hidden)]
    pub fn interruption(&self, began: Instant) -> Option<Limit> {
        if self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Some(Limit::Cancelled);
        }
        self.time_limit.filter(|limit| began.elapsed() >= *limit).map(|_| Limit::Time)
    }
}
