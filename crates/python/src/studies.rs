//! Studies, whole or in parts that other processes run.

use std::path::PathBuf;

use conecast::wireless::Options;
use conecast_cli::embed::{self, Host, Key, Measurement, Part};
use pyo3::prelude::*;

use crate::convert::Raise;
use crate::patience::interruptibly;

/// A run's key, status, figures and history.
type Run = (Key, usize, Vec<f64>, Vec<f64>);

#[pyclass(module = "conecast._native")]
pub struct Sweep(embed::Sweep);

#[pymethods]
impl Sweep {
    #[new]
    fn new(study: PathBuf, folder: PathBuf) -> PyResult<Self> {
        embed::Sweep::open(&study, &folder).map(Self).raise()
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    fn pending(&self, py: Python) -> PyResult<Vec<Part>> {
        py.detach(|| self.0.pending()).raise()
    }

    fn record(&mut self, runs: Vec<Run>) -> PyResult<()> {
        let record = |(key, code, figures, history)| {
            self.0.record(key, Measurement { code, figures, history })
        };
        runs.into_iter().try_for_each(record).raise()
    }

    fn run(&mut self, py: Python, threads: usize) -> PyResult<()> {
        let (mut options, host) = (Options::default(), Host::default());
        (options.settings.threads, options.settings.cancel) = (threads, Some(host.cancel.clone()));
        interruptibly(py, &host, || self.0.run(&options))
    }

    fn finish(&mut self, py: Python) -> PyResult<String> {
        py.detach(|| self.0.finish()).raise()
    }
}

#[pyfunction]
pub fn run_part(py: Python, text: &str, part: Part) -> PyResult<Vec<Run>> {
    let runs = py.detach(|| embed::run_part(text, &part)).raise()?;
    Ok(runs.into_iter().map(|(key, run)| (key, run.code, run.figures, run.history)).collect())
}
