//! Solvers that are kept between calls.

use std::sync::{Mutex, MutexGuard, PoisonError};

use conecast::Complex64;
use conecast_cli::embed::{self, Host, Radio};
use numpy::{PyArray2, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use pyo3::types::PyDict;

use crate::convert::{Raise, array, from_python};
use crate::patience::{PATIENCE, interruptibly, python_host};
use crate::result::Outcome;
use crate::template::Template;

/// The most links for which a solve is first tried on the caller's thread.
const QUICK_LINKS: usize = 50_000;

/// Threads that share a solver take turns.
fn turn<'a, T>(py: Python, solver: &'a Mutex<T>) -> MutexGuard<'a, T> {
    solver.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner)
}

/// Solves one channel after another on a template, with no set-up for each.
///
/// The keywords are `power`, `noise`, `sinr_db` or `sinr`, the masks, and the options of `solve`.
#[pyclass(module = "conecast", frozen)]
pub struct Solver {
    radio: Mutex<Radio>,
    host: Host,
}

#[pymethods]
impl Solver {
    #[new]
    #[pyo3(signature = (template, **values))]
    fn new(py: Python, template: &Template, values: Option<&Bound<PyDict>>) -> PyResult<Self> {
        let (values, host) = (from_python(values)?, python_host());
        let radio = py.detach(|| Radio::new(&template.0, values, &host)).raise()?;
        Ok(Self { radio: radio.into(), host })
    }

    /// Solves for the channel `H`, from the last answer if `track`.
    ///
    /// Further keywords replace the limits, noise, targets or masks, for this call and later ones.
    #[pyo3(signature = (H, *, track=false, **values))]
    #[allow(non_snake_case)]
    fn solve(
        &self,
        H: &Bound<PyAny>,
        track: bool,
        values: Option<&Bound<PyDict>>,
    ) -> PyResult<Outcome> {
        let (py, values) = (H.py(), from_python(values)?);
        let radio = &mut *turn(py, &self.radio);
        if values.iter().next().is_some() {
            radio.update(&values).raise()?;
        }
        let plain = H.cast::<PyArray2<Complex64>>().ok().filter(|plain| plain.is_c_contiguous());
        let plain = plain.and_then(|plain| plain.try_readonly().ok());
        if let Some((plain, entries)) =
            plain.as_ref().and_then(|plain| Some((plain, plain.as_slice().ok()?)))
        {
            radio.channel(plain.shape()).raise()?.copy_from_slice(entries);
        } else {
            let given = array("H", H)?;
            radio.channel(given.shape()).raise()?.copy_from_slice(&given.complexes().raise()?);
        }
        // Starting a thread takes as long as a small solve, so only a slow one gets its own.
        if radio.network().users() * radio.network().total_antennas() <= QUICK_LINKS
            && let Some(report) = py.detach(|| radio.solve_within(track, PATIENCE)).raise()?
        {
            return Ok(report.into());
        }
        interruptibly(py, &self.host, || radio.solve(track)).map(Into::into)
    }
}

#[pyclass(module = "conecast._native", frozen)]
pub struct General {
    program: Mutex<embed::General>,
    host: Host,
}

#[pymethods]
impl General {
    #[new]
    fn new(arrays: &Bound<PyDict>) -> PyResult<Self> {
        let (py, arrays, host) = (arrays.py(), from_python(Some(arrays))?, python_host());
        let program = py.detach(|| embed::General::new(arrays, &host)).raise()?;
        Ok(Self { program: program.into(), host })
    }

    fn update(&self, arrays: &Bound<PyDict>) -> PyResult<()> {
        turn(arrays.py(), &self.program).update(&from_python(Some(arrays))?).raise()
    }

    fn solve(&self, py: Python, warm: bool) -> PyResult<Outcome> {
        let program = &mut *turn(py, &self.program);
        Outcome::of(py, &interruptibly(py, &self.host, || program.solve(warm))?)
    }
}
