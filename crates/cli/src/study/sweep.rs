//! Runs a study into its folder: here on threads, or elsewhere in parts.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use conecast::formats::{read_text, write_whole};
use conecast::solver::Status;
use conecast::wireless::{Options, PowerMin};

use super::Study;
use super::journal::{Journal, Key};
use super::measure::{self, Job, Measurement};
use super::summary::Summary;
use crate::batch::{Pool, in_order, progress};
use crate::exit::{Exit, InFile};
use crate::results::exit_of;
use crate::scenario::Source;
use crate::solving::interrupted;

/// With `feasible_at_db`, the draws that are tried for each one kept, at most.
const MAX_REJECTIONS: u64 = 1000;

/// Some draws of one point and one algorithm.
pub type Part = (usize, usize, Vec<u64>);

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

fn each_draw<P: Pool>(
    (pool, options): (P, &Options),
    (point, job, draws): &Part,
    measure: impl Fn(&mut P::Solver, u64) -> Result<Measurement> + Sync,
    mut take: impl FnMut(Key, Measurement) -> Result<()> + Send,
) -> Result<()> {
    let work = |solver: &mut P::Solver, index: usize| {
        let run = (!interrupted(options)).then(|| measure(solver, draws[index]));
        // A run that the interrupt cut short is left for the next time.
        (draws[index], run.filter(|_| !interrupted(options)))
    };
    in_order(pool, draws.len(), work, |(draw, run)| match run {
        Some(run) => take((*point, *job, draw), run.with_context(|| format!("draw {draw}"))?),
        None => Ok(()),
    })
}

impl Study {
    /// Runs a part, and hands over its runs in order.
    pub(crate) fn run(
        &self,
        part: &Part,
        options: &Options,
        take: impl FnMut(Key, Measurement) -> Result<()> + Send,
    ) -> Result<()> {
        let (point, (name, job)) = self
            .points
            .get(part.0)
            .zip(self.jobs.get(part.1))
            .context("not a part of this study")?;
        let (source, mut options) = (&point.source, options.clone());
        options.settings.tolerance = self.tolerance.unwrap_or(options.settings.tolerance);
        if let Job::Solve(method) = job {
            options.method = *method;
        }
        let done = if let Job::CellFree(algorithm) = *job {
            let measure = |solver: &mut _, draw| {
                measure::cell_free(solver, algorithm, source.cell_free(self.seed, draw))
            };
            each_draw((&options.settings, &options), part, measure, take)
        } else {
            let measure =
                |solver: &mut _, draw| job.measure(solver, source, source.draw(self.seed, draw));
            each_draw(
                ((&PowerMin::template(&source.network)?, &options), &options),
                part,
                measure,
                take,
            )
        };
        done.context(name.clone())
    }
}

/// A study, with the runs that its folder holds.
pub struct Sweep {
    study: Arc<Study>,
    text: String,
    journal: Journal,
    path: PathBuf,
    folder: PathBuf,
}

/// Runs one part of the study in `text`, for [`Sweep::record`].
pub fn run_part(text: &str, part: &Part) -> Result<Vec<(Key, Measurement)>> {
    let mut runs = Vec::new();
    Study::parse(text)?.run(part, &Options::default(), |key, run| {
        runs.push((key, run));
        Ok(())
    })?;
    Ok(runs)
}

impl Sweep {
    /// Reads the study, and whatever runs of it the folder has.
    pub fn open(path: &Path, folder: &Path) -> Result<Self> {
        let text = read_text(path)?;
        let study = Arc::new(Study::parse(&text).in_file(path)?);
        claim(folder, &text)?;
        let journal = Journal::open(study.clone(), folder.join("draws.csv"))?;
        Ok(Self { study, text, journal, path: path.into(), folder: folder.into() })
    }

    /// The study's file.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// How many runs the folder holds.
    pub fn saved(&self) -> usize {
        self.journal.runs.len()
    }

    /// The runs that are missing.
    pub fn pending(&self) -> Result<Vec<Part>> {
        let mut parts = Vec::new();
        for (at, point) in self.study.points.iter().enumerate() {
            let draws = draws(&self.study, &point.source).in_file(&self.path)?;
            for job in 0..self.study.jobs.len() {
                let missing =
                    draws.iter().filter(|draw| !self.journal.runs.contains_key(&(at, job, **draw)));
                parts.push((at, job, missing.copied().collect::<Vec<_>>()));
            }
        }
        parts.retain(|part| !part.2.is_empty());
        Ok(parts)
    }

    /// Saves a run that was made elsewhere.
    pub fn record(&mut self, key: Key, run: Measurement) -> Result<()> {
        self.journal.record(key, run)
    }

    /// Makes the missing runs here, until they are done or the options' flag is set.
    pub fn run(&mut self, options: &Options) -> Result<()> {
        let study = &self.study;
        let bar = progress(study.points.len() * study.jobs.len() * study.draws)?;
        bar.set_position(self.saved() as u64);
        for part in self.pending()?.iter().take_while(|_| !interrupted(options)) {
            let take = |key, run| {
                bar.inc(1);
                self.journal.record(key, run)
            };
            study.run(part, options, take).in_file(&self.path)?;
        }
        bar.finish_and_clear();
        Ok(())
    }

    /// Writes the summary and the plots, and returns the means as a table.
    pub fn finish(&mut self) -> Result<String> {
        self.journal.tidy()?;
        let summary = Summary::new(&self.study, &self.journal.runs);
        summary.write(&self.folder)?;
        Ok(summary.table())
    }

    pub(crate) fn exit(&self) -> Exit {
        self.journal.runs.values().map(|run| exit_of(run.code)).max().unwrap_or(Exit::Answered)
    }
}
