//! One instance's plan, as a record of named arrays and as text.

use std::time::Instant;

use anyhow::Result;
use conecast::Complex64;
use conecast::formats::{Array, Arrays, Format, Values};
use conecast::solver::Status;
use conecast::wireless::{Cause, Plan, PowerMinSolver, rate_profiles};

use crate::batch::Shown;
use crate::planner::{Planner, Subject};
use crate::report::{cause_rows, duration, figure, named};
use crate::results::{INVALID, add_reason, decibels, status_array, status_code};

pub struct Planned {
    pub planner: Planner,
    pub subject: Subject,
    /// The plans, or why the instance is invalid.
    pub plans: Result<Vec<Plan>, String>,
    pub seconds: f64,
}

impl Planned {
    pub fn new(planner: Planner, solver: &mut PowerMinSolver, subject: Subject) -> Self {
        let began = Instant::now();
        let plans = planner.run(solver, &subject).map_err(|error| format!("{error:#}"));
        Self { planner, subject, plans, seconds: began.elapsed().as_secs_f64() }
    }

    fn all(&self) -> &[Plan] {
        self.plans.as_deref().unwrap_or_default()
    }

    /// The plan, if it has beams.
    pub fn plan(&self) -> Option<&Plan> {
        self.all().first().filter(|plan| plan.objective.is_finite())
    }

    /// What the amplifiers draw.
    pub fn transmit_power(&self) -> f64 {
        self.plan().map_or(f64::NAN, |plan| self.subject.model.amplifiers(&plan.rau_power))
    }

    /// What the users send.
    pub fn uplink_power(&self) -> f64 {
        let reflection = self.plan().and_then(|plan| plan.reflection.as_ref());
        reflection.map_or(f64::NAN, |reflection| reflection.user_power.iter().sum())
    }

    pub fn active_count(&self) -> usize {
        self.plan().map_or(0, |plan| plan.active.iter().filter(|on| **on).count())
    }

    fn subproblems(&self) -> usize {
        self.all().iter().map(|plan| plan.subproblems).sum()
    }

    fn cause(&self) -> Option<Cause> {
        let plan = self.all().first().filter(|plan| plan.status == Status::Infeasible)?;
        let downlink = plan.reflection.is_none();
        downlink
            .then(|| Cause::new(&self.subject.instance, &plan.user_price, &plan.rau_price).ok())?
    }

    /// The shape of `active`, if the planner switches anything.
    fn active_shape(&self) -> Option<Vec<usize>> {
        let network = &self.subject.instance.network;
        match self.planner {
            Planner::Green(_) => Some(vec![network.raus()]),
            Planner::Edge(_) | Planner::Ris(_) => Some(vec![network.raus(), network.users()]),
            Planner::Admit => Some(vec![network.users()]),
            _ => None,
        }
    }

    /// Adds each plan's arrays. Those of a rate region have a first axis of points.
    fn add_figures(&self, record: &mut Arrays, beams: bool) -> Result<()> {
        let network = &self.subject.instance.network;
        let (users, raus) = (network.users(), network.raus());
        let points = if let Planner::RateRegion(steps) = self.planner {
            vec![rate_profiles(users, steps).count()]
        } else {
            vec![]
        };
        let mut add = |name: &str, shape: &[usize], of: &dyn Fn(&Plan) -> Vec<f64>| -> Result<()> {
            let (shape, mut values) =
                ([&points, shape].concat(), self.all().iter().flat_map(of).collect::<Vec<_>>());
            values.resize(shape.iter().product(), f64::NAN);
            record.insert(name, Array::new(shape, Values::Real(values))?);
            Ok(())
        };
        add("bound", &[], &|plan| vec![plan.bound])?;
        add("sinr_db", &[users], &|plan| plan.sinr.iter().copied().map(decibels).collect())?;
        add("rate", &[users], &Plan::rates)?;
        add("rau_power", &[raus], &|plan| plan.rau_power.clone())?;
        add("user_price", &[users], &|plan| plan.user_price.clone())?;
        add("rau_price", &[raus], &|plan| plan.rau_price.clone())?;
        if let Some(shape) = self.active_shape() {
            add("active", &shape, &|plan| plan.active.iter().map(|on| f64::from(*on)).collect())?;
        }
        if let Planner::Ris(_) = self.planner {
            add("user_power", &[users], &|plan| {
                plan.reflection.iter().flat_map(|r| r.user_power.clone()).collect()
            })?;
        }
        match self.planner {
            Planner::MaxMin(_) => {
                add("min_sinr_db", &[], &|plan| vec![decibels(plan.objective)])?;
                record.insert("weights", self.subject.weights.clone());
            }
            Planner::RateRegion(steps) => {
                record.insert(
                    "profile",
                    Array::new(
                        vec![points[0], users],
                        Values::Real(rate_profiles(users, steps).flatten().collect()),
                    )?,
                );
            }
            Planner::Green(_) | Planner::Edge(_) | Planner::Ris(_) => {
                record.insert("transmit_power", self.transmit_power())
            }
            _ => {}
        }
        if !beams {
            return Ok(());
        }
        let mut add = |name: &str, shape: &[usize], of: fn(&Plan) -> &[Complex64]| -> Result<()> {
            let shape = [&points, shape].concat();
            let mut values: Vec<Complex64> = self.all().iter().flat_map(of).copied().collect();
            values.resize(shape.iter().product(), Complex64::new(f64::NAN, f64::NAN));
            record.insert(name, Array::new(shape, Values::Complex(values))?);
            Ok(())
        };
        let (matrix, elements) =
            ([network.total_antennas(), users], [self.subject.surface.users.len() / users]);
        if let Planner::Ris(_) = self.planner {
            add("U", &matrix, |plan| plan.reflection.as_ref().map_or(&[], |r| &r.receivers))?;
            add("theta", &elements, |plan| plan.reflection.as_ref().map_or(&[], |r| &r.theta))?;
            add("theta_ul", &elements, |plan| {
                plan.reflection.as_ref().map_or(&[], |r| &r.theta_ul)
            })?;
        }
        add("V", &matrix, |plan| &plan.beams)
    }
}

fn listed(values: impl IntoIterator<Item = f64>) -> String {
    named(values.into_iter().map(|value| format!("{value:.4}")).collect())
}

impl Shown for Planned {
    fn code(&self) -> usize {
        self.all().iter().map(|plan| status_code(plan.status)).max().unwrap_or(INVALID)
    }

    fn objective(&self) -> f64 {
        self.all().iter().map(|plan| plan.objective).fold(f64::NAN, f64::max)
    }

    fn reason(&self) -> Option<String> {
        let limit = |plan: &Plan| {
            if let Status::Undecided(limit) = plan.status { Some(limit.to_string()) } else { None }
        };
        self.plans
            .as_ref()
            .map_or_else(|error| Some(error.clone()), |plans| plans.iter().find_map(limit))
    }

    fn row(&self) -> String {
        let active = self.active_shape().map_or("-".into(), |_| self.active_count().to_string());
        format!("{active:>6}  {:>11}  {:>11}", self.subproblems(), duration(self.seconds))
    }

    fn details(&self) -> Vec<(&'static str, String)> {
        let mut rows = self.cause().map(|cause| cause_rows(&cause)).unwrap_or_default();
        if self.code() == 1 && self.all().iter().any(|plan| plan.reflection.is_some()) {
            rows.push((
                "cause",
                "the uplink: user_power is the least that the users would need".into(),
            ));
        }
        if let Some(plan) = self.plan() {
            let those = |on: bool| {
                named(
                    (0..plan.active.len())
                        .filter(|at| plan.active[*at] == on)
                        .map(|at| at.to_string())
                        .collect(),
                )
            };
            let (count, objective) = (
                format!("{} of {}", self.active_count(), plan.active.len()),
                (self.planner.objective(), figure(self.objective())),
            );
            let amplifiers = ("of which transmit", figure(self.transmit_power()));
            rows.extend(match self.planner {
                Planner::MaxMin(_) => vec![
                    ("least SINR", format!("{:.4} dB", decibels(plan.objective))),
                    ("out of reach", format!("{:.4} dB", decibels(plan.bound))),
                ],
                Planner::RateRegion(_) => {
                    self.all().iter().map(|plan| ("rates", listed(plan.rates()))).collect()
                }
                Planner::Utility(_) => vec![
                    objective,
                    ("proven bound", figure(plan.bound)),
                    ("rates", listed(plan.rates())),
                ],
                Planner::Green(_) => {
                    vec![objective, amplifiers, ("RAUs on", format!("{count}: {}", those(true)))]
                }
                Planner::Edge(_) => vec![objective, amplifiers, ("tasks", count)],
                Planner::Ris(_) => vec![
                    objective,
                    amplifiers,
                    ("of which uplink", figure(self.uplink_power())),
                    ("tasks", count),
                ],
                Planner::Admit => {
                    vec![("users served", count), ("dropped", those(false)), objective]
                }
            });
        }
        rows.push((
            "algorithm",
            format!(
                "{}, {} subproblems, {}",
                self.planner.names().1,
                self.subproblems(),
                duration(self.seconds)
            ),
        ));
        rows
    }

    fn record(&self, file: Option<Format>) -> Result<Arrays> {
        let (mut record, (command, algorithm)) = (Arrays::new(), self.planner.names());
        record.insert("status", status_array(self.code(), file));
        record.insert("objective", self.objective());
        record.insert("iterations", self.subproblems());
        record.insert("command", command);
        record.insert("method", algorithm);
        if file.is_none() {
            record.insert("seconds", self.seconds);
            add_reason(&mut record, self.code(), self.reason());
            self.plan()
                .filter(|plan| !plan.history.is_empty())
                .into_iter()
                .for_each(|plan| record.insert("history", plan.history.clone()));
        }
        self.add_figures(&mut record, file.is_some())?;
        Ok(record)
    }
}
