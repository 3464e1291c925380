//! What a saved beamforming result asserts, and whether its proof holds.

use anyhow::{Context, Result, bail, ensure};
use conecast::Complex64;
use conecast::formats::{Arrays, Values};
use conecast::wireless::{Claim, verify};

use crate::instances::{DataFlags, Instances};
use crate::reader::show_shape;
use crate::results::STATUSES;

/// A result file's arrays, with the batch axis first.
pub struct Claims {
    pub statuses: Vec<usize>,
    objectives: Option<Vec<f64>>,
    beams: Vec<Complex64>,
    prices: [Vec<f64>; 2],
    kind: Kind,
}

/// What a solved result asserts, by the command that made it.
enum Kind {
    Optimal,
    /// Optimal for the users that are active.
    Admitted(Vec<f64>),
    Feasible,
    /// The weights, and each bound. The beams reach the objective, and the prices show that the bound is out of reach.
    MaxMin(Vec<f64>, Vec<f64>),
}

/// The command that made a result, and its algorithm.
fn origin(result: &Arrays) -> [&str; 2] {
    ["command", "method"].map(|name| match result.get(name).map(|array| array.values()) {
        Some(Values::Text(names)) if !names.is_empty() => &*names[0],
        _ => "solve",
    })
}

impl Kind {
    fn of(result: &mut Arrays, count: usize) -> Result<Self> {
        ["active", "weights"].into_iter().for_each(|name| batch_first(result, name, count));
        let reals = |name: &str| result.reals(name).map(|values| values.into_owned());
        Ok(match origin(result) {
            ["solve", _] => Self::Optimal,
            ["admit", _] => Self::Admitted(reals("active")?),
            ["green" | "edge", _] => Self::Feasible,
            ["max-min", "best"] => Self::MaxMin(reals("weights")?, reals("bound")?),
            ["max-min", _] => Self::MaxMin(reals("weights")?, Vec::new()),
            [other, _] => {
                bail!("command: a result of {other} holds no proof that verify can check")
            }
        })
    }
}

/// The part of a flat array that belongs to one of `count` instances.
pub fn share<T>(all: &[T], index: usize, count: usize) -> &[T] {
    &all[all.len() / count * index..][..all.len() / count]
}

/// Moves a MATLAB batch's axis to the front.
pub fn batch_first(arrays: &mut Arrays, name: &str, count: usize) {
    if arrays.is_matlab() && count > 1 {
        arrays
            .remove(name)
            .into_iter()
            .for_each(|array| arrays.insert(name, array.last_axis_first()));
    }
}

impl Claims {
    pub fn new(mut arrays: Arrays, instances: &Instances) -> Result<Self> {
        let (network, count) = (instances.network(), instances.count);
        let (kind, statuses) = (Kind::of(&mut arrays, count)?, statuses(&arrays, count)?);
        let needs_beams = statuses.contains(&0);
        let shapes = [
            ("user_price", vec![network.users()]),
            ("rau_price", vec![network.raus()]),
            ("V", vec![network.total_antennas(), network.users()]),
        ];
        for (name, shape) in &shapes[..2 + usize::from(needs_beams)] {
            batch_first(&mut arrays, name, count);
            let found = arrays.require(name)?.shape();
            let long =
                |axes: &[usize]| axes.iter().copied().filter(|len| *len != 1).collect::<Vec<_>>();
            let needed = [&[count][..usize::from(instances.batched)], shape].concat();
            ensure!(
                long(found) == long(&needed),
                "{name}: has shape {}, but the input needs {}",
                show_shape(found),
                show_shape(&needed)
            );
        }
        let objectives = arrays
            .get("objective")
            .map(|_| arrays.reals("objective"))
            .transpose()?
            .map(|values| values.into_owned());
        ensure!(
            objectives.as_ref().is_none_or(|values| values.len() == count),
            "objective: needs one entry for each instance"
        );
        Ok(Self {
            kind,
            statuses,
            objectives,
            beams: if needs_beams { arrays.complexes("V")?.into_owned() } else { Vec::new() },
            prices: [
                arrays.reals("user_price")?.into_owned(),
                arrays.reals("rau_price")?.into_owned(),
            ],
        })
    }

    /// Why an instance's answer is not proven, if it is not.
    pub fn flaw(&self, instances: &Instances, index: usize, tol: f64) -> Result<Option<String>> {
        let [user_price, rau_price] =
            self.prices.each_ref().map(|prices| share(prices, index, instances.count));
        if self.statuses[index] > 1 {
            return Ok(no_answer(self.statuses[index]));
        }
        let beams = share(&self.beams, index, instances.count);
        let (mut instance, infeasible) =
            (instances.get(index)?, Claim::Infeasible { user_price, rau_price });
        let flaw = match (self.statuses[index], &self.kind) {
            (0, Kind::Feasible) => {
                return Ok(
                    verify(&instance, Claim::Feasible { beams }, tol)?.map(|flaw| flaw.to_string())
                );
            }
            (0, Kind::MaxMin(weights, bounds)) => {
                let levels = [
                    self.objectives.as_ref().and_then(|values| values.get(index)),
                    bounds.get(index),
                ];
                for (level, claim) in
                    levels.into_iter().zip([Claim::Feasible { beams }, infeasible])
                {
                    let Some(level) = level.filter(|level| **level != 0.0) else { continue };
                    instance.sinr = share(weights, index, instances.count)
                        .iter()
                        .map(|weight| level * weight)
                        .collect();
                    if let Some(flaw) = verify(&instance, claim, tol)? {
                        return Ok(Some(flaw.to_string()));
                    }
                }
                return Ok(None);
            }
            (0, kind) => {
                if let Kind::Admitted(active) = kind {
                    instance.user_mask =
                        share(active, index, instances.count).iter().map(|on| *on == 1.0).collect();
                }
                verify(&instance, Claim::Optimal { beams, user_price, rau_price }, tol)?
            }
            _ => verify(&instance, infeasible, tol)?,
        };
        if let Some(flaw) = flaw {
            return Ok(Some(flaw.to_string()));
        }
        let total: f64 = beams.iter().map(Complex64::norm_sqr).sum();
        let stated = self
            .objectives
            .as_ref()
            .filter(|_| self.statuses[index] == 0)
            .map(|values| values[index]);
        let wrong = stated.filter(|stated| !((stated - total).abs() <= tol * total));
        Ok(wrong
            .map(|stated| format!("the objective is given as {stated:e}, but V uses {total:e}")))
    }
}

pub fn statuses(arrays: &Arrays, count: usize) -> Result<Vec<usize>> {
    let code = |name: &String| {
        STATUSES
            .iter()
            .position(|known| known == name)
            .with_context(|| format!("status: `{name}` is unknown"))
    };
    let statuses = match arrays.require("status")?.values() {
        Values::Text(names) => names.iter().map(code).collect::<Result<_>>()?,
        _ => arrays.counts("status")?,
    };
    ensure!(
        statuses.len() == count,
        "status: has {} entries, but the input has {count} instances",
        statuses.len()
    );
    Ok(statuses)
}

pub fn no_answer(code: usize) -> Option<String> {
    Some(format!(
        "the result holds no answer: it is {}",
        STATUSES.get(code).unwrap_or(&"of no known status")
    ))
}

/// The flags that read the input of a result, whose command may need no targets.
pub fn flags_for(result: &Arrays, flags: &DataFlags) -> DataFlags {
    let free = ["max-min", "utility", "rate-region"].contains(&origin(result)[0]);
    if free { flags.without_targets() } else { flags.clone() }
}
