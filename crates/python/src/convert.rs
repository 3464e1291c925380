//! Python's values as named arrays, and back.

use conecast::Complex64;
use conecast::formats::{Array, Arrays, Values};
use conecast_runner::record::{Meaning, Record};
use numpy::{
    Element, PyArray1, PyArrayDescrMethods, PyArrayDyn, PyArrayMethods, PyUntypedArray,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::{PyTypeError, PyUserWarning, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat};

/// Turns an error into a `ValueError` with the command line's message.
pub trait Raise<T> {
    fn raise(self) -> PyResult<T>;
}

impl<T, E: Into<anyhow::Error>> Raise<T> for Result<T, E> {
    fn raise(self) -> PyResult<T> {
        self.map_err(|error| PyValueError::new_err(format!("{:#}", error.into())))
    }
}

fn entries<T: Element + Copy>(array: &Bound<PyUntypedArray>) -> PyResult<Vec<T>> {
    let (py, numpy) = (array.py(), array.py().import("numpy")?);
    let plain = numpy.call_method1("require", (array, numpy::dtype::<T>(py), "CA"))?;
    plain.cast::<PyArrayDyn<T>>()?.to_vec().raise()
}

/// Takes anything that NumPy makes an array of numbers or of text from.
pub fn array(name: &str, value: &Bound<PyAny>) -> PyResult<Array> {
    if let Ok(number) = value.cast_exact::<PyFloat>() {
        return Ok(number.value().into());
    }
    let wrong = |kind: &dyn std::fmt::Display| {
        PyTypeError::new_err(format!("{name}: must be an array of numbers, not {kind}"))
    };
    let array = value.py().import("numpy")?.call_method1("asarray", (value,));
    let array = array
        .map_err(|error| wrong(&format!("a value for which {error}")))?
        .cast_into::<PyUntypedArray>()?;
    let values = match array.dtype().kind() {
        b'b' | b'i' | b'u' | b'f' => Values::Real(entries(&array)?),
        b'c' => Values::Complex(entries::<Complex64>(&array)?),
        b'U' => Values::Text(array.call_method0("ravel")?.call_method0("tolist")?.extract()?),
        _ => return Err(wrong(&value.get_type().name()?)),
    };
    Array::new(array.shape().into(), values).raise()
}

/// A keyword that is `None` is left out.
pub fn from_python(keywords: Option<&Bound<PyDict>>) -> PyResult<Arrays> {
    let mut arrays = Arrays::new();
    for (name, value) in keywords.into_iter().flatten().filter(|entry| !entry.1.is_none()) {
        let name: String = name.extract()?;
        arrays.insert(&name, array(&name, &value)?);
    }
    Ok(arrays)
}

pub fn shaped<'py, T: Element>(
    py: Python<'py>,
    values: &[T],
    shape: &[usize],
) -> PyResult<Bound<'py, PyAny>> {
    Ok(PyArray1::from_slice(py, values).reshape(shape)?.into_any())
}

/// Raises each as a `UserWarning` at the line of the caller who is `depth` frames up.
pub fn warn(py: Python, warnings: &[String], depth: usize) -> PyResult<()> {
    for warning in warnings {
        let arguments = (warning, py.get_type::<PyUserWarning>(), depth);
        py.import("warnings")?.call_method1("warn", arguments)?;
    }
    Ok(())
}

/// An array with no axes becomes a Python number or string, and switches become Booleans.
pub fn to_python<'py>(py: Python<'py>, record: &Record) -> PyResult<Bound<'py, PyDict>> {
    let dictionary = PyDict::new(py);
    for (name, array) in record.arrays.iter() {
        let shape = array.shape();
        let value = match array.values() {
            Values::Real(values) if record.meaning(name) == Some(Meaning::Switches) => {
                shaped(py, &values.iter().map(|on| *on == 1.0).collect::<Vec<_>>(), shape)?
            }
            Values::Real(values) => shaped(py, values, shape)?,
            Values::Complex(values) => shaped(py, values, shape)?,
            Values::Integer(values) => shaped(py, values, shape)?,
            Values::Text(texts) => py.import("numpy")?.call_method1("reshape", (texts, shape))?,
            _ => continue,
        };
        dictionary
            .set_item(name, if shape.is_empty() { value.call_method0("item")? } else { value })?;
    }
    Ok(dictionary)
}
