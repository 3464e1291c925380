//! The flags that several commands share.

pub mod data;
pub mod scenario;
pub mod selection;
pub mod solver;
