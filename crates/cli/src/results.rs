//! One instance's outcome, as a record of named arrays.

use std::time::Instant;

use anyhow::Result;
use conecast::Complex64;
use conecast::formats::{Array, Arrays, Values};
use conecast::solver::{Limit, Status};
use conecast::wireless::{Answer, Cause, Instance, Network, PowerMinSolver};

use crate::exit::Exit;

/// The statuses, by their number in array files.
pub const STATUSES: [&str; 5] = ["solved", "infeasible", "unbounded", "undecided", "invalid"];
pub const INVALID: usize = 4;

pub fn status_code(status: Status) -> usize {
    match status {
        Status::Solved => 0,
        Status::Infeasible => 1,
        Status::Unbounded => 2,
        _ => 3,
    }
}

pub fn exit_of(code: usize) -> Exit {
    [Exit::Answered, Exit::Undecided, Exit::BadInput][code.saturating_sub(2)]
}

/// What to work out for each instance.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub track: bool,
    pub standard_form: bool,
}

pub enum Outcome {
    Answered(Box<Answered>),
    Invalid(String),
    /// An interrupt came before its turn.
    Skipped,
}

pub struct Answered {
    pub answer: Answer,
    pub seconds: f64,
    pub cause: Cause,
    standard_form: Option<[Vec<f64>; 3]>,
}

/// The sizes of a record's arrays, which an instance without an answer fills with NaN.
#[derive(Clone, Copy)]
pub struct Sizes {
    users: usize,
    raus: usize,
    antennas: usize,
    /// Columns and rows of the standard form, if it is wanted.
    standard_form: Option<(usize, usize)>,
}

impl Sizes {
    pub fn new(network: &Network, standard_form: Option<(usize, usize)>) -> Self {
        Self {
            users: network.users(),
            raus: network.raus(),
            antennas: network.total_antennas(),
            standard_form,
        }
    }
}

impl Outcome {
    pub fn solve(solver: &mut PowerMinSolver, instance: &Instance, wanted: Wanted) -> Self {
        let mut attempt = || -> Result<Answered> {
            let began = Instant::now();
            let answer =
                if wanted.track { solver.track(instance) } else { solver.solve(instance) }?;
            let (seconds, answer) = (began.elapsed().as_secs_f64(), answer.clone());
            let cause = answer.cause(instance)?;
            let point = wanted.standard_form.then(|| solver.standard_form()).transpose()?;
            let standard_form = point.map(|point| [&point.x, &point.y, &point.s].map(Vec::clone));
            Ok(Answered { answer, seconds, cause, standard_form })
        };
        attempt().map_or_else(
            |error| Self::Invalid(format!("{error:#}")),
            |answered| Self::Answered(answered.into()),
        )
    }

    pub fn answered(&self) -> Option<&Answered> {
        if let Self::Answered(answered) = self { Some(answered) } else { None }
    }

    pub fn code(&self) -> usize {
        match self {
            Self::Answered(answered) => status_code(answered.answer.status),
            Self::Invalid(_) => INVALID,
            Self::Skipped => status_code(Status::Undecided(Limit::Cancelled)),
        }
    }

    /// Why there is no answer.
    pub fn reason(&self) -> Option<String> {
        match self {
            Self::Answered(answered) => match answered.answer.status {
                Status::Undecided(limit) => Some(limit.to_string()),
                _ => None,
            },
            Self::Invalid(error) => Some(error.clone()),
            Self::Skipped => Some(Limit::Cancelled.to_string()),
        }
    }

    fn summary(&self, status: Array) -> Arrays {
        let answer = self.answered().map(|answered| &answered.answer);
        let mut record = Arrays::new();
        record.insert("status", status);
        record.insert("objective", answer.map_or(f64::NAN, |answer| answer.objective));
        record.insert("bound", answer.map_or(f64::NAN, |answer| answer.bound));
        record.insert("iterations", answer.map_or(0, |answer| answer.iterations));
        record.insert("method", &*answer.map_or("none".into(), |answer| answer.route.to_string()));
        record
    }

    fn add_figures(&self, record: &mut Arrays, sizes: Sizes, beams: bool) -> Result<()> {
        let answer = self.answered().map(|answered| &answered.answer);
        let figures = |len: usize, of: fn(&Answer) -> Vec<f64>| {
            answer.map_or_else(|| vec![f64::NAN; len], of)
        };
        record.insert(
            "sinr_db",
            figures(sizes.users, |answer| {
                answer.sinr.iter().map(|sinr| 10.0 * sinr.log10()).collect()
            }),
        );
        record.insert("rau_power", figures(sizes.raus, |answer| answer.rau_power.clone()));
        record.insert("user_price", figures(sizes.users, |answer| answer.user_price.clone()));
        record.insert("rau_price", figures(sizes.raus, |answer| answer.rau_price.clone()));
        if beams {
            let none = || vec![Complex64::new(f64::NAN, f64::NAN); sizes.antennas * sizes.users];
            let beams = answer.map_or_else(none, |answer| answer.beams.clone());
            record.insert(
                "V",
                Array::new(vec![sizes.antennas, sizes.users], Values::Complex(beams))?,
            );
        }
        if let Some((columns, rows)) = sizes.standard_form {
            let point = self.answered().and_then(|answered| answered.standard_form.clone());
            let point =
                point.unwrap_or_else(|| [columns, rows, rows].map(|len| vec![f64::NAN; len]));
            ["x", "y", "s"]
                .into_iter()
                .zip(point)
                .for_each(|(name, values)| record.insert(name, values));
        }
        Ok(())
    }

    /// The record of a result file. It holds no time, so equal answers give equal files.
    pub fn file_record(&self, sizes: Sizes, status_as_text: bool) -> Result<Arrays> {
        let mut record = self.summary(if status_as_text {
            STATUSES[self.code()].into()
        } else {
            self.code().into()
        });
        self.add_figures(&mut record, sizes, true)?;
        Ok(record)
    }

    /// The record of a line of JSON.
    pub fn line_record(&self, sizes: Option<Sizes>, beams: bool) -> Result<Arrays> {
        let mut record = self.summary(STATUSES[self.code()].into());
        record.insert("seconds", self.answered().map_or(0.0, |answered| answered.seconds));
        if let Some(reason) = self.reason() {
            record.insert(if self.code() == INVALID { "error" } else { "reason" }, &*reason);
        }
        let Some((answered, sizes)) = self.answered().zip(sizes) else { return Ok(record) };
        if answered.answer.status == Status::Infeasible {
            for (name, shares) in
                [("cause_users", &answered.cause.users), ("cause_raus", &answered.cause.raus)]
            {
                record.insert(name, &shares.iter().map(|share| share.0).collect::<Vec<_>>()[..]);
            }
        }
        self.add_figures(&mut record, sizes, beams)?;
        Ok(record)
    }
}
