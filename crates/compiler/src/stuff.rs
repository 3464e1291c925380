//! The online stage: copies parameters into a program's data. It allocates nothing.

use conecast_solver::Program;
use conecast_solver::internal::{Block, Changed, Data};

use crate::explicit::CscPlan;
use crate::round_off::ComplexEqualities;
use crate::template::{BlockSource, Coefficient, Contents, Form};
use crate::{Error, Parameters, Template};

/// Fills one form's data, and knows which parameters each part of them depends on.
pub(crate) struct Filler {
    owners: Owners,
    explicit: Option<Explicit>,
}

/// The way from compact values to CSC arrays.
struct Explicit {
    plan: CscPlan,
    /// The compact values of `P` and `A`.
    p: Vec<f64>,
    a: Vec<f64>,
    equalities: ComplexEqualities,
}

/// The parameters that each part of a form's data depends on.
struct Owners {
    a_slots: Vec<usize>,
    blocks: Vec<usize>,
    p: Vec<usize>,
    b: Vec<usize>,
    c: Vec<usize>,
}

/// The parameters that `terms` depend on, each once.
fn owners<'a>(contents: &Contents, terms: impl IntoIterator<Item = &'a Coefficient>) -> Vec<usize> {
    let owners: std::collections::BTreeSet<_> =
        terms.into_iter().filter_map(|term| contents.owner(term.parameter)).collect();
    owners.into_iter().collect()
}

impl Filler {
    /// For a program that stores each block once.
    pub fn compact(contents: &Contents, form: &Form) -> Self {
        let owners = Owners {
            a_slots: owners(contents, &form.a_slots),
            blocks: contents.blocks.iter().map(|source| source.parameter).collect(),
            p: owners(contents, &form.p_slots),
            b: owners(contents, form.b.iter().map(|term| &term.1)),
            c: owners(contents, form.c.iter().map(|term| &term.1)),
        };
        Self { owners, explicit: None }
    }

    /// For explicit CSC arrays, which it returns with all data zero.
    pub fn explicit(contents: &Contents, form: &Form) -> Result<(Self, Program), Error> {
        let (plan, program) = CscPlan::new(contents, form)?;
        let values =
            form.a_slots.len() + form.pattern.blocks.iter().map(Block::values).sum::<usize>();
        let p = vec![0.0; form.p_slots.len()];
        let a = vec![0.0; values];
        let equalities = ComplexEqualities::new(contents, form, &program);
        let explicit = Some(Explicit { plan, p, a, equalities });
        Ok((Self { explicit, ..Self::compact(contents, form) }, program))
    }

    /// Writes what depends on a changed parameter.
    pub fn fill(&mut self, form: &Form, parameters: &mut Parameters, data: Data) -> Changed {
        let owners = &self.owners;
        let values = parameters.values();

        // b and c, in which terms at the same position add up.
        for (owners, terms, vector) in
            [(&owners.b, &form.b, &mut *data.b), (&owners.c, &form.c, data.c)]
        {
            if parameters.need_stuffing(owners) {
                terms.iter().for_each(|(at, _)| vector[*at] = 0.0);
                terms.iter().for_each(|(at, term)| vector[*at] += term.value(values));
            }
        }

        // The slots of P and A: straight into a compact program, or else kept for the plan.
        let p_changed = parameters.need_stuffing(&owners.p);
        let a_changed =
            parameters.need_stuffing(&owners.a_slots) || parameters.need_stuffing(&owners.blocks);
        let (p, a) = match &mut self.explicit {
            Some(Explicit { p, a, .. }) => (&mut p[..], &mut a[..]),
            None => (&mut *data.p, &mut *data.a),
        };
        let (slots, mut matrices) = a.split_at_mut(form.a_slots.len());
        for (owners, terms, table) in
            [(&owners.p, &form.p_slots, p), (&owners.a_slots, &form.a_slots, slots)]
        {
            if parameters.need_stuffing(owners) {
                table.iter_mut().zip(terms).for_each(|(value, term)| *value = term.value(values));
            }
        }

        // Each block's matrix, after the slots of A.
        let contents = &parameters.template().0;
        for (block, source) in form.pattern.blocks.iter().zip(&contents.blocks) {
            if parameters.need_stuffing(&[source.parameter]) {
                copy_block(
                    block,
                    source,
                    &values[contents.parameters[source.parameter].first..],
                    matrices,
                );
            }
            matrices = &mut matrices[block.values()..];
        }

        // From the compact values to CSC arrays.
        let mut cleaned = false;
        if let Some(Explicit { plan, p, a, equalities }) = &mut self.explicit {
            if p_changed {
                plan.write_p(&form.pattern, p, data.p);
            }
            if a_changed {
                plan.write_a(&form.pattern, parameters, a, data.a);
            }
            cleaned = equalities.clean(data.a, data.b);
        }

        // What was dropped as round-off may matter beside the next instance's values.
        parameters.mark_stuffed();
        if cleaned {
            parameters.mark_unstuffed();
        }
        Changed { matrices: p_changed || a_changed || cleaned }
    }
}

/// Writes a block's `M` in row-major order, from its parameter, transposed or conjugated as needed.
fn copy_block(block: &Block, source: &BlockSource, parameter: &[f64], m: &mut [f64]) {
    let (down, across) = if source.transposed { (1, block.outputs) } else { (block.inputs, 1) };
    let parts = block.parts();
    let sign = if source.conjugated { -1.0 } else { 1.0 };

    for (output, row) in m[..block.values()].chunks_exact_mut(block.inputs * parts).enumerate() {
        for (input, entry) in row.chunks_exact_mut(parts).enumerate() {
            let at = (output * down + input * across) * parts;
            entry[0] = parameter[at];
            if let [_, imaginary] = entry {
                *imaginary = sign * parameter[at + 1];
            }
        }
    }
}

/// A template's Smith form as explicit arrays, refilled in place for each instance.
pub struct Stuffer {
    template: Template,
    parameters: Parameters,
    filler: Filler,
    program: Program,
}

impl Stuffer {
    pub(crate) fn new(template: &Template) -> Result<Self, Error> {
        let (filler, program) = Filler::explicit(&template.0, &template.0.smith)?;
        Ok(Self {
            template: template.clone(),
            parameters: Parameters::new(template),
            filler,
            program,
        })
    }

    /// The instance's data, to set.
    pub fn parameters(&mut self) -> &mut Parameters {
        &mut self.parameters
    }

    /// Copies in the parameters that changed, and returns the program.
    pub fn stuff(&mut self) -> Result<&Program, Error> {
        self.parameters.complete()?;
        let Program { p, a, b, c, .. } = &mut self.program;
        let p = p.as_mut().map_or(&mut [][..], |p| p.data_mut());
        self.filler.fill(
            &self.template.0.smith,
            &mut self.parameters,
            Data { p, a: a.data_mut(), b, c },
        );
        Ok(&self.program)
    }

    /// The stuffed program, and `(sense, offset)`: the model's objective is `sense × value + offset`.
    pub fn finish(mut self) -> Result<(Program, (f64, f64)), Error> {
        self.stuff()?;
        Ok((self.program, self.template.0.objective_map(self.parameters.values())))
    }
}

impl Contents {
    /// The model's objective is `sense × value + offset`; returns the two.
    pub fn objective_map(&self, parameters: &[f64]) -> (f64, f64) {
        let sense = if self.maximise { -1.0 } else { 1.0 };
        let offset =
            self.smith.offset.iter().fold(0.0, |sum, term| sum + sense * term.value(parameters));
        (sense, offset)
    }
}
