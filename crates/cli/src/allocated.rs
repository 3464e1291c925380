//! One cell-free network's powers, as a record of named arrays and as text.

use std::time::Instant;

use anyhow::{Context, Result};
use conecast::formats::{Array, Arrays, Format, Values};
use conecast::solver::Status;
use conecast::wireless::{Allocation, CellFree, CellFreeAlgorithm, CellFreeSolver};

use crate::batch::Shown;
use crate::report::{duration, figure, named};
use crate::results::{INVALID, add_reason, status_array, status_code};

pub type Algorithm = (&'static str, CellFreeAlgorithm);

const ALGORITHMS: [Algorithm; 3] = [
    ("best", CellFreeAlgorithm::Best),
    ("apg", CellFreeAlgorithm::Apg),
    ("sca", CellFreeAlgorithm::Sca),
];

pub fn algorithms() -> Vec<&'static str> {
    ALGORITHMS.map(|algorithm| algorithm.0).into()
}

pub fn algorithm(name: &str) -> Result<Algorithm> {
    ALGORITHMS.into_iter().find(|algorithm| algorithm.0 == name).with_context(|| {
        format!("`{name}` is not an algorithm of cell-free; it has {}", algorithms().join(", "))
    })
}

pub struct Allocated {
    algorithm: &'static str,
    /// APs and users.
    shape: (usize, usize),
    /// The allocation, or why the instance is invalid.
    pub allocation: Result<Allocation, String>,
    pub seconds: f64,
}

impl Allocated {
    pub fn new(
        solver: &mut CellFreeSolver,
        algorithm: Algorithm,
        shape: (usize, usize),
        network: Result<CellFree>,
    ) -> Self {
        let began = Instant::now();
        let allocation = network.and_then(|network| Ok(solver.solve(&network, algorithm.1)?));
        let allocation = allocation.map_err(|error| format!("{error:#}"));
        Self { algorithm: algorithm.0, shape, allocation, seconds: began.elapsed().as_secs_f64() }
    }

    fn iterations(&self) -> usize {
        self.allocation.as_ref().map_or(0, |allocation| allocation.history.len())
    }

    /// The users, by their falling share of a certificate.
    fn blamed(&self, certificate: &[f64]) -> Vec<String> {
        let (aps, users) = self.shape;
        let length = |row: &[f64]| row.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        let mut lengths: Vec<_> =
            certificate.chunks(users + aps + 1).map(length).enumerate().collect();
        lengths.sort_by(|a, b| b.1.total_cmp(&a.1));
        let heavy = lengths.iter().take_while(|user| user.1 >= 0.1 * lengths[0].1);
        heavy.map(|user| user.0.to_string()).collect()
    }
}

impl Shown for Allocated {
    fn code(&self) -> usize {
        self.allocation.as_ref().map_or(INVALID, |allocation| status_code(allocation.status))
    }

    fn objective(&self) -> f64 {
        self.allocation.as_ref().map_or(f64::NAN, |allocation| allocation.objective)
    }

    fn reason(&self) -> Option<String> {
        match self.allocation.as_ref().map(|allocation| allocation.status) {
            Ok(Status::Undecided(limit)) => Some(limit.to_string()),
            other => other.err().cloned(),
        }
    }

    fn row(&self) -> String {
        format!("{:>10}  {:>11}", self.iterations(), duration(self.seconds))
    }

    fn details(&self) -> Vec<(&'static str, String)> {
        let mut rows = match &self.allocation {
            Ok(found) if found.status == Status::Infeasible => {
                vec![("users at fault", named(self.blamed(&found.certificate)))]
            }
            Ok(found) => vec![
                ("energy efficiency", format!("{} Mbit/J", figure(found.objective / 1e6))),
                ("before traffic", format!("{} Mbit/J", figure(found.before_traffic / 1e6))),
                ("sum rate", format!("{} bit/s/Hz", figure(found.rate.iter().sum()))),
                (
                    "least rate",
                    format!(
                        "{} bit/s/Hz",
                        figure(found.rate.iter().copied().fold(f64::NAN, f64::min))
                    ),
                ),
                ("radiated power", format!("{} W", figure(found.ap_power.iter().sum()))),
            ],
            Err(_) => Vec::new(),
        };
        let work = format!("{} iterations, {}", self.iterations(), duration(self.seconds));
        rows.push(("algorithm", format!("{}, {work}", self.algorithm)));
        rows
    }

    fn record(&self, file: Option<Format>) -> Result<Arrays> {
        let (mut record, (aps, users)) = (Arrays::new(), self.shape);
        record.insert("status", status_array(self.code(), file));
        record.insert("objective", self.objective());
        record.insert("iterations", self.iterations());
        record.insert("command", "cell-free");
        record.insert("method", self.algorithm);
        if file.is_none() {
            record.insert("seconds", self.seconds);
            add_reason(&mut record, self.code(), self.reason());
        }
        let mut add = |name: &str, shape: &[usize], of: fn(&Allocation) -> &[f64]| -> Result<()> {
            let mut values = self.allocation.as_ref().map_or(&[][..], of).to_vec();
            values.resize(shape.iter().product(), f64::NAN);
            record.insert(name, Array::new(shape.to_vec(), Values::Real(values))?);
            Ok(())
        };
        add("before_traffic", &[], |found| std::slice::from_ref(&found.before_traffic))?;
        add("rate", &[users], |found| &found.rate)?;
        add("ap_power", &[aps], |found| &found.ap_power)?;
        if file.is_some() {
            add("eta", &[aps, users], |found| &found.eta)?;
            add("certificate", &[users, users + aps + 1], |found| &found.certificate)?;
        }
        Ok(record)
    }
}
