//! `conecast sweep`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use crate::exit::{Exit, warn};
use crate::solving::{ThreadsFlag, interrupted};
use crate::study::sweep::Sweep;

#[derive(clap::Args)]
#[command(after_help = "\
Run it again with the same folder to resume after an interrupt.

Example:
  conecast sweep studies/feasibility.toml -o feasibility")]
pub struct Args {
    /// The study, in TOML
    study: PathBuf,
    /// The folder for the CSV files and the plots
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    #[command(flatten)]
    threads: ThreadsFlag,
}

pub fn run(args: &Args) -> Result<Exit> {
    let (mut sweep, options) = (Sweep::open(&args.study, &args.output)?, args.threads.options());
    sweep.run(&options)?;
    if interrupted(&options) {
        warn(format_args!(
            "interrupted with {} runs saved; the same command resumes",
            sweep.saved()
        ));
        return Ok(Exit::Undecided);
    }
    std::io::stdout().write_all(sweep.finish()?.as_bytes())?;
    Ok(sweep.exit())
}
