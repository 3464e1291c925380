//! A program's pattern, and the map from parameters to its data.

use std::collections::HashMap;

use conecast_solver::internal::{BlockProgram, Run};
use serde::{Deserialize, Serialize};

use super::Symbol;
use crate::lower::affine::{Column, ParameterIndex, Term};
use crate::lower::{Draft, Lowered};

/// A constant, or a constant times one real number of the parameters.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Coefficient {
    pub factor: f64,
    pub parameter: Option<usize>,
}

impl Coefficient {
    pub fn value(&self, parameters: &[f64]) -> f64 {
        self.parameter.map_or(self.factor, |parameter| self.factor * parameters[parameter])
    }

    fn of(term: &Term) -> Self {
        Self { factor: term.factor, parameter: term.parameter.index() }
    }
}

/// The program: minimise `xᵀPx/2 + cᵀx + offset` subject to `Ax + s = b`, with `s` in the cones.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Form {
    pub pattern: BlockProgram,
    /// The values that the runs of `A` and `P` share.
    pub a_slots: Vec<Coefficient>,
    pub p_slots: Vec<Coefficient>,
    /// Terms of `b` and `c` by position, and of the objective's constant. Repeats add up.
    pub b: Vec<(usize, Coefficient)>,
    pub c: Vec<(usize, Coefficient)>,
    pub offset: Vec<Coefficient>,
}

/// Gathers entries, given row by row, into runs.
#[derive(Default)]
struct Packer {
    runs: Vec<Run>,
    slots: Vec<Coefficient>,
    /// The slot of each coefficient so far, by the bits of its factor and by its parameter.
    known: HashMap<(u64, ParameterIndex), usize>,
    /// The runs that reach the previous row, in order of column.
    previous_row: Vec<usize>,
    /// The same for the current row.
    current_row: Vec<usize>,
}

impl Packer {
    fn next_row(&mut self) {
        std::mem::swap(&mut self.previous_row, &mut self.current_row);
        self.current_row.clear();
    }

    /// Adds an entry to the run that ends just above and left of it, or else to a new run.
    fn add(&mut self, row: usize, col: usize, term: &Term) {
        let negated = term.factor < 0.0;
        let magnitude = Term { factor: term.factor.abs(), ..*term };

        // The candidate is the first run whose diagonal meets this row at `col` or after.
        let from = self
            .previous_row
            .partition_point(|run| self.runs[*run].col + row - self.runs[*run].row < col);
        let continues = |run: &Run| {
            (run.rows().end, run.cols().end, run.negated) == (row, col, negated)
                && self.slots[run.slot] == Coefficient::of(&magnitude)
        };
        let continued =
            self.previous_row.get(from).copied().filter(|run| continues(&self.runs[*run]));

        let at = continued.unwrap_or_else(|| {
            let slot = self.slot(&magnitude);
            self.runs.push(Run { row, col, len: 0, slot, negated });
            self.runs.len() - 1
        });
        self.runs[at].len += 1;
        self.current_row.push(at);
    }

    /// The slot that holds a term's coefficient, which is added if it is new.
    fn slot(&mut self, term: &Term) -> usize {
        let key = (term.factor.to_bits(), term.parameter);
        let slot = *self.known.entry(key).or_insert(self.slots.len());
        if slot == self.slots.len() {
            self.slots.push(Coefficient::of(term));
        }
        slot
    }
}

impl Form {
    /// Packs the Smith or the presolved draft of `model`.
    pub fn pack(draft: &Draft, model: &Lowered) -> Self {
        // The extended columns are the auxiliary variables, the model's, then the products.
        let variables =
            draft.auxiliaries + model.variables.iter().map(Symbol::reals).sum::<usize>();
        let column = |term: &Term| match term.column {
            Column::Auxiliary(at) => Some(at as usize),
            Column::Variable(at) => Some(draft.auxiliaries + at as usize),
            Column::Product(at) => Some(variables + at as usize),
            Column::Squares(_) | Column::One => None,
        };

        // s = b − Ax, so a slack's terms go into A negated, and its constants into b.
        let mut a = Packer::default();
        let mut b = Vec::new();
        for (row, terms) in draft.slacks.iter().enumerate() {
            a.next_row();
            for term in terms {
                match column(term) {
                    Some(col) => a.add(row, col, &term.scaled(-1.0)),
                    None => b.push((row, Coefficient::of(term))),
                }
            }
        }

        let mut p = Packer::default();
        let mut quadratic: Vec<_> =
            draft.quadratic.iter().filter_map(|term| Some((column(term)?, term))).collect();
        quadratic.sort_by_key(|entry| entry.0);
        for entries in quadratic.chunk_by(|a, b| a.0 == b.0) {
            p.next_row();
            entries.iter().for_each(|(col, term)| p.add(*col, *col, term));
        }

        let mut c = Vec::new();
        let mut offset = Vec::new();
        for term in &draft.objective {
            match column(term) {
                Some(col) => c.push((col, Coefficient::of(term))),
                None => offset.push(Coefficient::of(term)),
            }
        }

        let blocks = model
            .blocks
            .iter()
            .map(|b| b.block(&model.parameters, &model.variables, draft.auxiliaries));
        let pattern = BlockProgram {
            variables,
            cones: draft.cones.clone(),
            blocks: blocks.collect(),
            a: a.runs,
            p: p.runs,
        };
        Self { pattern, a_slots: a.slots, p_slots: p.slots, b, c, offset }
    }

    /// Entries of the explicit `A`, counting a position once for each run that crosses it.
    pub fn nonzeros(&self) -> usize {
        let placed = self.pattern.placed_blocks();

        // An entry on a product stands for one on each real number in a column of V.
        let count = |run: &Run| {
            let extra = placed.iter().map(|(block, products, _)| {
                let shared =
                    run.cols().end.min(products.end).saturating_sub(run.col.max(products.start));
                shared.saturating_mul(block.inputs * block.parts() - 1)
            });
            extra.fold(run.len, usize::saturating_add)
        };
        self.pattern.a.iter().map(count).fold(0, usize::saturating_add)
    }
}
