//! How a command ends.

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use conecast_runner::status::Status;

/// The exit status, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Answered = 0,
    Undecided = 1,
    BadInput = 2,
}

impl From<Status> for Exit {
    fn from(status: Status) -> Self {
        match status {
            Status::Invalid => Self::BadInput,
            Status::Undecided => Self::Undecided,
            _ => Self::Answered,
        }
    }
}

impl Exit {
    /// This status after an attempt to print. A reader that has gone does not change it.
    pub fn after(self, printing: io::Result<()>) -> Result<Self> {
        match printing {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(self),
        }
    }
}

/// Reports an error, unless it is only that the reader of the output has gone.
pub fn finish(outcome: Result<Exit>) -> ExitCode {
    let exit = outcome.unwrap_or_else(|error| {
        if error.downcast_ref().is_some_and(|io: &io::Error| io.kind() == io::ErrorKind::BrokenPipe)
        {
            return Exit::Answered;
        }
        warn(format_args!("error: {error:#}"));
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}

/// Writes a line to standard error, if it is still open.
pub fn warn(message: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
