//! Writes uncompressed matrices of doubles or characters. A vector becomes a column.

use std::io::{self, Write};

use super::{ALIGNMENT, HEADER_TEXT_LEN, LITTLE_ENDIAN_MARK, class, flag, tag};
use crate::array::unwritable;
use crate::number::write_all;
use crate::{Array, Arrays, Values};

/// Appends an element: its tag, its items and its padding.
fn element<const N: usize>(
    out: &mut Vec<u8>,
    data_type: u32,
    items: impl ExactSizeIterator<Item = [u8; N]>,
) -> io::Result<()> {
    out.extend([data_type.to_le_bytes(), ((items.len() * N) as u32).to_le_bytes()].as_flattened());
    write_all(out, items)?;
    out.resize(out.len().next_multiple_of(ALIGNMENT), 0);
    Ok(())
}

/// The elements that begin every matrix: its array flags, at least two dimensions, and its name.
fn matrix_header(name: &str, flags: u32, shape: &[usize]) -> io::Result<Vec<u8>> {
    let mut out = Vec::new();
    element(&mut out, tag::UINT32, [flags, 0].into_iter().map(u32::to_le_bytes))?;
    let axes = (0..shape.len().max(2)).map(|axis| shape.get(axis).map_or(1, |len| *len as u32));
    element(&mut out, tag::INT32, axes.map(u32::to_le_bytes))?;
    element(&mut out, tag::INT8, name.bytes().map(|byte| [byte]))?;
    Ok(out)
}

/// The data of a variable's element.
fn matrix(name: &str, array: &Array) -> io::Result<Vec<u8>> {
    let by_columns = array.clone().reversed();
    let mut out;
    match by_columns.values() {
        Values::Complex(values) => {
            out = matrix_header(name, class::DOUBLE | flag::COMPLEX, array.shape())?;
            element(&mut out, tag::DOUBLE, values.iter().map(|value| value.re.to_le_bytes()))?;
            element(&mut out, tag::DOUBLE, values.iter().map(|value| value.im.to_le_bytes()))?;
        }
        Values::Text(strings) => {
            let rows: Vec<Vec<u16>> =
                strings.iter().map(|string| string.encode_utf16().collect()).collect();
            let width = rows.iter().map(Vec::len).max().unwrap_or(0);
            out = matrix_header(name, class::CHAR, &[rows.len(), width])?;

            // By columns, with short rows padded by spaces.
            let unit = |at: usize| {
                rows[at % rows.len()].get(at / rows.len()).copied().unwrap_or(b' '.into())
            };
            element(
                &mut out,
                tag::UINT16,
                (0..rows.len() * width).map(|at| unit(at).to_le_bytes()),
            )?;
        }
        Values::Real(_) | Values::Integer(_) => {
            out = matrix_header(name, class::DOUBLE, array.shape())?;
            let values = by_columns.reals().map_err(io::Error::other)?;
            element(&mut out, tag::DOUBLE, values.iter().map(|value| value.to_le_bytes()))?;
        }
        _ => return Err(unwritable(name, array)),
    }
    Ok(out)
}

pub(crate) fn write(arrays: &Arrays, out: &mut impl Write) -> io::Result<()> {
    write!(out, "{:1$}", "MATLAB 5.0 MAT-file, written by conecast", HEADER_TEXT_LEN)?;
    let no_subsystem_offset = [0; 8];
    out.write_all(&no_subsystem_offset)?;
    out.write_all(LITTLE_ENDIAN_MARK)?;

    for (name, array) in arrays.iter() {
        let body = matrix(name, array)?;
        let too_large = |_| {
            io::Error::other(format!("{name} is over 2 GiB, the limit of a .mat file; use .npz"))
        };
        let len = i32::try_from(body.len()).map_err(too_large)?;
        out.write_all([tag::MATRIX.to_le_bytes(), len.to_le_bytes()].as_flattened())?;
        out.write_all(&body)?;
    }
    Ok(())
}
