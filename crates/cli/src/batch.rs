//! Runs one job on every instance of an input, and prints and saves the results in order.

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, anyhow};
use conecast::formats::{Arrays, Format};
use conecast::solver::Settings;
use conecast::wireless::{CellFreeSolver, Error, Options, PowerMin, PowerMinSolver};
use indicatif::{ProgressBar, ProgressStyle};

use crate::exit::{Exit, InFile, warn};
use crate::output::Table;
use crate::report::Report;
use crate::results::INVALID;

/// A batch names this many invalid instances on standard error.
const WARNINGS: usize = 10;

#[derive(clap::Args)]
pub struct Files {
    /// The instances: an .npz, .npy, .mat, Octave text, JSON or CSV file
    pub input: PathBuf,
    /// Save the result, in the format of the extension
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Print one line of JSON for each instance
    #[arg(long)]
    pub json: bool,
}

/// One instance's result, in each of the forms that it is shown in.
pub trait Shown: Send {
    /// The status, as its number in array files.
    fn code(&self) -> usize;
    fn objective(&self) -> f64;
    /// Why there is no answer.
    fn reason(&self) -> Option<String>;
    /// What follows the status and the objective in a batch's table.
    fn row(&self) -> String;
    /// Names and values for a person, after the status.
    fn details(&self) -> Vec<(&'static str, String)>;
    /// The record for a file of this format, or for a line of JSON.
    fn record(&self, file: Option<Format>) -> Result<Arrays>;
}

/// A result with what each destination takes of it. Workers make these, in parallel.
struct Rendered<T> {
    result: T,
    line: Vec<u8>,
    record: Option<Arrays>,
}

struct Sink<'a> {
    files: &'a Files,
    out: BufWriter<io::Stdout>,
    /// The first failure to print. With a file to write, the work goes on regardless.
    printing: io::Result<()>,
    table: Option<Table>,
    report: Report,
    batched: bool,
    warned: usize,
    progress: ProgressBar,
}

impl Sink<'_> {
    fn take(&mut self, Rendered { result, line, record }: Rendered<impl Shown>) -> Result<()> {
        if let Some(error) = result.reason().filter(|_| result.code() == INVALID) {
            if !self.batched {
                return Err(anyhow!("{error}")).in_file(&self.files.input);
            }
            if self.warned < WARNINGS {
                let (input, index) = (self.files.input.display(), self.report.total());
                self.progress.suspend(|| {
                    warn(format_args!("{input}: instance {index} is invalid: {error}"))
                });
                self.warned += 1;
            }
        }
        match (self.files.json, self.batched) {
            (true, _) => self.print(&line),
            (false, true) => self.report.list(&result),
            (false, false) => self.print(crate::report::single(&result).as_bytes()),
        }
        self.report.count(&result);
        self.progress.inc(1);
        match self.table.as_mut().zip(record) {
            Some((table, record)) => table.push(&record),
            None => std::mem::replace(&mut self.printing, Ok(()))?,
        }
        Ok(())
    }

    fn print(&mut self, bytes: &[u8]) {
        if self.printing.is_ok() {
            self.printing = self.out.write_all(bytes);
        }
    }

    fn finish(mut self, summary: impl FnOnce(&Report) -> String) -> Result<Exit> {
        self.progress.finish_and_clear();
        if let Some((table, path)) = self.table.take().zip(self.files.output.as_ref()) {
            table.into_arrays()?.write(path)?;
        }
        if self.batched && !self.files.json {
            self.print(summary(&self.report).as_bytes());
        }
        self.printing.and(self.out.flush())?;
        Ok(self.report.exit())
    }
}

/// A bar on standard error, if that is a terminal and there are several steps.
pub fn progress(steps: usize) -> Result<ProgressBar> {
    let bar = if steps > 1 { ProgressBar::new(steps as u64) } else { ProgressBar::hidden() };
    Ok(bar.with_style(ProgressStyle::with_template("{wide_bar} {pos}/{len}, {eta} left")?))
}

/// A kind of solver, of which each thread gets one.
pub trait Pool: Copy {
    type Solver;

    fn for_each<T: Send>(
        self,
        count: usize,
        work: impl Fn(&mut Self::Solver, usize) -> T + Sync,
        take: impl FnMut(T) -> ControlFlow<()> + Send,
    ) -> Result<(), Error>;
}

impl Pool for (&PowerMin, &Options) {
    type Solver = PowerMinSolver;

    fn for_each<T: Send>(
        self,
        count: usize,
        work: impl Fn(&mut PowerMinSolver, usize) -> T + Sync,
        take: impl FnMut(T) -> ControlFlow<()> + Send,
    ) -> Result<(), Error> {
        self.0.for_each(self.1, count, work, take)
    }
}

impl Pool for &Settings {
    type Solver = CellFreeSolver;

    fn for_each<T: Send>(
        self,
        count: usize,
        work: impl Fn(&mut CellFreeSolver, usize) -> T + Sync,
        take: impl FnMut(T) -> ControlFlow<()> + Send,
    ) -> Result<(), Error> {
        CellFreeSolver::for_each(self, count, work, take)
    }
}

/// Runs `work` on each index, and stops at the first error from `take`.
pub fn in_order<P: Pool, T: Send>(
    pool: P,
    count: usize,
    work: impl Fn(&mut P::Solver, usize) -> T + Sync,
    mut take: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let mut failure = Ok(());
    pool.for_each(count, work, |result| {
        failure = take(result);
        if failure.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    failure
}

/// `columns` are the name of the objective, and the heading of [`Shown::row`].
pub fn run<P: Pool, T: Shown>(
    files: &Files,
    (count, batched): (usize, bool),
    pool: P,
    columns: [&str; 2],
    work: impl Fn(&mut P::Solver, usize) -> T + Sync,
) -> Result<Exit> {
    let table = files
        .output
        .as_ref()
        .map(|path| Table::new(path, Some(&files.input), batched))
        .transpose()?;
    let format = table.as_ref().map(Table::format);
    let render = |solver: &mut P::Solver, index: usize| -> Result<Rendered<T>> {
        let (result, mut line) = (work(solver, index), Vec::new());
        if files.json {
            result.record(None)?.write_json(&mut line)?;
        }
        Ok(Rendered { record: format.map(|_| result.record(format)).transpose()?, result, line })
    };
    let (out, progress, began) = (BufWriter::new(io::stdout()), progress(count)?, Instant::now());
    let mut sink = Sink {
        files,
        out,
        printing: Ok(()),
        table,
        report: Report::default(),
        batched,
        warned: 0,
        progress,
    };
    in_order(pool, count, render, |rendered| sink.take(rendered?))?;
    sink.finish(|report| report.batch(columns, began.elapsed().as_secs_f64()))
}
