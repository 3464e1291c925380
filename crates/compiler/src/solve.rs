//! Stuff, solve and recover, for any template.

use std::time::Instant;

use conecast_solver::{Settings, Solution, Solver, Start, Status};

use crate::stuff::Filler;
use crate::{Answer, Error, Parameters, Template};

/// The linear system that each iteration solves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kkt {
    /// Structured if the model repeats a block and little else couples the copies.
    #[default]
    Auto,
    /// One dense factorisation for each repeated block.
    Structured,
    /// A sparse LDLᵀ of the explicit matrix.
    Sparse,
}

/// Solves instances of one template. It owns all its memory.
pub struct ModelSolver {
    template: Template,
    parameters: Parameters,
    filler: Filler,
    solver: Solver,
    kkt: Kkt,
    smith: Solution,
}

impl ModelSolver {
    pub(crate) fn new(template: &Template, kkt: Kkt, settings: Settings) -> Result<Self, Error> {
        let (contents, lean) = (&template.0, &template.0.lean);
        let kkt = match kkt {
            Kkt::Auto if lean.pattern.favours_structured() => Kkt::Structured,
            Kkt::Auto => Kkt::Sparse,
            chosen => chosen,
        };
        let (filler, solver) = if kkt == Kkt::Structured {
            (Filler::compact(contents, lean), Solver::structured(lean.pattern.clone(), settings)?)
        } else {
            let (filler, program) = Filler::explicit(contents, lean)?;
            (filler, Solver::new(program, settings)?)
        };
        let smith =
            Solution::blank(contents.smith.pattern.variables, contents.smith.pattern.rows());
        Ok(Self {
            template: template.clone(),
            parameters: Parameters::new(template),
            filler,
            solver,
            kkt,
            smith,
        })
    }

    /// The instance's data, to set. Values stay until they are set again.
    pub fn parameters(&mut self) -> &mut Parameters {
        &mut self.parameters
    }

    /// The settings, which may change between solves.
    pub fn settings_mut(&mut self) -> &mut Settings {
        self.solver.settings_mut()
    }

    /// The linear system in use.
    pub fn kkt(&self) -> Kkt {
        self.kkt
    }

    /// Solves from a cold start.
    pub fn solve(&mut self) -> Result<Answer<'_>, Error> {
        self.solve_from(Start::Cold)
    }

    /// Solves from the last answer.
    pub fn solve_warm(&mut self) -> Result<Answer<'_>, Error> {
        self.solve_from(Start::Last)
    }

    fn solve_from(&mut self, start: Start) -> Result<Answer<'_>, Error> {
        let began = Instant::now();
        let solution = self.stuffed()?.solve_from(start)?;
        let (length, spent) =
            ((2.0 * solution.objective).sqrt(), [solution.iterations, solution.factorisations]);
        let refine = solution.status == Status::Solved
            && length < 1.0
            && self.template.0.postsolve.square.is_some();
        if refine {
            self.resolve_small_norm(length, began)?;
        }
        let contents = &self.template.0;
        contents.postsolve.apply(
            &contents.smith,
            self.parameters.values(),
            self.solver.solution(),
            &mut self.smith,
        );
        if refine {
            self.smith.iterations += spent[0];
            self.smith.factorisations += spent[1];
        }
        Ok(Answer::new(contents, &self.smith, self.parameters.values()))
    }

    /// Presolve squared the objective, and an absolute error in a small square is a larger one in its root.
    fn resolve_small_norm(&mut self, length: f64, began: Instant) -> Result<(), Error> {
        let settings = self.solver.settings_mut();
        let asked = (settings.tolerance, settings.time_limit);
        settings.tolerance = (asked.0 * length.max(asked.0)).max(asked.0.min(1e-12));
        settings.time_limit = asked.1.map(|limit| limit.saturating_sub(began.elapsed()));
        let result = self.solver.solve_from(Start::Last).map(drop);
        let settings = self.solver.settings_mut();
        (settings.tolerance, settings.time_limit) = asked;
        Ok(result?)
    }

    /// Copies in the parameters that changed, and returns the solver of the presolved form.
    #[doc(hidden)]
    pub fn stuffed(&mut self) -> Result<&mut Solver, Error> {
        self.parameters.complete()?;
        self.solver.update_with(|data| {
            self.filler.fill(&self.template.0.lean, &mut self.parameters, data)
        });
        Ok(&mut self.solver)
    }

    /// Maps a point of the presolved form to the Smith form.
    #[doc(hidden)]
    pub fn expand(&mut self, lean: &Solution) -> &Solution {
        let contents = &self.template.0;
        contents.postsolve.apply(&contents.smith, self.parameters.values(), lean, &mut self.smith);
        &self.smith
    }
}
