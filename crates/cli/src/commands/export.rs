//! `conecast export`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use conecast::formats::{Format, StandardForm};

use crate::exit::{Exit, InFile};
use crate::input::Input;
use crate::instances::DataFlags;
use crate::output::check_destination;
use crate::solving::TemplateFlag;

#[derive(clap::Args)]
#[command(after_help = "\
The source's objective is sense × value + offset. For beamforming that is the norm of V,
whose square is the total power.

Example:
  conecast export draws.npz --index 3 -o program.npz")]
pub struct Args {
    /// A file that `solve` takes
    input: PathBuf,
    /// An .npz, .mat or .json file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Which instance of a batch, from 0
    #[arg(long, value_name = "I")]
    index: Option<usize>,
    #[command(flatten)]
    template: TemplateFlag,
    #[command(flatten)]
    data: DataFlags,
}

/// The only instance, or the one that `--index` names.
fn pick(index: Option<usize>, count: usize) -> Result<usize> {
    let index = index.or((count == 1).then_some(0)).filter(|index| *index < count);
    index.with_context(|| format!("holds instances 0 to {}; pick one with --index", count - 1))
}

pub fn run(args: &Args) -> Result<Exit> {
    Format::of(&args.output)?;
    check_destination(&args.output, Some(&args.input))?;
    let form = match Input::read(&args.input, &args.data, &args.template)? {
        Input::Program(form) => *form,
        Input::Beamforming(instances) => {
            let instance = pick(args.index, instances.count)
                .and_then(|index| instances.get(index))
                .in_file(&args.input)?;
            let template = args.template.library()?.template(&instance.network)?;
            let (program, unit) = template.export(&instance).in_file(&args.input)?;
            StandardForm::new(program, unit, 0.0)
        }
        Input::OwnModel(data) => {
            let mut stuffer = data.template.stuffer()?;
            pick(args.index, data.count)
                .and_then(|index| data.set(index, stuffer.parameters()))
                .in_file(&args.input)?;
            let (program, (sense, offset)) = stuffer.finish()?;
            StandardForm::new(program, sense, offset)
        }
    };
    form.into_arrays()?.write(&args.output)?;
    Ok(Exit::Answered)
}
