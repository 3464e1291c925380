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
    known: HashMap<(u64, ParameterIndex), usize>,
    /// The runs that reach the last row and the current one, in order of column.
    open: [Vec<usize>; 2],
}

impl Packer {
    fn next_row(&mut self) {
        self.open.swap(0, 1);
        self.open[1].clear();
    }

    fn add(&mut self, row: usize, col: usize, term: &Term) {
        let (negated, magnitude) = (term.factor < 0.0, Term { factor: term.factor.abs(), ..*term });
        let continues = |run: &Run| {
            (run.rows().end, run.cols().end, run.negated) == (row, col, negated)
                && self.slots[run.slot] == Coefficient::of(&magnitude)
        };
        let from = self.open[0]
            .partition_point(|run| self.runs[*run].col + row - self.runs[*run].row < col);
        let at = self.open[0]
            .get(from)
            .copied()
            .filter(|run| continues(&self.runs[*run]))
            .unwrap_or_else(|| {
                let slot = *self
                    .known
                    .entry((magnitude.factor.to_bits(), term.parameter))
                    .or_insert(self.slots.len());
                if slot == self.slots.len() {
                    self.slots.push(Coefficient::of(&magnitude));
                }
                self.runs.push(Run { row, col, len: 0, slot, negated });
                self.runs.len() - 1
            });
        self.runs[at].len += 1;
        self.open[1].push(at);
    }
}

impl Form {
    pub fn pack(draft: &Draft, model: &Lowered) -> Self {
        let variables =
            draft.auxiliaries + model.variables.iter().map(Symbol::reals).sum::<usize>();
        let column = |term: &Term| match term.column {
            Column::Auxiliary(at) => Some(at as usize),
            Column::Variable(at) => Some(draft.auxiliaries + at as usize),
            Column::Product(at) => Some(variables + at as usize),
            Column::Squares(_) | Column::One => None,
        };
        let (mut a, mut p) = (Packer::default(), Packer::default());
        let (mut b, mut c, mut offset) = (Vec::new(), Vec::new(), Vec::new());
        for (row, terms) in draft.slacks.iter().enumerate() {
            a.next_row();
            for term in terms {
                match column(term) {
                    Some(col) => a.add(row, col, &term.scaled(-1.0)),
                    None => b.push((row, Coefficient::of(term))),
                }
            }
        }
        let mut quadratic: Vec<_> =
            draft.quadratic.iter().filter_map(|term| Some((column(term)?, term))).collect();
        quadratic.sort_by_key(|entry| entry.0);
        for entries in quadratic.chunk_by(|a, b| a.0 == b.0) {
            p.next_row();
            entries.iter().for_each(|(col, term)| p.add(*col, *col, term));
        }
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
