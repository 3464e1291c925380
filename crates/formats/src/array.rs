//! Named arrays in memory.

use std::borrow::Cow;
use std::io;

use num_complex::Complex64;
use sprs::CsMat;

use crate::Error;

/// The most entries that a sparse matrix may have when made dense.
const MAX_DENSE: usize = 1 << 25;

/// Counts stay below this, which is just under 2^53, so that an `f64` holds them exactly.
const COUNT_LIMIT: f64 = 9e15;

/// The most names that an error lists.
const MAX_NAMES_SHOWN: usize = 20;

/// An array's entries. Dense ones are in row-major order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Real numbers. Every real, integer or boolean type is read as these.
    Real(Vec<f64>),
    /// Complex numbers.
    Complex(Vec<Complex64>),
    /// Integers, to be written as such.
    Integer(Vec<i64>),
    /// Strings.
    Text(Vec<String>),
    /// A real sparse matrix, in CSC form.
    Sparse(CsMat<f64>),
    /// Something else, described. It is an error only to use it.
    Unreadable(String),
}

/// An array of any number of axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    shape: Vec<usize>,
    values: Values,
}

/// How many entries a shape has, unless that overflows.
pub(crate) fn entries(shape: &[usize]) -> Option<usize> {
    shape.iter().try_fold(1usize, |product, len| product.checked_mul(*len))
}

/// The error of writing what no format stores.
pub(crate) fn unwritable(name: &str, array: &Array) -> io::Error {
    io::Error::other(format!("{name} is {}, which cannot be saved", array.kind()))
}

impl Array {
    /// An array, if the values fill the shape.
    pub fn new(shape: Vec<usize>, values: Values) -> Result<Self, Error> {
        let len = match &values {
            Values::Real(values) => values.len(),
            Values::Complex(values) => values.len(),
            Values::Integer(values) => values.len(),
            Values::Text(values) => values.len(),
            Values::Sparse(matrix)
                if shape == [matrix.rows(), matrix.cols()] && matrix.is_csc() =>
            {
                return Ok(Self { shape, values });
            }
            Values::Sparse(_) => {
                return Err(Error::new("a sparse matrix must be in CSC form, with its own shape"));
            }
            Values::Unreadable(_) => return Ok(Self { shape, values }),
        };
        match entries(&shape) == Some(len) {
            true => Ok(Self { shape, values }),
            false => {
                Err(Error::new(format!("has {len} values, which do not fill its shape {shape:?}")))
            }
        }
    }

    /// An array from dense values in column-major order, as MATLAB and Fortran keep them.
    pub(crate) fn from_column_major(mut shape: Vec<usize>, values: Values) -> Result<Self, Error> {
        shape.reverse();
        Ok(Self::new(shape, values)?.reversed())
    }

    pub(crate) fn unreadable(description: impl ToString) -> Self {
        Self { shape: Vec::new(), values: Values::Unreadable(description.to_string()) }
    }

    /// The length of each axis; none for a scalar.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The entries.
    pub fn values(&self) -> &Values {
        &self.values
    }

    /// The kind of its entries, for a person.
    pub fn kind(&self) -> &str {
        match &self.values {
            Values::Real(_) => "real",
            Values::Complex(_) => "complex",
            Values::Integer(_) => "integer",
            Values::Text(_) => "text",
            Values::Sparse(_) => "sparse",
            Values::Unreadable(description) => description,
        }
    }

    /// The entries as real numbers.
    pub fn reals(&self) -> Result<Cow<'_, [f64]>, Error> {
        Ok(match &self.values {
            Values::Real(values) => Cow::Borrowed(values),
            Values::Integer(values) => values.iter().map(|value| *value as f64).collect(),
            Values::Complex(values) if values.iter().all(|value| value.im == 0.0) => {
                values.iter().map(|value| value.re).collect()
            }
            Values::Sparse(matrix) if entries(&self.shape).is_some_and(|len| len <= MAX_DENSE) => {
                let mut dense = vec![0.0; matrix.rows() * matrix.cols()];
                for (value, (row, col)) in matrix.iter() {
                    dense[row * matrix.cols() + col] = *value;
                }
                Cow::Owned(dense)
            }
            Values::Sparse(_) => {
                return Err(Error::new(
                    "is a sparse matrix of over 2^25 entries, too large to make dense",
                ));
            }
            Values::Complex(_) => return Err(Error::new("is complex, but must be real")),
            _ => return Err(Error::new(format!("is {}, but must be numbers", self.kind()))),
        })
    }

    /// The entries as complex numbers.
    pub fn complexes(&self) -> Result<Cow<'_, [Complex64]>, Error> {
        match &self.values {
            Values::Complex(values) => Ok(Cow::Borrowed(values)),
            _ => Ok(self.reals()?.iter().map(Complex64::from).collect()),
        }
    }

    /// The same numbers as dense reals, so that reading them copies nothing.
    pub fn into_real(self) -> Result<Self, Error> {
        let converted =
            if let Cow::Owned(values) = self.reals()? { Some(Values::Real(values)) } else { None };
        Ok(Self { values: converted.unwrap_or(self.values), ..self })
    }

    /// The same numbers as complex ones, so that reading them copies nothing.
    pub fn into_complex(self) -> Result<Self, Error> {
        let converted = if let Cow::Owned(values) = self.complexes()? {
            Some(Values::Complex(values))
        } else {
            None
        };
        Ok(Self { values: converted.unwrap_or(self.values), ..self })
    }

    /// The array whose axis `i` is this one's axis `order(i)`.
    fn permuted(self, order: impl Fn(usize) -> usize) -> Self {
        let stride = |axis: usize| {
            self.shape[axis + 1..].iter().fold(1usize, |product, len| product.saturating_mul(*len))
        };
        let axes: Vec<_> = (0..self.shape.len())
            .map(|axis| Axis { len: self.shape[order(axis)], stride: stride(order(axis)) })
            .collect();

        let values = match self.values {
            Values::Sparse(matrix) if order(0) == 1 => {
                Values::Sparse(matrix.transpose_into().into_csc())
            }
            // Axes of length 1 move without moving any entry.
            values if axes.iter().filter(|axis| axis.len != 1).count() < 2 => values,
            Values::Real(values) => Values::Real(gather(&values, &axes)),
            Values::Complex(values) => Values::Complex(gather(&values, &axes)),
            Values::Integer(values) => Values::Integer(gather(&values, &axes)),
            Values::Text(values) => Values::Text(gather(&values, &axes)),
            other => other,
        };
        Self { shape: axes.iter().map(|axis| axis.len).collect(), values }
    }

    /// The array whose axis `i` is this one's axis `order[i]`.
    pub fn with_axes(self, order: &[usize]) -> Result<Self, Error> {
        let axes = self.shape.len();
        if order.len() != axes || !(0..axes).all(|axis| order.contains(&axis)) {
            return Err(Error::new(format!("{order:?} is not an order of {axes} axes")));
        }
        Ok(self.permuted(|axis| order[axis]))
    }

    /// The array with its axes in reverse: the change between row-major and column-major order.
    pub fn reversed(self) -> Self {
        let count = self.shape.len();
        self.permuted(|axis| count - 1 - axis)
    }

    /// The array with its last axis first: a MATLAB batch as a NumPy one.
    pub fn last_axis_first(self) -> Self {
        let count = self.shape.len();
        self.permuted(|axis| (axis + count - 1) % count)
    }

    /// The array with its first axis last: a NumPy batch as a MATLAB one.
    pub fn first_axis_last(self) -> Self {
        let count = self.shape.len();
        self.permuted(|axis| (axis + 1) % count)
    }
}

#[derive(Clone, Copy)]
struct Axis {
    len: usize,
    /// How many entries apart two neighbours along it are stored.
    stride: usize,
}

/// Reads `values` along the axes, the last one fastest.
fn gather<T: Clone>(values: &[T], axes: &[Axis]) -> Vec<T> {
    fn walk<T: Clone>(values: &[T], axes: &[Axis], out: &mut Vec<T>) {
        match *axes {
            [] => {}
            [Axis { len, stride }] => out.extend(values.iter().step_by(stride).take(len).cloned()),
            [Axis { len, stride }, ref rest @ ..] => {
                (0..len).for_each(|at| walk(&values[at * stride..], rest, out))
            }
        }
    }

    let mut out = Vec::with_capacity(values.len());
    if !values.is_empty() {
        walk(values, axes, &mut out);
    }
    out
}

impl From<f64> for Array {
    fn from(value: f64) -> Self {
        Self { shape: Vec::new(), values: Values::Real(vec![value]) }
    }
}

impl From<usize> for Array {
    fn from(value: usize) -> Self {
        Self { shape: Vec::new(), values: Values::Integer(vec![value as i64]) }
    }
}

impl From<&str> for Array {
    fn from(value: &str) -> Self {
        Self { shape: Vec::new(), values: Values::Text(vec![value.into()]) }
    }
}

impl From<Vec<f64>> for Array {
    fn from(values: Vec<f64>) -> Self {
        Self { shape: vec![values.len()], values: Values::Real(values) }
    }
}

impl From<&[usize]> for Array {
    fn from(values: &[usize]) -> Self {
        Self {
            shape: vec![values.len()],
            values: Values::Integer(values.iter().map(|value| *value as i64).collect()),
        }
    }
}

/// The arrays of one file, in its order.
///
/// A field of a MATLAB struct is named `outer.field`, and an entry of a cell `outer{1}`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Arrays {
    entries: Vec<(String, Array)>,
    pub(crate) matlab: bool,
}

impl Arrays {
    /// No arrays.
    pub fn new() -> Self {
        Self::default()
    }

    /// No arrays, for ones that will come from MATLAB.
    pub fn matlab() -> Self {
        Self { matlab: true, ..Self::default() }
    }

    /// Whether they came from MATLAB, where a batch's axis is last and every array has two or more.
    pub fn is_matlab(&self) -> bool {
        self.matlab
    }

    /// Adds an array, or replaces the one of that name.
    pub fn insert(&mut self, name: &str, array: impl Into<Array>) {
        self.remove(name);
        self.push(name.into(), array.into());
    }

    /// Adds an array without looking for its name, which a long cell array could not afford.
    pub(crate) fn push(&mut self, name: String, array: Array) {
        self.entries.push((name, array));
    }

    /// The array of that name.
    pub fn get(&self, name: &str) -> Option<&Array> {
        self.entries.iter().rfind(|(key, _)| key == name).map(|(_, array)| array)
    }

    /// Takes out the array of that name.
    pub fn remove(&mut self, name: &str) -> Option<Array> {
        let at = self.entries.iter().rposition(|(key, _)| key == name)?;
        let (_, array) = self.entries.remove(at);
        Some(array)
    }

    /// Each name with its array.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Array)> {
        self.entries.iter().map(|(name, array)| (&**name, array))
    }

    /// The array of that name, or an error that lists the names there are.
    pub fn require(&self, name: &str) -> Result<&Array, Error> {
        self.get(name).ok_or_else(|| {
            let known: Vec<_> = self.iter().take(MAX_NAMES_SHOWN).map(|(name, _)| name).collect();
            let known = if known.is_empty() { "no arrays".into() } else { known.join(", ") };
            Error::in_field(name, format!("is missing; found {known}"))
        })
    }

    /// The entries of a real array, or an error that names it.
    pub fn reals(&self, name: &str) -> Result<Cow<'_, [f64]>, Error> {
        self.require(name)?.reals().map_err(|error| Error::in_field(name, error))
    }

    /// The entries of a real or complex array, or an error that names it.
    pub fn complexes(&self, name: &str) -> Result<Cow<'_, [Complex64]>, Error> {
        self.require(name)?.complexes().map_err(|error| Error::in_field(name, error))
    }

    /// The entries of an array of counts or indices, or an error that names it.
    pub fn counts(&self, name: &str) -> Result<Vec<usize>, Error> {
        let count = |(at, value): (usize, &f64)| {
            if value.fract() == 0.0 && (0.0..COUNT_LIMIT).contains(value) {
                return Ok(*value as usize);
            }
            let problem = format!("entry {at} is {value}; it must be a whole number, not negative");
            Err(Error::in_field(name, problem))
        };
        self.reals(name)?.iter().enumerate().map(count).collect()
    }
}
