//! `conecast cell-free`.

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use conecast::formats::Arrays;
use conecast::wireless::CellFreeSolver;

use crate::allocated::{Allocated, algorithm, algorithms};
use crate::batch::{self, Files};
use crate::exit::{Exit, InFile};
use crate::gains::{CellFreeFlags, Networks};
use crate::selection::Selection;
use crate::solving::LimitFlags;

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  conecast generate cell-free -o gains.npz
  conecast cell-free gains.npz --min-rate 1 --pilot-length 20 -o powers.npz")]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// `apg` is the published penalty method, and `sca` the cone programs that it is compared with
    #[arg(long, default_value = "best", value_parser = PossibleValuesParser::new(algorithms()))]
    algorithm: String,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    data: CellFreeFlags,
    #[command(flatten)]
    selection: Selection,
}

pub fn run(args: &Args) -> Result<Exit> {
    let (input, algorithm) = (&args.files.input, algorithm(&args.algorithm)?);
    let arrays = args.selection.apply(Arrays::read(input)?, "beta").in_file(input)?;
    let networks = Networks::new(arrays, &args.data).in_file(input)?;
    let work = |solver: &mut CellFreeSolver, index: usize| {
        Allocated::new(solver, algorithm, networks.shape, networks.get(index))
    };
    let (settings, columns) =
        (args.limits.options().settings, ["bit/J", "iterations         time"]);
    batch::run(&args.files, (networks.count, networks.batched), &settings, columns, work)
}
