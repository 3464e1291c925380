//! The native part of the Python package. `python/conecast` has its types and its documentation.

mod convert;
mod patience;
mod result;
mod solvers;
mod studies;
mod template;

use conecast_cli::embed;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{Raise, from_python, to_python};
use crate::patience::{interruptibly, python_host};
use crate::result::Outcome;
use crate::template::Template;

#[pyfunction]
fn run(command: &str, arrays: &Bound<PyDict>, template: Option<&Template>) -> PyResult<Outcome> {
    let (py, arrays, host) = (arrays.py(), from_python(Some(arrays))?, python_host());
    let template = template.map(|template| &template.0);
    let record = interruptibly(py, &host, || embed::run(command, arrays, template, &host))?;
    Outcome::of(py, &record)
}

#[pyfunction]
fn generate<'py>(scenario: &str, values: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let (py, values) = (values.py(), from_python(Some(values))?);
    to_python(py, &py.detach(|| embed::generate(scenario, values)).raise()?)
}

#[pyfunction]
fn verify(arrays: &Bound<PyDict>, result: &Bound<PyDict>) -> PyResult<Outcome> {
    let (py, arrays, result) =
        (arrays.py(), from_python(Some(arrays))?, from_python(Some(result))?);
    Outcome::of(py, &py.detach(|| embed::verify(arrays, result)).raise()?)
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::{Outcome, Template, generate, run, verify};
    #[pymodule_export]
    use crate::solvers::{General, Solver};
    #[pymodule_export]
    use crate::studies::{Sweep, run_part};
}
