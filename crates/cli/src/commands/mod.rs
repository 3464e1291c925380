//! One module for each command.

pub mod cell_free;
pub mod export;
mod general;
pub mod generate;
pub mod inspect;
pub mod plan;
pub mod solve;
mod stream;
pub mod sweep;
pub mod template;
pub mod verify;
