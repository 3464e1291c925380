//! `conecast solve`, on a cone program or on the data of a user's own template.

use std::io::Write;
use std::time::Instant;

use anyhow::{Result, ensure};
use conecast::Complex64;
use conecast::formats::{Array, Arrays, Format, StandardForm, Values};
use conecast::model::{Answer, Kkt, Template};
use conecast::solver::{Solution, Solver, Status};

use super::solve::Args;
use crate::exit::{Exit, InFile, warn};
use crate::output::Table;
use crate::own_model::{ModelData, file_shape};
use crate::report::{duration, figure, table};
use crate::results::{INVALID, STATUSES, add_reason, exit_of, status_array, status_code};

/// A person is shown the values of a variable with at most this many entries.
const SHOWN_ENTRIES: usize = 8;

/// One instance's result.
struct Solved<'a> {
    /// The solution, or why the instance is invalid.
    solution: Result<&'a Solution, String>,
    objective: f64,
    seconds: f64,
    /// A model's variables and duals.
    named: Arrays,
    /// The lengths of `x` and of `y`, if those are wanted.
    standard_form: Option<(usize, usize)>,
}

impl Solved<'_> {
    fn code(&self) -> usize {
        self.solution.as_ref().map_or(INVALID, |solution| status_code(solution.status))
    }

    fn reason(&self) -> Option<String> {
        match &self.solution {
            Ok(Solution { status: Status::Undecided(limit), .. }) => Some(limit.to_string()),
            solution => solution.clone().err(),
        }
    }

    fn residuals(&self) -> [(&'static str, f64); 3] {
        let values = self
            .solution
            .as_ref()
            .map_or([f64::NAN; 3], |s| [s.primal_residual, s.dual_residual, s.gap]);
        [("primal_residual", values[0]), ("dual_residual", values[1]), ("gap", values[2])]
    }

    fn iterations(&self) -> usize {
        self.solution.as_ref().map_or(0, |solution| solution.iterations)
    }

    /// The record for a file of this format, or for a line of JSON.
    fn record(&self, file: Option<Format>, with_point: bool) -> Result<Arrays> {
        let mut record = Arrays::new();
        record.insert("status", status_array(self.code(), file));
        record.insert("objective", self.objective);
        record.insert("iterations", self.iterations());
        record.insert("method", "admm");
        self.residuals().into_iter().for_each(|(name, value)| record.insert(name, value));
        if file.is_none() {
            record.insert("seconds", self.seconds);
            add_reason(&mut record, self.code(), self.reason());
        }
        if let Some((columns, rows)) = self.standard_form.filter(|_| with_point) {
            let point = self
                .solution
                .as_ref()
                .map(|solution| [&solution.x, &solution.y, &solution.s].map(Vec::clone));
            let point =
                point.unwrap_or_else(|_| [columns, rows, rows].map(|len| vec![f64::NAN; len]));
            // A model may well have a variable named x, which then keeps the name.
            let prefix = if ["x", "y", "s"].iter().any(|name| self.named.get(name).is_some()) {
                "standard_"
            } else {
                ""
            };
            ["x", "y", "s"]
                .into_iter()
                .zip(point)
                .for_each(|(name, values)| record.insert(&format!("{prefix}{name}"), values));
        }
        for (name, array) in self.named.iter() {
            let plain = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
            let name = if file == Some(Format::Mat) {
                name.chars().map(plain).collect()
            } else {
                name.to_owned()
            };
            ensure!(
                record.get(&name).is_none(),
                "{name}: the result has two arrays of this name; rename it in the model"
            );
            record.insert(&name, array.clone());
        }
        Ok(record)
    }

    fn describe(&self) -> String {
        let reason = self.reason().map(|reason| format!(" ({reason})")).unwrap_or_default();
        let mut rows = vec![
            ("status", format!("{}{reason}", STATUSES[self.code()])),
            ("objective", figure(self.objective)),
        ];
        if self.objective.is_finite() {
            let [primal, dual, gap] = self.residuals().map(|entry| entry.1);
            rows.push((
                "residuals",
                format!("primal {primal:.1e}, dual {dual:.1e}, gap {gap:.1e}"),
            ));
            for (name, values) in
                self.named.iter().filter_map(|(name, array)| Some((name, array.reals().ok()?)))
            {
                let shown = values.iter().map(|value| figure(*value));
                rows.extend(
                    (values.len() <= SHOWN_ENTRIES)
                        .then(|| (name, shown.collect::<Vec<_>>().join(" "))),
                );
            }
        }
        rows.push((
            "method",
            format!("admm, {} iterations, {}", self.iterations(), duration(self.seconds)),
        ));
        table(&rows)
    }
}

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
    fn take(&mut self, solved: &Solved, index: Option<usize>) -> Result<()> {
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
        &Solved { solution: Ok(solution), objective, seconds, named: Arrays::new(), standard_form },
        None,
    )?;
    sink.finish()
}

/// The variables, and the duals as `dual_NAME`. NaN without an answer.
fn named(template: &Template, answer: Option<&Answer>) -> Result<Arrays> {
    let mut arrays = Arrays::new();
    for (prefix, symbols) in [("", template.variables()), ("dual_", template.constraints())] {
        for symbol in symbols {
            let values = match answer {
                Some(answer) if prefix.is_empty() => answer.complex_value(&symbol.name)?,
                Some(answer) => answer.complex_dual(&symbol.name)?,
                None => vec![Complex64::new(f64::NAN, f64::NAN); symbol.rows * symbol.cols],
            };
            let values = if symbol.complex {
                Values::Complex(values)
            } else {
                Values::Real(values.iter().map(|value| value.re).collect())
            };
            arrays.insert(
                &format!("{prefix}{}", symbol.name),
                Array::new(file_shape(symbol), values)?,
            );
        }
    }
    Ok(arrays)
}

pub fn solve_model(args: &Args, data: &ModelData) -> Result<Exit> {
    let (options, mut sink) = (args.solver.options(), Sink::new(args, data.batched)?);
    let mut solver = data.template.solver_on(options.kkt, options.settings)?;
    let smith = data.template.smith_form();
    let standard_form = args.standard_form.then_some((smith.columns, smith.rows));
    for index in 0..data.count {
        let began = Instant::now();
        let set = data.set(index, solver.parameters());
        let answer =
            set.and_then(|()| Ok(if args.track { solver.solve_warm() } else { solver.solve() }?));
        let seconds = began.elapsed().as_secs_f64();
        let answer = match answer {
            Err(error) if !data.batched => return Err(error).in_file(&args.files.input),
            answer => answer.map_err(|error| format!("{error:#}")),
        };
        if let Err(error) = &answer {
            warn(format_args!(
                "{}: instance {index} is invalid: {error}",
                args.files.input.display()
            ));
        }
        let (objective, named) = (
            answer.as_ref().map_or(f64::NAN, Answer::objective),
            named(&data.template, answer.as_ref().ok())?,
        );
        let solution = answer.map(|answer| answer.standard_form());
        sink.take(
            &Solved { solution, objective, seconds, named, standard_form },
            data.batched.then_some(index),
        )?;
    }
    sink.finish()
}
