//! Long work without the GIL, which Ctrl-C still ends.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use conecast::solver::{Event, Log};
use conecast_runner::options::Host;
use pyo3::prelude::*;

use crate::convert::Raise;

/// The longest that a signal waits.
pub const PATIENCE: Duration = Duration::from_millis(50);

/// A host whose log is `sys.stderr`, which a notebook shows.
pub fn python_host() -> Host {
    let write = |event: &Event| {
        Python::attach(|py| {
            let stream = py.import("sys").and_then(|sys| sys.getattr("stderr"));
            // A log that cannot be written is no reason to end the solve.
            let _ = stream.and_then(|stream| stream.call_method1("write", (format!("{event}\n"),)));
        })
    };
    Host { log: Some(Log::new(write)), ..Host::default() }
}

/// Runs `work` on a thread of its own, since only the caller's can look for signals.
pub fn interruptibly<T: Send>(
    py: Python,
    host: &Host,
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
        host.cancel.store(signal.is_err(), Ordering::Relaxed);
        let result = py.detach(|| worker.join());
        host.cancel.store(false, Ordering::Relaxed);
        signal?;
        result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)).raise()
    })
}
