//! Opening and saving: telling formats apart, gunzipping, and writing whole files.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::unpack::unpack;
use crate::{Arrays, Error, json, mat, npy, table};

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

const WRITE_BUFFER_LEN: usize = 1 << 16;

/// A format that arrays can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// NumPy's `.npz`.
    Npz,
    /// MATLAB's `.mat`, version 5.
    Mat,
    /// One JSON object.
    Json,
}

impl Format {
    /// The format that a path's extension names.
    pub fn of(path: &Path) -> Result<Self, Error> {
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "npz" => Ok(Self::Npz),
            "mat" => Ok(Self::Mat),
            "json" => Ok(Self::Json),
            _ => {
                Err(Error::new("unknown output format; end the name in .npz, .mat or .json")
                    .at(path))
            }
        }
    }
}

/// A file's bytes, gunzipped if need be.
pub(crate) fn contents(path: &Path) -> Result<Vec<u8>, Error> {
    let bytes = std::fs::read(path)
        .map_err(|error| Error::new(format!("cannot read: {error}")).at(path))?;
    if bytes.starts_with(GZIP_MAGIC) {
        return unpack(flate2::bufread::MultiGzDecoder::new(&bytes[..]))
            .map_err(|error| error.at(path));
    }
    Ok(bytes)
}

/// Whether the bytes begin as one of the binary formats does.
pub(crate) fn is_binary(bytes: &[u8]) -> bool {
    bytes.starts_with(npy::ARCHIVE_MAGIC) || bytes.starts_with(npy::MAGIC) || mat::has_header(bytes)
}

/// Text, by its byte-order mark; UTF-8 if it has none.
pub(crate) fn text(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = rest.as_chunks().0.iter().map(|pair| unit(*pair)).collect();
        String::from_utf16_lossy(&units).into()
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest),
    }
}

/// Reads a text file: UTF-8, or UTF-16 with a byte-order mark.
pub fn read_text(path: &Path) -> Result<String, Error> {
    Ok(text(&contents(path)?).into_owned())
}

/// Writes a file beside its destination and then moves it there, so a failure leaves nothing behind.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<(), Error> {
    let attempt = || {
        let folder = path.parent().unwrap_or(Path::new("."));
        let file = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;

        let mut out = BufWriter::with_capacity(WRITE_BUFFER_LEN, file.as_file());
        write(&mut out)?;
        out.flush()?;
        drop(out);

        file.persist(path).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|error: io::Error| Error::new(format!("cannot write: {error}")).at(path))
}

impl Arrays {
    /// Reads a file of any supported format.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_bytes(&contents(path)?).map_err(|error| error.at(path))
    }

    /// Reads the bytes of a file. The one array of an `.npy` or CSV file is named `H`, or
    /// `real_columns` if the columns of a CSV file could be real and imaginary parts.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        if bytes.starts_with(npy::ARCHIVE_MAGIC) {
            return npy::read_archive(bytes);
        }
        if bytes.starts_with(npy::MAGIC) {
            let mut arrays = Self::new();
            arrays.insert("H", npy::read(bytes)?);
            return Ok(arrays);
        }
        if mat::has_header(bytes) {
            return mat::read(bytes);
        }

        let text = text(bytes);
        match text.trim_start().chars().next() {
            Some('{' | '[') => json::read(&text),
            Some(_) if mat::octave::is_octave(&text) => mat::octave::read(&text),
            Some(_) => table::read(&text),
            None => Err(Error::new("is empty")),
        }
    }

    /// Writes the arrays in the format of the path's extension.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let format = Format::of(path.as_ref())?;
        write_whole(path.as_ref(), |out| match format {
            Format::Npz => npy::write_archive(self, out),
            Format::Mat => mat::write(self, out),
            Format::Json => self.write_json(out),
        })
    }

    /// Writes the arrays as one line of JSON, with `null` for a number that is not finite.
    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        json::write(self, out)
    }
}
