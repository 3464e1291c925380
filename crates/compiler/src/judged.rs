//! A template under ADMM with the caller's own weights and proof. This is for conecast's built-in
//! problems, and may change in any release.

use conecast_solver::internal::JudgedAdmm;
use conecast_solver::{Settings, Solution};

use crate::stuff::Filler;
use crate::{Error, Kkt, Parameters, Template};

/// Stuffs a template's presolved form into a [`JudgedAdmm`].
pub struct JudgedModel {
    template: Template,
    parameters: Parameters,
    filler: Filler,
    admm: JudgedAdmm,
    smith: Solution,
}

impl JudgedModel {
    /// Sets ADMM up on a chosen linear system.
    pub fn new(template: &Template, kkt: Kkt, settings: Settings) -> Result<Self, Error> {
        let contents = &template.0;
        let presolved = &contents.presolved;
        let (filler, admm) = if kkt.resolve(template) == Kkt::Structured {
            (
                Filler::compact(contents, presolved),
                JudgedAdmm::structured(presolved.pattern.clone(), settings)?,
            )
        } else {
            let (filler, program) = Filler::explicit(contents, presolved)?;
            (filler, JudgedAdmm::sparse(program, settings)?)
        };

        let smith =
            Solution::blank(contents.smith.pattern.variables, contents.smith.pattern.rows());
        Ok(Self {
            template: template.clone(),
            parameters: Parameters::new(template),
            filler,
            admm,
            smith,
        })
    }

    /// The instance's data, to set.
    pub fn parameters(&mut self) -> &mut Parameters {
        &mut self.parameters
    }

    /// Copies in the parameters that changed, and returns the solver of the presolved form.
    pub fn stuffed(&mut self) -> Result<&mut JudgedAdmm, Error> {
        self.parameters.complete()?;
        self.admm.update_with(|data| {
            self.filler.fill(&self.template.0.presolved, &mut self.parameters, data)
        });
        Ok(&mut self.admm)
    }

    /// Maps a point of the presolved form to the Smith form.
    pub fn expand(&mut self, presolved: &Solution) -> &Solution {
        let contents = &self.template.0;
        contents.postsolve.apply(
            &contents.smith,
            self.parameters.values(),
            presolved,
            &mut self.smith,
        );
        &self.smith
    }
}
