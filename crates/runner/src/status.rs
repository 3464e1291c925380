//! How one instance ended.

use conecast::solver;

/// From best to worst. The numbers are those of array files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Solved = 0,
    Infeasible = 1,
    Unbounded = 2,
    Undecided = 3,
    /// One bad instance in a batch or a stream.
    Invalid = 4,
}

impl Status {
    pub const ALL: [Self; 5] =
        [Self::Solved, Self::Infeasible, Self::Unbounded, Self::Undecided, Self::Invalid];

    pub fn name(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Undecided => "undecided",
            Self::Invalid => "invalid",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|status| status.name() == name)
    }

    pub fn numbered(number: usize) -> Option<Self> {
        Self::ALL.get(number).copied()
    }

    /// Whether it asserts anything. Infeasible is an answer.
    pub fn is_answer(self) -> bool {
        self < Self::Undecided
    }
}

impl From<solver::Status> for Status {
    fn from(status: solver::Status) -> Self {
        match status {
            solver::Status::Solved => Self::Solved,
            solver::Status::Infeasible => Self::Infeasible,
            solver::Status::Unbounded => Self::Unbounded,
            _ => Self::Undecided,
        }
    }
}
