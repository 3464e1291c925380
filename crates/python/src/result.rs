//! A result, whose arrays are made when they are first read.

use conecast::formats::Arrays;
use conecast_cli::embed::{Report, STATUSES, status_code};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyAttributeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyIterator, PyList, PyType};

use crate::convert::{Raise, shaped, to_python};

/// The arrays of a result file, as attributes and as items. `status` is a name, such as "solved".
#[pyclass(name = "Result", module = "conecast", frozen, mapping)]
pub struct Outcome {
    report: Option<Report>,
    arrays: PyOnceLock<Py<PyDict>>,
}

impl From<Report> for Outcome {
    fn from(report: Report) -> Self {
        Self { report: Some(report), arrays: PyOnceLock::new() }
    }
}

impl Outcome {
    pub fn of(py: Python, record: &Arrays) -> PyResult<Self> {
        Ok(Self::new(to_python(py, record)?))
    }

    fn arrays<'py>(&self, py: Python<'py>) -> PyResult<&Bound<'py, PyDict>> {
        let make = || {
            let record = self.report.as_ref().map(Report::record).transpose().raise()?;
            PyResult::Ok(to_python(py, &record.unwrap_or_default())?.unbind())
        };
        Ok(self.arrays.get_or_try_init(py, make)?.bind(py))
    }
}

#[pymethods]
impl Outcome {
    #[new]
    fn new(arrays: Bound<PyDict>) -> Self {
        let outcome = Self { report: None, arrays: PyOnceLock::new() };
        outcome.arrays.get_or_init(arrays.py(), || arrays.unbind());
        outcome
    }

    /// "solved", "infeasible", "unbounded", "undecided" or "invalid"; an array of those for a batch.
    #[getter]
    fn status<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.report.as_ref().and_then(Report::answer) {
            Some(answer) => STATUSES[status_code(answer.status)].into_bound_py_any(py),
            None => self.__getattr__(py, "status"),
        }
    }

    /// The value of the solution.
    #[getter]
    fn objective<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.report.as_ref().and_then(Report::answer) {
            Some(answer) => answer.objective.into_bound_py_any(py),
            None => self.__getattr__(py, "objective"),
        }
    }

    /// The beamformers, antennas × users.
    #[getter(V)]
    fn beams<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.report.as_ref().and_then(Report::answer) {
            Some(answer) => shaped(
                py,
                &answer.beams,
                &[answer.beams.len() / answer.sinr.len(), answer.sinr.len()],
            ),
            None => self.__getattr__(py, "V"),
        }
    }

    fn __getattr__<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let arrays = self.arrays(py)?;
        let missing = || {
            PyAttributeError::new_err(format!("the result has no {name}; it has {}", arrays.keys()))
        };
        arrays.get_item(name)?.ok_or_else(missing)
    }

    fn __getitem__<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        self.arrays(py)?.as_any().get_item(name)
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        self.arrays(py)?.try_iter()
    }

    /// The names of its arrays.
    fn keys<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        Ok(self.arrays(py)?.keys())
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, (Bound<'py, PyDict>,))> {
        Ok((py.get_type::<Self>(), (self.arrays(py)?.clone(),)))
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        let arrays = self.arrays(py)?;
        let shown = arrays.iter().map(|(name, value)| match value.getattr("shape") {
            Ok(shape) => Ok(format!("{name}=<array {shape}>")),
            Err(_) => Ok(format!("{name}={}", value.repr()?)),
        });
        Ok(format!("Result({})", shown.collect::<PyResult<Vec<_>>>()?.join(", ")))
    }
}
