//! NumPy's `.npy` arrays and `.npz` archives.

use std::io::{self, Cursor, Seek, Write};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};
use zip::write::SimpleFileOptions;

use crate::array::entries;
use crate::file::{unpack, unwritable};
use crate::number::{Number, write_all};
use crate::{Array, Arrays, Error, Values};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
/// The header's parser recurses and backtracks, and a real header has few brackets.
const MAX_BRACKETS: usize = 12;

fn header(bytes: &mut &[u8]) -> Result<Option<NpyHeader>, Error> {
    let (start, len) = match **bytes {
        [_, _, _, _, _, _, 1, _, a, b, ..] => (10, usize::from(u16::from_le_bytes([a, b]))),
        [_, _, _, _, _, _, _, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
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
    let header = header(&mut bytes)?;
    let Some((header, DType::Plain(dtype))) =
        header.as_ref().map(|header| (header, header.dtype()))
    else {
        return Ok(Array::unreadable("a structured array"));
    };
    let unknown = || Array::unreadable(format!("of NumPy type {dtype}"));
    let (width, big_endian) = (dtype.size_field() as usize, dtype.endianness() == Endianness::Big);
    let (number, size) = match dtype.type_char() {
        TypeChar::Int => (Number::Signed(width), width),
        TypeChar::Uint | TypeChar::Bool => (Number::Unsigned(width), width),
        TypeChar::Float => (Number::Float(width), width),
        TypeChar::Complex => (Number::Float(width / 2), width),
        TypeChar::UnicodeStr if width > 0 => (Number::Unsigned(4), width.saturating_mul(4)),
        _ => return Ok(unknown()),
    };
    let mut shape: Vec<usize> = header.shape().iter().map(|len| *len as usize).collect();
    let needed = entries(&shape).and_then(|entries| entries.checked_mul(size));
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
        shape.reverse();
        return Ok(Array::new(shape, values)?.reversed());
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
        if let Some(name) = name.strip_suffix(".npy") {
            let stored =
                member.compression() == zip::CompressionMethod::Stored && !member.encrypted();
            let in_place = member
                .data_start()
                .and_then(|start| bytes.get(start as usize..)?.get(..member.size() as usize));
            let array =
                match in_place.filter(|data| stored && crc32fast::hash(data) == member.crc32()) {
                    Some(data) => read(data),
                    None => unpack(member).and_then(|bytes| read(&bytes)),
                };
            arrays.push(name.into(), array.map_err(|error| Error::in_field(name, error))?);
        }
    }
    Ok(arrays)
}

fn write(name: &str, array: &Array, out: &mut dyn Write) -> io::Result<()> {
    let mut begin = |dtype: &str| {
        let shape: String = array.shape().iter().map(|len| format!("{len},")).collect();
        let text = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({shape}), }}");
        let padded = (text.len() + 11).next_multiple_of(64) - 11;
        out.write_all(
            &[
                MAGIC,
                &[1, 0],
                &(padded as u16 + 1).to_le_bytes(),
                format!("{text:padded$}\n").as_bytes(),
            ]
            .concat(),
        )
    };
    match array.values() {
        Values::Real(values) => {
            begin("<f8").and_then(|()| write_all(out, values.iter().map(|v| v.to_le_bytes())))
        }
        Values::Integer(values) => {
            begin("<i8").and_then(|()| write_all(out, values.iter().map(|v| v.to_le_bytes())))
        }
        Values::Complex(values) => {
            begin("<c16")?;
            write_all(out, bytemuck::cast_slice::<_, f64>(values).iter().map(|v| v.to_le_bytes()))
        }
        Values::Text(strings) => {
            let width = strings.iter().map(|string| string.chars().count()).fold(1, usize::max);
            begin(&format!("<U{width}"))?;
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
        let large = entries(array.shape()).is_none_or(|entries| entries >= 1 << 26);
        let options = SimpleFileOptions::default()
            .compression_method(zip::CompressionMethod::Stored)
            .large_file(large);
        archive.start_file(format!("{name}.npy"), options)?;
        write(name, array, &mut archive)?;
    }
    archive.finish()?;
    Ok(())
}
