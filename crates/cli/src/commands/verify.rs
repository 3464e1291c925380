//! `conecast verify`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use conecast::Complex64;
use conecast::formats::{Arrays, Values};
use conecast::wireless::{Claim, verify};

use crate::exit::{Exit, InFile};
use crate::instances::{DataFlags, Instances, show_shape};
use crate::results::STATUSES;
use crate::solving::tolerance;

#[derive(clap::Args)]
#[command(after_help = "\
Exit status: 0 when every answer is proven, 1 when one is not, 2 for bad input.

Example:
  conecast verify draws.npz beams.npz --tol 1e-4")]
pub struct Args {
    /// The instances
    input: PathBuf,
    /// What `solve -o` wrote for them
    result: PathBuf,
    /// Relative tolerance of the proof
    #[arg(long, default_value = "1e-4", value_parser = tolerance, allow_hyphen_values = true)]
    tol: f64,
    /// Print one line of JSON for each instance
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    data: DataFlags,
}

/// A result file's arrays, with the batch axis first.
struct Claims {
    statuses: Vec<usize>,
    objectives: Option<Vec<f64>>,
    beams: Vec<Complex64>,
    prices: [Vec<f64>; 2],
}

/// The part of a flat array that belongs to one of `count` instances.
fn share<T>(all: &[T], index: usize, count: usize) -> &[T] {
    &all[all.len() / count * index..][..all.len() / count]
}

impl Claims {
    fn new(mut arrays: Arrays, instances: &Instances) -> Result<Self> {
        let (network, count) = (instances.network(), instances.count);
        let statuses = match arrays.require("status")?.values() {
            Values::Text(names) => {
                let code = |name: &String| {
                    STATUSES
                        .iter()
                        .position(|known| known == name)
                        .with_context(|| format!("status: `{name}` is unknown"))
                };
                names.iter().map(code).collect::<Result<_>>()?
            }
            _ => arrays.counts("status")?,
        };
        ensure!(
            statuses.len() == count,
            "status: has {} entries, but the input has {count} instances",
            statuses.len()
        );
        let needs_beams = statuses.contains(&0);
        let shapes = [
            ("user_price", vec![network.users()]),
            ("rau_price", vec![network.raus()]),
            ("V", vec![network.total_antennas(), network.users()]),
        ];
        for (name, shape) in &shapes[..2 + usize::from(needs_beams)] {
            if arrays.is_matlab() && count > 1 {
                arrays
                    .remove(name)
                    .into_iter()
                    .for_each(|array| arrays.insert(name, array.last_axis_first()));
            }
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
    fn flaw(&self, instances: &Instances, index: usize, tol: f64) -> Result<Option<String>> {
        let [user_price, rau_price] =
            self.prices.each_ref().map(|prices| share(prices, index, instances.count));
        let beams = share(&self.beams, index, instances.count);
        let claim = match self.statuses[index] {
            0 => Claim::Optimal { beams, user_price, rau_price },
            1 => Claim::Infeasible { user_price, rau_price },
            code => {
                return Ok(Some(format!(
                    "the result holds no answer: it is {}",
                    STATUSES.get(code).unwrap_or(&"of no known status")
                )));
            }
        };
        if let Some(flaw) = verify(&instances.get(index), claim, tol)? {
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

pub fn run(args: &Args) -> Result<Exit> {
    let instances = Instances::read(&args.input, &args.data)?;
    let claims = Claims::new(Arrays::read(&args.result)?, &instances).in_file(&args.result)?;
    let (mut out, mut proven) = (std::io::stdout().lock(), 0);
    for index in 0..instances.count {
        let flaw = claims
            .flaw(&instances, index, args.tol)
            .with_context(|| format!("instance {index}"))
            .in_file(&args.input)?;
        proven += usize::from(flaw.is_none());
        if args.json {
            let status = STATUSES.get(claims.statuses[index]);
            writeln!(
                out,
                "{}",
                serde_json::json!({"status": status, "proven": flaw.is_none(), "flaw": flaw})
            )?;
        } else if let Some(flaw) = flaw {
            writeln!(out, "instance {index} is not proven: {flaw}")?;
        }
    }
    if !args.json {
        writeln!(out, "{proven} of {} proven", instances.count)?;
    }
    Ok(if proven == instances.count { Exit::Answered } else { Exit::Undecided })
}
