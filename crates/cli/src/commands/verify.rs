//! `conecast verify`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use conecast::formats::Arrays;
use conecast::solver::{Program, Status};

use crate::claims::{Claims, batch_first, flags_for, no_answer, share, statuses};
use crate::exit::{Exit, InFile};
use crate::input::Input;
use crate::instances::DataFlags;
use crate::results::{INVALID, STATUSES};
use crate::solving::{TemplateFlag, tolerance};

#[derive(clap::Args)]
#[command(after_help = "\
Exit status: 0 when every answer is proven, 1 when one is not, 2 for bad input.

Example:
  conecast verify draws.npz beams.npz --tol 1e-4")]
pub struct Args {
    /// A file that `solve` takes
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
    template: TemplateFlag,
    #[command(flatten)]
    data: DataFlags,
}

/// Why a cone program's result is not proven, if it is not.
fn program_flaw(
    program: &Program,
    code: usize,
    [x, y, s]: [&[f64]; 3],
    tol: f64,
) -> Result<Option<String>> {
    let Some(status) = [Status::Solved, Status::Infeasible, Status::Unbounded].get(code) else {
        return Ok(no_answer(code));
    };
    let error = program.audit(*status, x, y, s)?;
    // The solver's own measure differs from this one by rounding.
    Ok((!(error <= tol * (1.0 + 1e-6))).then(|| format!("its worst relative error is {error:.3e}")))
}

/// Each instance's status, and why its answer is not proven.
type Verdicts = Vec<(usize, Option<String>)>;

/// Checks `count` results in standard form. `flaw(index, code, point)` checks one.
fn standard_verdicts(
    mut result: Arrays,
    count: usize,
    mut flaw: impl FnMut(usize, usize, [&[f64]; 3]) -> Result<Option<String>>,
) -> Result<Verdicts> {
    let (codes, mut vectors) = (statuses(&result, count)?, Vec::new());
    let prefix = if result.get("standard_x").is_some() { "standard_" } else { "" };
    for name in &["x", "y", "s"].map(|name| format!("{prefix}{name}")) {
        batch_first(&mut result, name, count);
        vectors.push(
            result
                .reals(name)
                .context("verify needs the result of `solve --standard-form`")?
                .into_owned(),
        );
    }
    let point = |index: usize| [0, 1, 2].map(|at| share(&vectors[at], index, count));
    (0..count).map(|index| Ok((codes[index], flaw(index, codes[index], point(index))?))).collect()
}

fn verdicts(args: &Args) -> Result<Verdicts> {
    let result = Arrays::read(&args.result)?;
    let data = flags_for(&result, &args.data);
    let input = Input::read(&args.input, &data, &args.template)?;
    match input {
        Input::Beamforming(instances) => {
            let claims = Claims::new(result, &instances).in_file(&args.result)?;
            let flaw = |index| {
                claims
                    .flaw(&instances, index, args.tol)
                    .with_context(|| format!("instance {index}"))
            };
            (0..instances.count)
                .map(|index| Ok((claims.statuses[index], flaw(index).in_file(&args.input)?)))
                .collect()
        }
        Input::Program(form) => standard_verdicts(result, 1, |_, code, point| {
            program_flaw(&form.program, code, point, args.tol)
        })
        .in_file(&args.result),
        Input::OwnModel(data) => {
            let mut stuffer = data.template.stuffer()?;
            let flaw = |index: usize, code: usize, point: [&[f64]; 3]| {
                if code == INVALID {
                    return Ok(no_answer(code));
                }
                data.set(index, stuffer.parameters()).in_file(&args.input)?;
                program_flaw(stuffer.stuff()?, code, point, args.tol)
            };
            standard_verdicts(result, data.count, flaw).in_file(&args.result)
        }
    }
}

pub fn run(args: &Args) -> Result<Exit> {
    let (verdicts, mut out) = (verdicts(args)?, std::io::stdout().lock());
    for (index, (code, flaw)) in verdicts.iter().enumerate() {
        if args.json {
            writeln!(
                out,
                "{}",
                serde_json::json!({"status": STATUSES.get(*code), "proven": flaw.is_none(), "flaw": flaw})
            )?;
        } else if let Some(flaw) = flaw {
            writeln!(out, "instance {index} is not proven: {flaw}")?;
        }
    }
    let proven = verdicts.iter().filter(|verdict| verdict.1.is_none()).count();
    if !args.json {
        writeln!(out, "{proven} of {} proven", verdicts.len())?;
    }
    Ok(if proven == verdicts.len() { Exit::Answered } else { Exit::Undecided })
}
