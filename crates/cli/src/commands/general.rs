//! `conecast solve`, on a cone program or on the data of a user's own template.

use std::io::Write;
use std::time::Instant;

use anyhow::{Result, ensure};
use conecast::formats::{Arrays, StandardForm};
use conecast::model::Kkt;
use conecast::solver::Solver;

use super::solve::Args;
use crate::exit::{Exit, InFile, warn};
use crate::found::Found;
use crate::output::Table;
use crate::own_model::ModelData;
use crate::report::figure;
use crate::results::{STATUSES, exit_of};

/// Prints and saves results.
struct Sink<'a> {
    args: &'a Args,
    table: Option<Table>,
    exit: Exit,
    text: Vec<u8>,
}

impl<'a> Sink<'a> {
    fn new(args: &'a Args, batched: bool) -> Result<Self> {
        let table = args
            .files
            .output
            .as_ref()
            .map(|path| Table::new(path, Some(&args.files.input), batched))
            .transpose()?;
        Ok(Self { args, table, exit: Exit::Answered, text: Vec::new() })
    }

    /// `index` is the instance's place in a batch.
    fn take(&mut self, solved: &Found, index: Option<usize>) -> Result<()> {
        self.exit = self.exit.max(exit_of(solved.code()));
        if let Some(table) = &mut self.table {
            table.push(&solved.record(Some(table.format()), true)?);
        }
        match index {
            _ if self.args.files.json => {
                solved.record(None, self.args.standard_form)?.write_json(&mut self.text)?
            }
            Some(index) => writeln!(
                self.text,
                "{index:>8}  {:<10}  {:>12}",
                STATUSES[solved.code()],
                figure(solved.objective)
            )?,
            None => self.text.extend(solved.describe().bytes()),
        }
        Ok(())
    }

    fn finish(self) -> Result<Exit> {
        if let Some((table, path)) = self.table.zip(self.args.files.output.as_ref()) {
            table.into_arrays()?.write(path)?;
        }
        std::io::stdout().write_all(&self.text)?;
        Ok(self.exit)
    }
}

pub fn solve_program(args: &Args, form: StandardForm) -> Result<Exit> {
    let (options, mut sink) = (args.solver.options(), Sink::new(args, false)?);
    ensure!(
        options.kkt != Kkt::Structured,
        "--kkt structured needs a template with a repeated block; a cone program has none"
    );
    let (standard_form, began) =
        (Some((form.program.c.len(), form.program.b.len())), Instant::now());
    let mut solver = Solver::new(form.program, options.settings).in_file(&args.files.input)?;
    let limit = &mut solver.settings_mut().time_limit;
    *limit = limit.map(|limit| limit.saturating_sub(began.elapsed()));
    let solution = solver.solve().in_file(&args.files.input)?;
    let (objective, seconds) =
        (form.sense * solution.objective + form.offset, began.elapsed().as_secs_f64());
    sink.take(
        &Found { solution: Ok(solution), objective, seconds, named: Arrays::new(), standard_form },
        None,
    )?;
    sink.finish()
}

pub fn solve_model(args: &Args, data: &ModelData) -> Result<Exit> {
    let (options, mut sink) = (args.solver.options(), Sink::new(args, data.batched)?);
    let mut solver = data.template.solver_on(options.kkt, options.settings)?;
    let smith = data.template.smith_form();
    let standard_form = args.standard_form.then_some((smith.columns, smith.rows));
    for index in 0..data.count {
        let solved = Found::of_model(&mut solver, data, index, args.track, standard_form)?;
        if let Err(error) = &solved.solution {
            ensure!(data.batched, "{}: {error}", args.files.input.display());
            warn(format_args!(
                "{}: instance {index} is invalid: {error}",
                args.files.input.display()
            ));
        }
        sink.take(&solved, data.batched.then_some(index))?;
    }
    sink.finish()
}
