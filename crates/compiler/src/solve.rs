//! Stuff, solve and recover, for any template.

use std::time::Instant;

use conecast_solver::internal::BlockSolver;
use conecast_solver::{Method, Settings, Solution, Solver, Start};

use crate::stuff::Filler;
use crate::{Answer, Error, Parameters, Template};

/// The linear system that each iteration of ADMM solves.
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

impl Kkt {
    /// The system that this choice comes to for a template.
    pub(crate) fn resolve(self, template: &Template) -> Self {
        match self {
            Self::Auto if template.0.presolved.pattern.favours_structured() => Self::Structured,
            Self::Auto => Self::Sparse,
            chosen => chosen,
        }
    }
}

/// A solver of the presolved form, with the way to stuff it.
struct Stuffed<S> {
    filler: Filler,
    solver: S,
}

impl Stuffed<Solver> {
    fn explicit(template: &Template, settings: Settings) -> Result<Self, Error> {
        let (filler, program) = Filler::explicit(&template.0, &template.0.presolved)?;
        Ok(Self { filler, solver: Solver::new(program, settings)? })
    }
}

/// The solution of whichever solver ran last.
fn latest<'a>(
    blocks: &'a Option<Box<Stuffed<BlockSolver>>>,
    explicit: &'a Option<Box<Stuffed<Solver>>>,
    explicit_is_current: bool,
) -> &'a Solution {
    match (blocks, explicit) {
        (Some(blocks), _) if !explicit_is_current => blocks.solver.solution(),
        (_, Some(explicit)) => explicit.solver.solution(),
        _ => unreachable!("a model solver has at least one of the two"),
    }
}

/// Solves instances of one template. It owns all its memory.
///
/// A model that repeats a block is solved with that block stored once. Its explicit program is
/// written out only when the interior-point method, or a closer look at a verdict, needs it.
pub struct ModelSolver {
    template: Template,
    parameters: Parameters,
    settings: Settings,
    blocks: Option<Box<Stuffed<BlockSolver>>>,
    explicit: Option<Box<Stuffed<Solver>>>,
    /// Whether the explicit program was the last to be stuffed and solved.
    explicit_is_current: bool,
    smith: Solution,
}

impl ModelSolver {
    pub(crate) fn new(template: &Template, kkt: Kkt, settings: Settings) -> Result<Self, Error> {
        let contents = &template.0;
        let presolved = &contents.presolved;

        let mut blocks = None;
        let mut explicit = None;
        if kkt.resolve(template) == Kkt::Structured {
            let solver = BlockSolver::new(presolved.pattern.clone(), &settings)?;
            blocks =
                Some(Box::new(Stuffed { filler: Filler::compact(contents, presolved), solver }));
        } else {
            explicit = Some(Box::new(Stuffed::explicit(template, settings.clone())?));
        }

        Ok(Self {
            template: template.clone(),
            parameters: Parameters::new(template),
            settings,
            blocks,
            explicit,
            explicit_is_current: false,
            smith: Solution::blank(contents.smith.pattern.variables, contents.smith.pattern.rows()),
        })
    }

    /// The instance's data, to set. Values stay until they are set again.
    pub fn parameters(&mut self) -> &mut Parameters {
        &mut self.parameters
    }

    /// The settings, which may change between solves.
    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }

    /// ADMM's linear system.
    pub fn kkt(&self) -> Kkt {
        if self.blocks.is_some() { Kkt::Structured } else { Kkt::Sparse }
    }

    /// Solves from a cold start.
    pub fn solve(&mut self) -> Result<Answer<'_>, Error> {
        self.solve_from(false)
    }

    /// Solves from the last answer.
    pub fn solve_warm(&mut self) -> Result<Answer<'_>, Error> {
        self.solve_from(true)
    }

    fn solve_from(&mut self, warm: bool) -> Result<Answer<'_>, Error> {
        let began = Instant::now();
        self.parameters.complete()?;
        if self.settings.method == Method::Interior || !self.solve_blocks(warm, began)? {
            self.solve_explicit(warm, began)?;
        }

        let presolved = latest(&self.blocks, &self.explicit, self.explicit_is_current);
        let contents = &self.template.0;
        let values = self.parameters.values();
        contents.postsolve.apply(&contents.smith, values, presolved, &mut self.smith);
        Ok(Answer::new(contents, &self.smith, values))
    }

    /// The last solution, in the coordinates of the presolved form.
    #[doc(hidden)]
    pub fn presolved_solution(&self) -> &Solution {
        latest(&self.blocks, &self.explicit, self.explicit_is_current)
    }

    /// Runs ADMM on the structured system, if there is one. Returns whether that ends the solve.
    fn solve_blocks(&mut self, warm: bool, began: Instant) -> Result<bool, Error> {
        let Some(Stuffed { filler, solver }) = self.blocks.as_deref_mut() else { return Ok(false) };

        // Changes are tracked since the last stuffing, so a switch of programs rewrites everything.
        if std::mem::take(&mut self.explicit_is_current) {
            self.parameters.mark_unstuffed();
        }
        solver.update_with(|data| {
            filler.fill(&self.template.0.presolved, &mut self.parameters, data)
        });
        Ok(solver.solve(&self.settings, warm, self.template.0.presolved.nonzeros(), began)?)
    }

    /// Solves the explicit program, which is written out on first use.
    fn solve_explicit(&mut self, warm: bool, began: Instant) -> Result<(), Error> {
        let Stuffed { filler, solver } = &mut **match &mut self.explicit {
            Some(explicit) => explicit,
            empty => {
                empty.insert(Box::new(Stuffed::explicit(&self.template, self.settings.clone())?))
            }
        };

        if !std::mem::replace(&mut self.explicit_is_current, true) {
            self.parameters.mark_unstuffed();
        }
        solver.update_with(|data| {
            filler.fill(&self.template.0.presolved, &mut self.parameters, data)
        });
        solver.settings_mut().clone_from(&self.settings);

        match self.blocks.as_ref().filter(|_| self.settings.method != Method::Interior) {
            Some(blocks) => solver.take_over(blocks.solver.solution(), began)?,
            None => solver.solve_from(if warm { Start::Last } else { Start::Cold })?,
        };
        Ok(())
    }
}
