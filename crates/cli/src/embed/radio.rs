//! A beamforming solver that is kept between calls, for loops.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use conecast::Complex64;
use conecast::formats::Arrays;
use conecast::model::Template;
use conecast::solver::{Limit, Status};
use conecast::wireless::{Answer, Instance, Network, PowerMin, PowerMinSolver};

use super::Host;
use super::commands::record;
use super::keywords::{check_names, take_options};
use crate::reader::{NOISE, POWER, Reader, SINR};
use crate::results::{Answered, Outcome, Sizes, Solved};
use crate::spelling::{VALUES, WIRELESS};

/// A solver, with the limits, noise, targets and masks that it was last given.
pub struct Radio {
    solver: PowerMinSolver,
    instance: Instance,
    sizes: Sizes,
    time_limit: Option<Duration>,
}

/// One solve's result.
pub struct Report(Solved);

impl Report {
    /// The answer itself.
    pub fn answer(&self) -> Option<&Answer> {
        self.0.answer()
    }

    /// Its named arrays.
    pub fn record(&self) -> Result<Arrays> {
        record(&self.0, false)
    }
}

/// Replaces an instance's values by those that are given, or by all three if they are `required`.
fn assign(instance: &mut Instance, arrays: &Arrays, required: bool) -> Result<()> {
    let reader = Reader { arrays, count: 1, shape: (0, 0) };
    let Instance { power, noise, sinr, user_mask, rau_mask, .. } = instance;
    for (names, values, each) in
        [(POWER, power, "RAU"), (NOISE, noise, "user"), (SINR, sinr, "user")]
    {
        if required
            || arrays.get(names.0).or(names.1.and_then(|other| arrays.get(other.0))).is_some()
        {
            *values = reader.quantity(names, values.len(), each)?.get(0);
        }
    }
    for (name, mask, each) in [("user_mask", user_mask, "user"), ("rau_mask", rau_mask, "RAU")] {
        if arrays.get(name).is_some() {
            *mask = reader.rows(name, mask.len(), each)?.switches(name, 0)?;
        }
    }
    Ok(instance.validate()?)
}

impl Radio {
    /// Takes `power`, `noise`, the targets and options.
    pub fn new(template: &Template, mut arrays: Arrays, host: &Host) -> Result<Self> {
        let (template, options) =
            (PowerMin::from_template(template.clone())?, take_options(&mut arrays, host)?);
        check_names(&arrays, &[VALUES, WIRELESS])?;
        let network = template.network().clone();
        let channel = vec![Complex64::ZERO; network.total_antennas() * network.users()];
        let mut instance = Instance::new(network, channel);
        assign(&mut instance, &arrays, true)?;
        let (sizes, time_limit) = (Sizes::new(&template, false), options.settings.time_limit);
        Ok(Self { solver: template.solver(options)?, instance, sizes, time_limit })
    }

    /// The size that it solves.
    pub fn network(&self) -> &Network {
        &self.instance.network
    }

    /// Replaces any of the limits, noise, targets and masks. After an error, nothing has changed.
    pub fn update(&mut self, arrays: &Arrays) -> Result<()> {
        check_names(arrays, &[VALUES])?;
        let mut instance = self.instance.clone();
        instance.channel.fill(Complex64::ZERO);
        assign(&mut instance, arrays, false)?;
        self.instance = instance;
        Ok(())
    }

    /// The place for a channel of this shape, in row-major order.
    pub fn channel(&mut self, shape: &[usize]) -> Result<&mut [Complex64]> {
        let needed = [self.network().total_antennas(), self.network().users()];
        ensure!(
            shape == needed,
            "H: has shape {}, but the template needs {}×{}: antennas × users",
            crate::reader::show_shape(shape),
            needed[0],
            needed[1]
        );
        Ok(&mut self.instance.channel)
    }

    /// Solves, from the last answer if `track`.
    pub fn solve(&mut self, track: bool) -> Result<Report> {
        let began = Instant::now();
        let answer = if track {
            self.solver.track(&self.instance)
        } else {
            self.solver.solve(&self.instance)
        }?;
        let (seconds, cause) = (began.elapsed().as_secs_f64(), answer.cause(&self.instance)?);
        let outcome = Outcome::Answered(
            Answered { answer: answer.clone(), seconds, cause, standard_form: None }.into(),
        );
        Ok(Report(Solved { outcome, sizes: Some(self.sizes), beams_in_line: false }))
    }

    /// The same, unless it would take over `patience`.
    pub fn solve_within(&mut self, track: bool, patience: Duration) -> Result<Option<Report>> {
        if self.time_limit.is_some_and(|limit| limit <= patience) {
            return self.solve(track).map(Some);
        }
        self.solver.set_time_limit(Some(patience));
        let report = self.solve(track);
        self.solver.set_time_limit(self.time_limit);
        let late = |answer: &Answer| answer.status == Status::Undecided(Limit::Time);
        Ok(Some(report?).filter(|report| !report.answer().is_some_and(late)))
    }
}
