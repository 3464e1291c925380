//! MATLAB's and Octave's files. The constants here are of version 5, which version 7 compresses.

mod hdf5;
pub(crate) mod octave;
mod read;
mod write;

use num_complex::Complex64;
use sprs::CsMat;

pub(crate) use self::{read::read, write::write};
use crate::{Array, Error, Values};

const MAX_NESTING: usize = 32;

const HEADER: usize = 128;

/// The types of elements.
mod tag {
    pub const INT8: u32 = 1;
    pub const UINT16: u32 = 4;
    pub const INT32: u32 = 5;
    pub const UINT32: u32 = 6;
    pub const DOUBLE: u32 = 9;
    pub const MATRIX: u32 = 14;
    pub const COMPRESSED: u32 = 15;
}

/// The classes of matrices, and their flag.
mod class {
    pub const CELL: u32 = 1;
    pub const STRUCT: u32 = 2;
    pub const CHAR: u32 = 4;
    pub const SPARSE: u32 = 5;
    pub const DOUBLE: u32 = 6;
    pub const UINT64: u32 = 15;
    pub const OPAQUE: u32 = 17;
    pub const COMPLEX: u32 = 0x800;
}

pub(crate) fn has_header(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MATLAB")
        || matches!(bytes.get(HEADER - 4..HEADER), Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

fn damaged() -> Error {
    Error::new("is truncated or corrupt")
}

/// One string for each row, from character codes by columns.
fn characters(codes: &[f64], rows: usize) -> Result<Array, Error> {
    let rows = rows.min(codes.len());
    let row = |row: usize| {
        let letters =
            codes[row..].iter().step_by(rows).filter_map(|code| char::from_u32(*code as u32));
        letters.collect::<String>().trim_end().to_owned()
    };
    Array::new(vec![rows], Values::Text((0..rows).map(row).collect()))
}

/// A matrix from its CSC parts, which may have spare room at the end. A complex one is made dense.
fn sparse(
    shape: [usize; 2],
    starts: Vec<usize>,
    mut rows: Vec<usize>,
    entries: &[Complex64],
) -> Result<Array, Error> {
    let count = *starts.last().ok_or_else(damaged)?;
    if starts.len() - 1 != shape[1]
        || starts[0] != 0
        || !starts.is_sorted()
        || count > rows.len().min(entries.len())
    {
        return Err(damaged());
    }
    rows.truncate(count);
    let part = |of: fn(&Complex64) -> f64| {
        let values = entries[..count].iter().map(of).collect();
        let matrix =
            CsMat::new_from_unsorted_csc(shape.into(), starts.clone(), rows.clone(), values);
        Array::new(shape.into(), Values::Sparse(matrix.map_err(|_| damaged())?))
    };
    let re = part(|z| z.re)?;
    if entries[..count].iter().all(|z| z.im == 0.0) {
        return Ok(re);
    }
    // Making it dense must not turn a few bytes into gigabytes.
    if shape[0].saturating_mul(shape[1]) > count.saturating_mul(1000).max(1 << 16) {
        return Ok(Array::unreadable("a complex matrix too sparse to read; save it as full()"));
    }
    let im = part(|z| z.im)?;
    let values =
        re.reals()?.iter().zip(&*im.reals()?).map(|(re, im)| Complex64::new(*re, *im)).collect();
    Array::new(shape.into(), Values::Complex(values))
}
