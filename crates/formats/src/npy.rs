//! NumPy's `.npy` arrays and `.npz` archives.
//!
//! | Bytes of an `.npy` file | |
//! |---|---|
//! | 6 | [`MAGIC`] |
//! | 2 | The major and minor version |
//! | 2 in version 1, else 4 | The header's length, little-endian |
//! | That length | The header: a Python dictionary of `descr`, `fortran_order` and `shape` |
//! | The rest | The entries |
//!
//! An `.npz` file is a zip archive with one `.npy` file for each array.

use std::io::{self, Cursor, Seek, Write};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};
use zip::write::SimpleFileOptions;

use crate::array::{entries, unwritable};
use crate::number::{Number, write_all};
use crate::unpack::unpack;
use crate::{Array, Arrays, Error, Values};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
/// How a zip archive begins.
pub(crate) const ARCHIVE_MAGIC: &[u8] = b"PK";

/// The bytes before the header in version 1, and in later versions.
const PREFIX_LEN_V1: usize = 10;
const PREFIX_LEN_V2: usize = 12;
/// A header is padded so that the entries start at a multiple of this.
const ALIGNMENT: usize = 64;
/// NumPy's strings are UTF-32.
const BYTES_PER_CHAR: usize = 4;
/// An array of this many entries is written with zip's 64-bit sizes.
const ZIP64_ENTRIES: usize = 1 << 26;

/// The header's parser recurses and backtracks, and a real header has few brackets.
const MAX_BRACKETS: usize = 12;

/// Takes the header off the front of `bytes`. None if it has too many brackets for a plain array.
fn read_header(bytes: &mut &[u8]) -> Result<Option<NpyHeader>, Error> {
    let (start, len) = match **bytes {
        [_, _, _, _, _, _, 1, _, a, b, ..] => {
            (PREFIX_LEN_V1, usize::from(u16::from_le_bytes([a, b])))
        }
        [_, _, _, _, _, _, _, _, a, b, c, d, ..] => {
            (PREFIX_LEN_V2, u32::from_le_bytes([a, b, c, d]) as usize)
        }
        _ => (0, usize::MAX),
    };
    let text = bytes[start..]
        .get(..len)
        .ok_or_else(|| Error::new("is truncated within its .npy header"))?;

    if text.iter().filter(|byte| b"([{".contains(byte)).count() > MAX_BRACKETS {
        return Ok(None);
    }
    // The parser multiplies the lengths of the axes without a check.
    let numbers = text
        .split(|byte| !byte.is_ascii_digit())
        .filter_map(|digits| str::from_utf8(digits).ok()?.parse().ok());
    if numbers.map(|number: f64| number.max(1.0)).product::<f64>() > 1e18 {
        return Err(Error::new("declares an array far larger than its data"));
    }

    NpyHeader::from_reader(bytes)
        .map(Some)
        .map_err(|error| Error::new(format!("has a bad .npy header: {error}")))
}

pub(crate) fn read(mut bytes: &[u8]) -> Result<Array, Error> {
    let header = read_header(&mut bytes)?;
    let Some((header, DType::Plain(dtype))) =
        header.as_ref().map(|header| (header, header.dtype()))
    else {
        return Ok(Array::unreadable("a structured array"));
    };

    let unknown = || Array::unreadable(format!("of NumPy type {dtype}"));
    let big_endian = dtype.endianness() == Endianness::Big;
    // In characters for a string, and otherwise in bytes.
    let width = dtype.size_field() as usize;
    let (number, item_size) = match dtype.type_char() {
        TypeChar::Int => (Number::Signed(width), width),
        TypeChar::Uint | TypeChar::Bool => (Number::Unsigned(width), width),
        TypeChar::Float => (Number::Float(width), width),
        TypeChar::Complex => (Number::Float(width / 2), width),
        TypeChar::UnicodeStr if width > 0 => {
            (Number::Unsigned(BYTES_PER_CHAR), width.saturating_mul(BYTES_PER_CHAR))
        }
        _ => return Ok(unknown()),
    };

    let shape: Vec<usize> = header.shape().iter().map(|len| *len as usize).collect();
    let needed = entries(&shape).and_then(|entries| entries.checked_mul(item_size));
    let data = needed.and_then(|needed| bytes.get(..needed)).ok_or_else(|| {
        Error::new(format!(
            "is truncated: its {} bytes do not fill its shape {shape:?}",
            bytes.len()
        ))
    })?;

    let Some(reals) = number.decode(data, big_endian) else { return Ok(unknown()) };
    let values = match dtype.type_char() {
        TypeChar::Complex => Values::Complex(
            bytemuck::try_cast_vec(reals)
                .unwrap_or_else(|(_, reals)| bytemuck::pod_collect_to_vec(&reals)),
        ),
        TypeChar::UnicodeStr => {
            let string = |codes: &[f64]| {
                codes
                    .iter()
                    .filter(|code| **code > 0.0)
                    .filter_map(|code| char::from_u32(*code as u32))
                    .collect()
            };
            Values::Text(reals.chunks_exact(width).map(string).collect())
        }
        _ => Values::Real(reals),
    };

    if header.order() == Order::Fortran {
        return Array::from_column_major(shape, values);
    }
    Array::new(shape, values)
}

pub(crate) fn read_archive(bytes: &[u8]) -> Result<Arrays, Error> {
    let damaged =
        |error| Error::new(format!("is not a whole .npz archive; it may be truncated ({error})"));
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;

    let mut arrays = Arrays::new();
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        let Some(name) = name.strip_suffix(".npy") else { continue };

        // A member that is stored as it is, and intact, is read without a copy.
        let stored = member.compression() == zip::CompressionMethod::Stored && !member.encrypted();
        let in_place = member
            .data_start()
            .and_then(|start| bytes.get(start as usize..)?.get(..member.size() as usize))
            .filter(|data| stored && crc32fast::hash(data) == member.crc32());
        let array = match in_place {
            Some(data) => read(data),
            None => unpack(member).and_then(|bytes| read(&bytes)),
        };
        arrays.push(name.into(), array.map_err(|error| Error::in_field(name, error))?);
    }
    Ok(arrays)
}

/// Writes all that comes before the entries, in version 1.0.
fn write_header(out: &mut dyn Write, dtype: &str, shape: &[usize]) -> io::Result<()> {
    let shape: String = shape.iter().map(|len| format!("{len},")).collect();
    let text = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({shape}), }}");

    // Spaces pad the text, and a newline ends it.
    let prefix_and_newline = PREFIX_LEN_V1 + 1;
    let padded = (text.len() + prefix_and_newline).next_multiple_of(ALIGNMENT) - prefix_and_newline;
    let header = format!("{text:padded$}\n");
    let header_len = padded as u16 + 1;

    let version = [1, 0];
    out.write_all(&[MAGIC, &version, &header_len.to_le_bytes(), header.as_bytes()].concat())
}

fn write(name: &str, array: &Array, out: &mut dyn Write) -> io::Result<()> {
    let shape = array.shape();
    match array.values() {
        Values::Real(values) => {
            write_header(out, "<f8", shape)?;
            write_all(out, values.iter().map(|v| v.to_le_bytes()))
        }
        Values::Integer(values) => {
            write_header(out, "<i8", shape)?;
            write_all(out, values.iter().map(|v| v.to_le_bytes()))
        }
        Values::Complex(values) => {
            write_header(out, "<c16", shape)?;
            write_all(out, bytemuck::cast_slice::<_, f64>(values).iter().map(|v| v.to_le_bytes()))
        }
        Values::Text(strings) => {
            let width = strings.iter().map(|string| string.chars().count()).fold(1, usize::max);
            write_header(out, &format!("<U{width}"), shape)?;
            let codes = strings.iter().flat_map(|string| {
                string.chars().map(u32::from).chain(std::iter::repeat(0)).take(width)
            });
            write_all(out, codes.map(u32::to_le_bytes))
        }
        _ => Err(unwritable(name, array)),
    }
}

pub(crate) fn write_archive(arrays: &Arrays, out: impl Write + Seek) -> io::Result<()> {
    let mut archive = zip::ZipWriter::new(out);
    for (name, array) in arrays.iter() {
        let large = entries(array.shape()).is_none_or(|entries| entries >= ZIP64_ENTRIES);
        let options = SimpleFileOptions::default()
            .compression_method(zip::CompressionMethod::Stored)
            .large_file(large);
        archive.start_file(format!("{name}.npy"), options)?;
        write(name, array, &mut archive)?;
    }
    archive.finish()?;
    Ok(())
}
