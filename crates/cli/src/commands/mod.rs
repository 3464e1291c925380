//! One module for each command. `family` serves all those that the registry adds.

pub mod export;
pub mod family;
pub mod generate;
pub mod inspect;
pub mod solve;
mod stream;
pub mod sweep;
pub mod template;
pub mod verify;
