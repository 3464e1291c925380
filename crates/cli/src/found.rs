//! The result of a cone program or of a user's own template, as a record of named arrays and as text.

use std::time::Instant;

use anyhow::{Result, ensure};
use conecast::Complex64;
use conecast::formats::{Array, Arrays, Format, Values};
use conecast::model::{Answer, ModelSolver, Template};
use conecast::solver::{Method, Solution, Status};

use crate::own_model::{ModelData, file_shape};
use crate::report::{duration, figure, table};
use crate::results::{INVALID, STATUSES, add_reason, status_array, status_code};

/// A person is shown the values of a variable with at most this many entries.
const SHOWN_ENTRIES: usize = 8;

/// One instance's result.
pub struct Found<'a> {
    /// The solution, or why the instance is invalid.
    pub solution: Result<&'a Solution, String>,
    pub objective: f64,
    pub seconds: f64,
    /// A model's variables and duals.
    pub named: Arrays,
    /// The lengths of `x` and of `y`, if those are wanted.
    pub standard_form: Option<(usize, usize)>,
}

impl Found<'_> {
    pub fn code(&self) -> usize {
        self.solution.as_ref().map_or(INVALID, |solution| status_code(solution.status))
    }

    pub fn reason(&self) -> Option<String> {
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

    fn method(&self) -> Method {
        self.solution.as_ref().map_or(Method::Admm, |solution| solution.method)
    }

    fn iterations(&self) -> usize {
        self.solution.as_ref().map_or(0, |solution| solution.iterations)
    }

    /// The record for a file of this format, or for a line of JSON.
    pub fn record(&self, file: Option<Format>, with_point: bool) -> Result<Arrays> {
        let mut record = Arrays::new();
        record.insert("status", status_array(self.code(), file));
        record.insert("objective", self.objective);
        record.insert("iterations", self.iterations());
        record.insert("method", self.method().to_string().as_str());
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

    pub fn describe(&self) -> String {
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
            format!(
                "{}, {} iterations, {}",
                self.method(),
                self.iterations(),
                duration(self.seconds)
            ),
        ));
        table(&rows)
    }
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

impl<'a> Found<'a> {
    /// Stuffs and solves one instance of a template.
    pub fn of_model(
        solver: &'a mut ModelSolver,
        data: &ModelData,
        index: usize,
        warm: bool,
        standard_form: Option<(usize, usize)>,
    ) -> Result<Self> {
        let began = Instant::now();
        let set = data.set(index, solver.parameters());
        let answer =
            set.and_then(|()| Ok(if warm { solver.solve_warm() } else { solver.solve() }?));
        let (seconds, answer) =
            (began.elapsed().as_secs_f64(), answer.map_err(|error| format!("{error:#}")));
        Ok(Self {
            objective: answer.as_ref().map_or(f64::NAN, Answer::objective),
            named: named(&data.template, answer.as_ref().ok())?,
            solution: answer.map(|answer| answer.standard_form()),
            seconds,
            standard_form,
        })
    }
}
