//! `conecast solve`: its flags, and its work on a file of beamforming instances.

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, anyhow};
use conecast::formats::{Arrays, Format};
use conecast::wireless::{PowerMin, PowerMinSolver};
use indicatif::{ProgressBar, ProgressStyle};

use crate::exit::{Exit, InFile, warn};
use crate::input::Input;
use crate::instances::DataFlags;
use crate::output::{Table, is_json_lines};
use crate::report::{self, Report};
use crate::results::{Outcome, Sizes, Wanted};
use crate::solving::{SolverFlags, TemplateFlag, interrupted};

/// A batch names this many invalid instances on standard error.
const WARNINGS: usize = 10;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  conecast solve network.npz -o beams.npz
  conecast solve channels.mat --antennas 1 --power 1 --noise-dbm -94 --sinr-db 0 --json
  conecast solve program.cbf.gz --tol 1e-6 -o solution.npz
  conecast solve data.npz --template my-model.cct
  scheduler | conecast solve - --template templates --track")]
pub struct Args {
    /// Arrays (.npz, .mat, .json); JSON Lines (.jsonl, or `-` for standard input); or a cone program
    /// (CBF, SDPA sparse, SeDuMi .mat, the .npz standard form)
    pub input: PathBuf,
    /// Save the result, in the format of the extension
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Print one line of JSON for each instance
    #[arg(long)]
    pub json: bool,
    /// Start each instance from the last answer, in order and on one solver
    #[arg(long)]
    pub track: bool,
    /// Add the cone program's x, y and s, in the coordinates of `export`
    #[arg(long)]
    pub standard_form: bool,
    #[command(flatten)]
    pub template: TemplateFlag,
    #[command(flatten)]
    pub solver: SolverFlags,
    #[command(flatten)]
    pub data: DataFlags,
}

impl Args {
    pub fn wanted(&self) -> Wanted {
        Wanted { track: self.track, standard_form: self.standard_form }
    }

    pub fn sizes(&self, template: &PowerMin) -> Sizes {
        let smith = self.standard_form.then(|| template.as_template().smith_form());
        Sizes::new(template.network(), smith.map(|smith| (smith.columns, smith.rows)))
    }
}

/// An outcome, with what each destination takes of it. Workers make these, in parallel.
struct Rendered {
    outcome: Outcome,
    line: Vec<u8>,
    record: Option<Arrays>,
}

/// Where outcomes go, in input order.
struct Sink<'a> {
    args: &'a Args,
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
    fn take(&mut self, Rendered { outcome, line, record }: Rendered) -> Result<()> {
        if let Outcome::Invalid(error) = &outcome {
            if !self.batched {
                return Err(anyhow!("{error}")).in_file(&self.args.input);
            }
            if self.warned < WARNINGS {
                let (input, index) = (self.args.input.display(), self.report.total());
                self.progress.suspend(|| {
                    warn(format_args!("{input}: instance {index} is invalid: {error}"))
                });
                self.warned += 1;
            }
        }
        match (self.args.json, self.batched) {
            (true, _) => self.print(&line),
            (false, true) => self.report.list(&outcome),
            (false, false) => self.print(report::single(&outcome).as_bytes()),
        }
        self.report.count(&outcome);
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

    fn finish(mut self, seconds: f64) -> Result<Exit> {
        self.progress.finish_and_clear();
        if let Some((table, path)) = self.table.take().zip(self.args.output.as_ref()) {
            table.into_arrays()?.write(path)?;
        }
        if self.batched && !self.args.json {
            self.print(self.report.batch(seconds).as_bytes());
        }
        self.printing.and(self.out.flush())?;
        Ok(self.report.exit())
    }
}

pub fn run(args: &Args) -> Result<Exit> {
    if args.input.as_os_str() == "-" || is_json_lines(&args.input) {
        return super::stream::run(args);
    }
    let instances = match Input::read(&args.input, &args.data, &args.template)? {
        Input::Beamforming(instances) => instances,
        Input::Program(form) => return super::general::solve_program(args, *form),
        Input::OwnModel(data) => return super::general::solve_model(args, &data),
    };
    let table = args
        .output
        .as_ref()
        .map(|path| Table::new(path, Some(&args.input), instances.batched))
        .transpose()?;
    let template = args.template.library()?.template(instances.network())?;
    let mut options = args.solver.options();
    if args.track && instances.count > 1 {
        options.settings.threads = 1;
    }
    let (sizes, format) = (args.sizes(&template), table.as_ref().map(Table::format));
    let work = |solver: &mut PowerMinSolver, index: usize| -> Result<Rendered> {
        let outcome = match interrupted(&options) {
            true => Outcome::Skipped,
            false => Outcome::solve(solver, &instances.get(index), args.wanted()),
        };
        let mut line = Vec::new();
        if args.json {
            outcome.line_record(Some(sizes), false)?.write_json(&mut line)?;
        }
        let record =
            format.map(|format| outcome.file_record(sizes, format == Format::Json)).transpose()?;
        Ok(Rendered { outcome, line, record })
    };
    let progress = if instances.count > 1 {
        ProgressBar::new(instances.count as u64)
    } else {
        ProgressBar::hidden()
    };
    progress.set_style(ProgressStyle::with_template("{wide_bar} {pos}/{len}, {eta} left")?);
    let (out, report, batched) =
        (BufWriter::new(io::stdout()), Report::default(), instances.batched);
    let mut sink =
        Sink { args, out, printing: Ok(()), table, report, batched, warned: 0, progress };
    let (began, mut failure) = (Instant::now(), Ok(()));
    template.for_each(&options, instances.count, work, |rendered| {
        failure = rendered.and_then(|rendered| sink.take(rendered));
        if failure.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    failure?;
    sink.finish(began.elapsed().as_secs_f64())
}
