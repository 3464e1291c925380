//! Cone programs in the formats that other solvers use. Each is read into SCS's standard form.

mod builder;
mod cbf;
mod lines;
mod matlab;
mod sdpa;
mod standard;

use std::path::Path;

pub use self::standard::StandardForm;
use crate::{Arrays, Error, file};

/// What a file holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Document {
    /// A cone program: CBF, SDPA sparse, the standard form, or a SeDuMi, LP or QP `.mat` file.
    Program(Box<StandardForm>),
    /// Named arrays that are none of those.
    Arrays(Arrays),
}

impl Document {
    /// Reads a file, which is recognised by its contents and may be gzipped.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_bytes(&file::contents(path)?).map_err(|error| error.at(path))
    }

    /// Reads the bytes of a file. Arrays that include a channel `H` are never taken for a program.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let text = if file::is_binary(bytes) { "".into() } else { file::text(bytes) };
        let form = match text.trim_start().chars().next() {
            Some('#' | 'V') => cbf::read(&text)?,
            Some('"' | '*' | '+' | '0'..='9') => sdpa::read(&text)?,
            _ => {
                let arrays = Arrays::from_bytes(bytes)?;
                let read = if arrays.get("A_data").is_some() {
                    Some(StandardForm::from_arrays(&arrays))
                } else {
                    None
                };
                match read
                    .or_else(|| arrays.get("H").is_none().then(|| matlab::read(&arrays)).flatten())
                {
                    Some(form) => form?,
                    None => return Ok(Self::Arrays(arrays)),
                }
            }
        };
        form.program.validate().map_err(Error::new)?;
        Ok(Self::Program(form.into()))
    }
}
