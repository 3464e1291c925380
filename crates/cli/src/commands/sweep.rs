//! `conecast sweep`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use conecast_runner::options::interrupted;
use conecast_runner::study::sweep::Sweep;

use crate::batch::progress;
use crate::exit::{Exit, warn};
use crate::flags::solver::ThreadsFlag;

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
    let options = args.threads.options();
    let mut sweep = Sweep::open(&args.study, &args.output)?;
    let bar = progress(sweep.total())?;
    bar.set_position(sweep.saved() as u64);
    sweep.run(&options, || bar.inc(1))?;
    bar.finish_and_clear();

    if interrupted(&options) {
        warn(format_args!(
            "interrupted with {} runs saved; the same command resumes",
            sweep.saved()
        ));
        return Ok(Exit::Undecided);
    }
    let means = sweep.finish()?;
    Exit::from(sweep.worst_status()).after(std::io::stdout().write_all(means.as_bytes()))
}
