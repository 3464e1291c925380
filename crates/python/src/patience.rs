//! Long work without the GIL, which Ctrl-C still ends.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use conecast_cli::embed::Cancel;
use pyo3::prelude::*;

use crate::convert::Raise;

/// The longest that a signal waits.
pub const PATIENCE: Duration = Duration::from_millis(50);

/// Runs `work` on a thread of its own, since only the caller's can look for signals.
pub fn interruptibly<T: Send>(
    py: Python,
    cancel: &Cancel,
    work: impl FnOnce() -> anyhow::Result<T> + Send,
) -> PyResult<T> {
    let (caller, done) = (std::thread::current(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().spawn_scoped(scope, || {
            let result = work();
            done.store(true, Ordering::Release);
            caller.unpark();
            result
        })?;
        let mut signal = Ok(());
        while signal.is_ok() && !done.load(Ordering::Acquire) && !worker.is_finished() {
            py.detach(|| std::thread::park_timeout(PATIENCE));
            signal = py.check_signals();
        }
        cancel.store(signal.is_err(), Ordering::Relaxed);
        let result = py.detach(|| worker.join());
        cancel.store(false, Ordering::Relaxed);
        signal?;
        result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)).raise()
    })
}
