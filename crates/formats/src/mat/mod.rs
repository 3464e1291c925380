//! MATLAB's level 5 format, which `save -v6` and `save -v7` write.
//!
//! After a 128-byte header comes a list of tagged elements, each padded to eight bytes.
//! The `matfile` crate skips structs, cells and sparse matrices, and cannot write.

mod read;
mod write;

pub(crate) use self::{read::read, write::write};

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
