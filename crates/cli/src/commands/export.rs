//! `conecast export`.

use std::path::PathBuf;

use anyhow::Result;
use conecast::formats::{Format, StandardForm};

use crate::exit::{Exit, InFile};
use crate::instances::{DataFlags, Instances};
use crate::output::check_destination;
use crate::solving::TemplateFlag;

#[derive(clap::Args)]
#[command(after_help = "\
The Smith form minimises the norm of V, so the total power is (sense × value)².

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

pub fn run(args: &Args) -> Result<Exit> {
    Format::of(&args.output)?;
    check_destination(&args.output, Some(&args.input))?;
    let instance =
        Instances::read(&args.input, &args.data)?.pick(args.index).in_file(&args.input)?;
    let template = args.template.library()?.template(&instance.network)?;
    let (program, unit) = template.export(&instance).in_file(&args.input)?;
    StandardForm::new(program, unit, 0.0).into_arrays()?.write(&args.output)?;
    Ok(Exit::Answered)
}
