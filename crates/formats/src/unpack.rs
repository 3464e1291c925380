//! The limit on what compressed data may unpack to.

use std::io::{self, Read};

use crate::Error;

/// The most bytes that anything compressed may unpack to.
pub(crate) const MAX_UNPACKED: u64 = 8 << 30;

/// Reads a stream to its end, within the limit on unpacked size.
pub(crate) fn unpack(stream: impl Read) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = stream.take(MAX_UNPACKED + 1).read_to_end(&mut bytes);
    read.map_err(|error| match error.kind() {
        io::ErrorKind::OutOfMemory => {
            Error::new("unpacks to more than the memory; split it into smaller files")
        }
        _ => Error::new(format!("cannot unpack; the file is truncated or corrupt ({error})")),
    })?;
    if bytes.len() as u64 > MAX_UNPACKED {
        return Err(Error::new("unpacks to over 8 GiB; split it into smaller files"));
    }
    Ok(bytes)
}
