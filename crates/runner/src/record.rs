//! One result as named arrays, with what each means.

use anyhow::{Result, ensure};
use conecast::Complex64;
use conecast::formats::{Array, Arrays, Format, Values};

use crate::status::Status;

/// Goes before one of our names that a user's model has taken.
pub const PREFIX: &str = "conecast_";

/// Where a record goes, which decides what it holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// A line of JSON, without the large matrices.
    Line,
    /// A stream's line, with them.
    WholeLine,
    /// A file. It holds no time, so equal answers give equal files.
    File(Format),
    /// The one result of a call.
    Single,
    /// One of a call's batch.
    Batched,
}

impl Form {
    pub fn has_matrices(self) -> bool {
        self != Self::Line
    }

    pub fn is_line(self) -> bool {
        matches!(self, Self::Line | Self::WholeLine)
    }

    /// Whether it is never stacked with others, so that it may hold the time, and lists of any length.
    pub fn stands_alone(self) -> bool {
        self.is_line() || self == Self::Single
    }
}

/// What a front end must know of an array, beyond its numbers.
#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    /// One for on, and zero for off.
    Switches,
    /// Users or RAUs, counted from zero.
    Indices,
}

pub struct Record {
    pub form: Form,
    pub arrays: Arrays,
    pub meanings: Vec<(&'static str, Meaning)>,
    /// The names that a user's model has taken.
    taken: Vec<String>,
}

impl Record {
    pub fn new(form: Form) -> Self {
        Self { form, arrays: Arrays::new(), meanings: Vec::new(), taken: Vec::new() }
    }

    pub fn meaning(&self, name: &str) -> Option<Meaning> {
        self.meanings.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    pub fn insert(&mut self, name: &str, array: impl Into<Array>) {
        if self.taken.iter().any(|taken| taken == name) {
            self.arrays.insert(&format!("{PREFIX}{name}"), array);
        } else {
            self.arrays.insert(name, array);
        }
    }

    /// Adds an array of a user's model. It keeps its name, and one of ours makes way.
    pub fn insert_own(&mut self, name: &str, array: Array) -> Result<()> {
        let name =
            if self.form == Form::File(Format::Mat) { matlab_name(name) } else { name.into() };
        ensure!(
            !self.taken.contains(&name) && !name.starts_with(PREFIX),
            "{name}: the result has two arrays of this name; rename it in the model"
        );
        if let Some(ours) = self.arrays.remove(&name) {
            self.arrays.insert(&format!("{PREFIX}{name}"), ours);
        }
        self.arrays.insert(&name, array);
        self.taken.push(name);
        Ok(())
    }

    /// A number in a binary file, and otherwise a name.
    pub fn status(&mut self, status: Status) {
        match self.form {
            Form::File(format) if format != Format::Json => self.insert("status", status as usize),
            _ => self.insert("status", status.name()),
        }
    }

    /// An array of this shape. The entries that `values` does not reach are NaN.
    pub fn reals(
        &mut self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = f64>,
    ) -> Result<()> {
        let mut values: Vec<f64> = values.into_iter().collect();
        values.resize(shape.iter().product(), f64::NAN);
        self.insert(name, Array::new(shape.into(), Values::Real(values))?);
        Ok(())
    }

    /// As [`Record::reals`].
    pub fn complexes(&mut self, name: &str, shape: &[usize], values: &[Complex64]) -> Result<()> {
        let mut values = values.to_vec();
        values.resize(shape.iter().product(), Complex64::new(f64::NAN, f64::NAN));
        self.insert(name, Array::new(shape.into(), Values::Complex(values))?);
        Ok(())
    }

    /// As [`Record::reals`].
    pub fn switches(&mut self, name: &'static str, shape: &[usize], on: &[bool]) -> Result<()> {
        self.meanings.push((name, Meaning::Switches));
        self.reals(name, shape, on.iter().copied().map(f64::from))
    }

    pub fn indices(&mut self, name: &'static str, indices: &[usize]) {
        self.meanings.push((name, Meaning::Indices));
        self.insert(name, indices);
    }

    /// The sum of an array's entries. NaN if there is no such array.
    pub fn sum(&self, name: &str) -> f64 {
        self.arrays.reals(name).map_or(f64::NAN, |values| values.iter().sum())
    }
}

/// A name as a MAT file can hold it.
pub fn matlab_name(name: &str) -> String {
    name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
}
