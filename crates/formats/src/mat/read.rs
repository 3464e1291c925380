//! Reads numeric, sparse and character matrices, also inside structs and cells.

use num_complex::Complex64;

use super::{HEADER, MAX_NESTING, characters, class, damaged, tag};
use crate::array::entries;
use crate::file::unpack;
use crate::number::Number;
use crate::{Array, Arrays, Error, Values};

const MAX_AXES: usize = 32;

/// A list of elements.
#[derive(Clone, Copy)]
struct Elements<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

impl Elements<'_> {
    fn word(&self, at: usize) -> Result<u32, Error> {
        let word = *self.bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or_else(damaged)?;
        Ok(if self.big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) })
    }

    /// The next element's type and contents.
    fn next(&mut self) -> Result<(u32, Self), Error> {
        let first = self.word(0)?;
        // An element of up to four bytes packs its length into the first word.
        let (kind, start, len) = match first >> 16 {
            0 => (first, 8, self.word(4)? as usize),
            len => (first & 0xffff, 4, len as usize),
        };
        let bytes = self.bytes.get(start..start + len).ok_or_else(damaged)?;
        let end =
            if kind == tag::COMPRESSED { start + len } else { (start + len).next_multiple_of(8) };
        self.bytes = self.bytes.get(end..).unwrap_or_default();
        Ok((kind, Self { bytes, ..*self }))
    }

    fn numbers(&mut self) -> Result<Vec<f64>, Error> {
        let (kind, contents) = self.next()?;
        let number = match kind {
            1 => Number::Signed(1),
            2 | 16 => Number::Unsigned(1),
            3 => Number::Signed(2),
            4 | 17 => Number::Unsigned(2),
            5 => Number::Signed(4),
            6 | 18 => Number::Unsigned(4),
            7 => Number::Float(4),
            9 => Number::Float(8),
            12 => Number::Signed(8),
            13 => Number::Unsigned(8),
            _ => return Err(damaged()),
        };
        number.decode(contents.bytes, self.big_endian).ok_or_else(damaged)
    }

    fn indices(&mut self) -> Result<Vec<usize>, Error> {
        let index = |value: f64| {
            (0.0..4.3e9).contains(&value).then_some(value as usize).ok_or_else(damaged)
        };
        self.numbers()?.into_iter().map(index).collect()
    }

    fn name(&mut self) -> Result<String, Error> {
        Ok(name(self.next()?.1.bytes))
    }
}

fn name(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|byte| *byte == 0).next().unwrap_or_default())
        .chars()
        .take(64)
        .collect()
}

pub(crate) fn read(bytes: &[u8]) -> Result<Arrays, Error> {
    let big_endian = match bytes.get(HEADER - 4..HEADER).ok_or_else(damaged)? {
        b"\x00\x01IM" => false,
        b"\x01\x00MI" => true,
        _ => return super::hdf5::read(bytes),
    };
    let mut elements = Elements { bytes: &bytes[HEADER..], big_endian };
    let mut arrays = Arrays::matlab();
    while !elements.bytes.is_empty() {
        match elements.next()? {
            (tag::COMPRESSED, packed) => {
                let bytes = unpack(flate2::bufread::ZlibDecoder::new(packed.bytes))?;
                // The length in the tag is passed over: Octave overstates it for short text.
                let bytes = bytes.get(8..).ok_or_else(damaged)?;
                matrix(Elements { bytes, big_endian }, None, 0, &mut arrays)?;
            }
            (tag::MATRIX, contents) => matrix(contents, None, 0, &mut arrays)?,
            _ => return Err(damaged()),
        }
    }
    Ok(arrays)
}

/// Adds a matrix under its own name, or under `path` inside a struct or a cell.
fn matrix(
    mut fields: Elements,
    path: Option<String>,
    depth: usize,
    out: &mut Arrays,
) -> Result<(), Error> {
    if fields.bytes.is_empty() {
        out.push(path.unwrap_or_default(), Array::new(vec![0, 0], Values::Real(Vec::new()))?);
        return Ok(());
    }
    let flags = fields.next()?.1.word(0)?;
    let (class, complex) = (flags & 0xff, flags & class::COMPLEX != 0);
    let shape = if class == class::OPAQUE { Vec::new() } else { fields.indices()? };
    let path = path.unwrap_or(fields.name()?);
    let count = entries(&shape).filter(|_| shape.len() <= MAX_AXES).ok_or_else(damaged)?;
    let array = match class {
        class::CELL | class::STRUCT if depth == MAX_NESTING => {
            Ok(Array::unreadable("nested over 32 deep"))
        }
        class::CELL => {
            return (1..=count).try_for_each(|at| {
                matrix(fields.next()?.1, Some(format!("{path}{{{at}}}")), depth + 1, out)
            });
        }
        class::STRUCT => {
            let width = fields.indices()?.first().copied().ok_or_else(damaged)?;
            let names: Vec<_> = fields.next()?.1.bytes.chunks(width.max(1)).map(name).collect();
            for at in 1..=if names.is_empty() { 0 } else { count } {
                let index = if count == 1 { String::new() } else { format!("({at})") };
                for field in &names {
                    matrix(
                        fields.next()?.1,
                        Some(format!("{path}{index}.{field}")),
                        depth + 1,
                        out,
                    )?;
                }
            }
            return Ok(());
        }
        class::CHAR => characters(&fields.numbers()?, shape.first().copied().unwrap_or(0)),
        class::SPARSE => sparse(fields, shape, complex),
        class::DOUBLE..=class::UINT64 => dense(fields, shape, complex),
        _ => Ok(Array::unreadable("a MATLAB object")),
    };
    // A variable that nobody asks for must not block the file.
    let array = array.unwrap_or_else(|_| Array::unreadable("corrupt, or stored in an unknown way"));
    if !path.is_empty() {
        out.push(path, array);
    }
    Ok(())
}

fn dense(mut fields: Elements, mut shape: Vec<usize>, complex: bool) -> Result<Array, Error> {
    let re = fields.numbers()?;
    let values = match complex {
        true => Values::Complex(
            re.iter().zip(fields.numbers()?).map(|(re, im)| Complex64::new(*re, im)).collect(),
        ),
        false => Values::Real(re),
    };
    shape.reverse();
    Ok(Array::new(shape, values)?.reversed())
}

fn sparse(mut fields: Elements, shape: Vec<usize>, complex: bool) -> Result<Array, Error> {
    let (rows, starts) = (fields.indices()?, fields.indices()?);
    let count = starts.last().copied().unwrap_or(0);
    let mut part = || -> Result<Vec<f64>, Error> {
        // MATLAB tags a logical matrix's bytes as doubles.
        let (bytes, values) = (fields.clone().next()?.1.bytes, fields.numbers()?);
        Ok(if values.len() < count {
            bytes.iter().map(|byte| f64::from(*byte)).collect()
        } else {
            values
        })
    };
    let re = part()?;
    let im = if complex { part()? } else { vec![0.0; re.len()] };
    let entries: Vec<_> = re.iter().zip(im).map(|(re, im)| Complex64::new(*re, im)).collect();
    super::sparse(shape.try_into().map_err(|_| damaged())?, starts, rows, &entries)
}
