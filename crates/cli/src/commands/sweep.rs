//! `conecast sweep`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use conecast::formats::{read_text, write_whole};
use conecast::solver::Status;
use conecast::wireless::{Options, PowerMin};
use indicatif::ProgressBar;

use crate::batch::{Pool, in_order, progress};
use crate::exit::{Exit, InFile, warn};
use crate::results::exit_of;
use crate::scenario::Source;
use crate::solving::{ThreadsFlag, interrupted};
use crate::study::journal::Journal;
use crate::study::measure::{self, Job, Measurement};
use crate::study::summary::Summary;
use crate::study::{Point, Study};

/// With `feasible_at_db`, the draws that are tried for each one kept, at most.
const MAX_REJECTIONS: u64 = 1000;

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

/// Keeps a copy of the study in its folder, and refuses a folder that holds another.
fn claim(folder: &Path, text: &str) -> Result<()> {
    std::fs::create_dir_all(folder).context("cannot make the folder").in_file(folder)?;
    let copy = folder.join("study.toml");
    if copy.exists() {
        let same = read_text(&copy)?.parse::<toml::Table>().ok() == text.parse().ok();
        ensure!(
            same,
            "{}: holds the results of another study; name another folder, or remove this one",
            folder.display()
        );
        return Ok(());
    }
    ensure!(
        !folder.join("draws.csv").exists(),
        "{}: already has a draws.csv; name another folder",
        folder.display()
    );
    Ok(write_whole(&copy, |out| out.write_all(text.as_bytes()))?)
}

/// The indices of the draws that count at a point.
fn draws(study: &Study, source: &Source) -> Result<Vec<u64>> {
    let Some(decibels) = study.feasible_at_db else { return Ok((0..study.draws as u64).collect()) };
    let (mut solver, mut kept) =
        (PowerMin::template(&source.network)?.solver(Options::default())?, Vec::new());
    for index in 0..MAX_REJECTIONS * study.draws as u64 {
        let (mut instance, _) = source.draw(study.seed, index);
        instance.set_sinr_db(decibels);
        kept.extend(
            (solver.solve(&instance).context("feasible_at_db")?.status == Status::Solved)
                .then_some(index),
        );
        if kept.len() == study.draws {
            break;
        }
    }
    ensure!(
        kept.len() == study.draws,
        "feasible_at_db: under one draw in {MAX_REJECTIONS} is feasible at {decibels} dB; lower it"
    );
    Ok(kept)
}

/// Runs the draws of a point and an algorithm that the journal lacks.
fn run_cell<P: Pool>(
    (pool, options): (P, &Options),
    (journal, bar): (&mut Journal, &ProgressBar),
    (point, job, draws): (usize, usize, &[u64]),
    measure: impl Fn(&mut P::Solver, u64) -> Result<Measurement> + Sync,
) -> Result<()> {
    let pending: Vec<u64> = draws
        .iter()
        .copied()
        .filter(|draw| !journal.runs.contains_key(&(point, job, *draw)))
        .collect();
    let work = |solver: &mut P::Solver, index: usize| {
        let run = (!interrupted(options)).then(|| measure(solver, pending[index]));
        // A run that the interrupt cut short is left for the next time.
        (pending[index], run.filter(|_| !interrupted(options)))
    };
    in_order(pool, pending.len(), work, |(draw, run)| {
        let Some(run) = run else { return Ok(()) };
        bar.inc(1);
        journal.record((point, job, draw), run.with_context(|| format!("draw {draw}"))?)
    })
}

fn run_study(study: &Study, journal: &mut Journal, mut options: Options) -> Result<()> {
    let bar = progress(study.points.len() * study.jobs.len() * study.draws)?;
    bar.set_position(journal.runs.len() as u64);
    for (at, Point { source, .. }) in study.points.iter().enumerate() {
        if interrupted(&options) {
            break;
        }
        let draws = draws(study, source)?;
        for (job, (name, algorithm)) in study.jobs.iter().enumerate() {
            options.method =
                if let Job::Solve(method) = algorithm { *method } else { Default::default() };
            let (log, cell) = ((&mut *journal, &bar), (at, job, &draws[..]));
            let done = if let Job::CellFree(algorithm) = *algorithm {
                run_cell((&options.settings, &options), log, cell, |solver, draw| {
                    measure::cell_free(solver, algorithm, source.cell_free(study.seed, draw))
                })
            } else {
                let pool = (&PowerMin::template(&source.network)?, &options);
                run_cell((pool, &options), log, cell, |solver, draw| {
                    algorithm.measure(solver, source, source.draw(study.seed, draw))
                })
            };
            done.context(name.clone())?;
        }
    }
    bar.finish_and_clear();
    Ok(())
}

pub fn run(args: &Args) -> Result<Exit> {
    let text = read_text(&args.study)?;
    let study = Study::parse(&text).in_file(&args.study)?;
    claim(&args.output, &text)?;
    let (mut journal, mut options) =
        (Journal::open(&study, args.output.join("draws.csv"))?, args.threads.options());
    options.settings.tolerance = study.tolerance.unwrap_or(options.settings.tolerance);
    run_study(&study, &mut journal, options.clone()).in_file(&args.study)?;
    journal.tidy()?;
    if interrupted(&options) {
        warn(format_args!(
            "interrupted with {} runs saved; the same command resumes",
            journal.runs.len()
        ));
        return Ok(Exit::Undecided);
    }
    let summary = Summary::new(&study, &journal.runs);
    summary.write(&args.output)?;
    std::io::stdout().write_all(summary.table().as_bytes())?;
    Ok(journal.runs.values().map(|run| exit_of(run.code)).max().unwrap_or(Exit::Answered))
}
