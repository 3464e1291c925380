//! The `conecast` command, and what it shares with the Python and C front ends. This library is
//! internal: it makes no promise of stability.

mod allocated;
mod batch;
mod claims;
mod commands;
mod draws;
pub mod embed;
mod exit;
mod found;
mod gains;
mod input;
mod instances;
mod output;
mod own_model;
mod planned;
mod planner;
mod plots;
mod reader;
mod report;
mod results;
mod scenario;
mod selection;
mod solving;
mod spelling;
mod study;
mod subjects;
mod surfaces;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::commands::{cell_free, export, generate, inspect, plan, solve, sweep, template, verify};

/// Compiles, stuffs and solves cone programs, with a proof for every answer.
#[derive(Parser)]
#[command(name = "conecast", version, after_help = EXAMPLES)]
enum Command {
    /// Compile the template of a network size: the offline stage
    Template(template::Args),
    /// Show what a template or a data file holds
    Inspect(inspect::Args),
    /// Draw random instances
    Generate(generate::Args),
    /// Stuff, solve and prove: the online stage
    Solve(solve::Args),
    /// Check a result's proof, without solving
    Verify(verify::Args),
    /// Write the stuffed standard form, for other solvers
    Export(export::Args),
    #[command(flatten)]
    Plan(plan::Command),
    /// Set a cell-free network's powers, for the most bits for each joule
    CellFree(Box<cell_free::Args>),
    /// Run a Monte Carlo study, and write its tables and plots
    Sweep(sweep::Args),
    /// Print a script that completes commands and flags in a shell
    #[command(
        after_help = "Example:\n  conecast completions bash > ~/.local/share/bash-completion/completions/conecast"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

const EXAMPLES: &str = "\
Examples:
  conecast generate cloud-ran --users 20 --raus 20 --count 100 -o draws.npz
  conecast solve draws.npz -o beams.npz
  conecast verify draws.npz beams.npz

Exit status: 0 when every instance has an answer (infeasible is one), 1 when some are
undecided or unproven, 2 for bad input or usage.";

fn completions(shell: clap_complete::Shell) -> anyhow::Result<exit::Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "conecast", &mut script);
    std::io::Write::write_all(&mut std::io::stdout(), &script)?;
    Ok(exit::Exit::Answered)
}

/// Runs the command line.
pub fn main() -> ExitCode {
    exit::finish(match Command::parse() {
        Command::Template(args) => template::run(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Generate(args) => generate::run(&args),
        Command::Solve(args) => solve::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Plan(command) => plan::run(&command),
        Command::CellFree(args) => cell_free::run(&args),
        Command::Sweep(args) => sweep::run(&args),
        Command::Completions { shell } => completions(shell),
    })
}
