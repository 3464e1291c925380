//! One instance's outcome, as a record of named arrays.

use std::time::Instant;

use anyhow::Result;
use conecast::Complex64;
use conecast::formats::{Array, Arrays, Format, Values};
use conecast::solver::{Limit, Status};
use conecast::wireless::{Answer, Cause, Instance, Options, PowerMin, PowerMinSolver};

use crate::batch::Shown;
use crate::exit::Exit;
use crate::instances::Instances;
use crate::report::{cause_rows, duration, figure, named, shares};
use crate::solving::interrupted;

/// The statuses, by their number in array files.
pub const STATUSES: [&str; 5] = ["solved", "infeasible", "unbounded", "undecided", "invalid"];
pub const INVALID: usize = 4;

/// A status's number in array files.
pub fn status_code(status: Status) -> usize {
    match status {
        Status::Solved => 0,
        Status::Infeasible => 1,
        Status::Unbounded => 2,
        _ => 3,
    }
}

/// The status as a record has it: a number in a binary file, and a name in JSON.
pub fn status_array(code: usize, file: Option<Format>) -> Array {
    if file.is_some_and(|format| format != Format::Json) {
        code.into()
    } else {
        STATUSES[code].into()
    }
}

pub fn add_reason(record: &mut Arrays, code: usize, reason: Option<String>) {
    reason.into_iter().for_each(|reason| {
        record.insert(if code == INVALID { "error" } else { "reason" }, &*reason)
    });
}

pub fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.log10()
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

impl Wanted {
    /// The options for this many instances. Tracking takes them in order, on one solver.
    pub fn options(self, mut options: Options, count: usize) -> Options {
        if self.track && count > 1 {
            options.settings.threads = 1;
        }
        options
    }

    /// What a batch does with each of its instances.
    pub fn work(
        self,
        instances: &Instances,
        template: &PowerMin,
        options: &Options,
    ) -> impl Fn(&mut PowerMinSolver, usize) -> Solved + Sync {
        let sizes = Some(Sizes::new(template, self.standard_form));
        move |solver, index| {
            let outcome = match interrupted(options) {
                true => Outcome::Skipped,
                false => Outcome::solve(solver, instances.get(index), self),
            };
            Solved { outcome, sizes, beams_in_line: false }
        }
    }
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
    pub standard_form: Option<[Vec<f64>; 3]>,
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
    pub fn new(template: &PowerMin, standard_form: bool) -> Self {
        let (network, smith) =
            (template.network(), standard_form.then(|| template.as_template().smith_form()));
        Self {
            users: network.users(),
            raus: network.raus(),
            antennas: network.total_antennas(),
            standard_form: smith.map(|smith| (smith.columns, smith.rows)),
        }
    }
}

impl Outcome {
    pub fn solve(solver: &mut PowerMinSolver, instance: Result<Instance>, wanted: Wanted) -> Self {
        let attempt = || -> Result<Answered> {
            let instance = &instance?;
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
}

/// An outcome, with the sizes of its arrays if those are known.
pub struct Solved {
    pub outcome: Outcome,
    pub sizes: Option<Sizes>,
    /// Whether its line of JSON has `V`.
    pub beams_in_line: bool,
}

impl Solved {
    fn answered(&self) -> Option<&Answered> {
        if let Outcome::Answered(answered) = &self.outcome { Some(answered) } else { None }
    }

    pub fn answer(&self) -> Option<&Answer> {
        self.answered().map(|answered| &answered.answer)
    }

    fn add_figures(&self, record: &mut Arrays, sizes: Sizes, beams: bool) -> Result<()> {
        let answer = self.answer();
        let figures = |len: usize, of: fn(&Answer) -> Vec<f64>| {
            answer.map_or_else(|| vec![f64::NAN; len], of)
        };
        record.insert(
            "sinr_db",
            figures(sizes.users, |answer| answer.sinr.iter().copied().map(decibels).collect()),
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
}

impl Shown for Solved {
    fn code(&self) -> usize {
        match &self.outcome {
            Outcome::Answered(answered) => status_code(answered.answer.status),
            Outcome::Invalid(_) => INVALID,
            Outcome::Skipped => status_code(Status::Undecided(Limit::Cancelled)),
        }
    }

    fn objective(&self) -> f64 {
        self.answer().map_or(f64::NAN, |answer| answer.objective)
    }

    fn reason(&self) -> Option<String> {
        match (&self.outcome, self.answer().map(|answer| answer.status)) {
            (Outcome::Invalid(error), _) => Some(error.clone()),
            (Outcome::Skipped, _) => Some(Limit::Cancelled.to_string()),
            (_, Some(Status::Undecided(limit))) => Some(limit.to_string()),
            _ => None,
        }
    }

    fn row(&self) -> String {
        let Some(Answered { answer, seconds, cause, .. }) = self.answered() else {
            return String::new();
        };
        let row = format!(
            "{:<7}  {:>10}  {:>11}",
            answer.route.to_string(),
            answer.iterations,
            duration(*seconds)
        );
        let first = |all: &[(usize, f64)]| shares(&all[..all.len().min(3)]);
        if cause.users.is_empty() {
            row
        } else {
            format!("{row}  users {}; RAUs {}", first(&cause.users), first(&cause.raus))
        }
    }

    fn details(&self) -> Vec<(&'static str, String)> {
        let Some(Answered { answer, seconds, cause, .. }) = self.answered() else {
            return Vec::new();
        };
        let served = answer.sinr.iter().copied().filter(|sinr| *sinr > 0.0).map(decibels);
        let (least, most) =
            (served.clone().fold(f64::NAN, f64::min), served.fold(f64::NAN, f64::max));
        let priced = answer.rau_price.iter().enumerate().filter(|(_, price)| **price > 1e-6);
        let mut rows = match answer.status {
            Status::Infeasible => cause_rows(cause),
            _ => vec![
                ("total power", figure(answer.objective)),
                ("proven bound", figure(answer.bound)),
                ("SINR", format!("{least:.2} to {most:.2} dB").replace("-0.00", "0.00")),
                ("RAUs at limit", named(priced.map(|(rau, _)| rau.to_string()).collect())),
            ],
        };
        rows.push((
            "method",
            format!("{}, {} iterations, {}", answer.route, answer.iterations, duration(*seconds)),
        ));
        rows
    }

    /// A file's record holds no time, so equal answers give equal files.
    fn record(&self, file: Option<Format>) -> Result<Arrays> {
        let (answer, mut record) = (self.answer(), Arrays::new());
        record.insert("status", status_array(self.code(), file));
        record.insert("objective", self.objective());
        record.insert("bound", answer.map_or(f64::NAN, |answer| answer.bound));
        record.insert("iterations", answer.map_or(0, |answer| answer.iterations));
        record.insert("method", &*answer.map_or("none".into(), |answer| answer.route.to_string()));
        if file.is_none() {
            record.insert("seconds", self.answered().map_or(0.0, |answered| answered.seconds));
            add_reason(&mut record, self.code(), self.reason());
            if let Some(Answered { cause, .. }) =
                self.answered().filter(|answered| answered.answer.status == Status::Infeasible)
            {
                for (name, shares) in [("cause_users", &cause.users), ("cause_raus", &cause.raus)] {
                    record
                        .insert(name, &shares.iter().map(|share| share.0).collect::<Vec<_>>()[..]);
                }
            }
        }
        if let Some(sizes) = self.sizes.filter(|_| file.is_some() || answer.is_some()) {
            self.add_figures(&mut record, sizes, file.is_some() || self.beams_in_line)?;
        }
        Ok(record)
    }
}
