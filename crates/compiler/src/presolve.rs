//! Removes what the Smith form added and the solver is better without.
//!
//! Three reductions act on second-order cones. `postsolve` undoes each.
//!
//! - A bound `t` that only one inequality uses is replaced by that inequality's other side.
//! - `‖(z, u)‖ ≤ βz` with `β > 1` becomes `‖u‖ ≤ √(β² − 1) z`, which stays wide as β nears 1.
//! - A norm of variables, minimised alone, becomes a quadratic objective.

use std::ops::Range;

use conecast_linalg::spans;
use conecast_solver::Cone;

use crate::lower::affine::{Column, ParameterIndex, Rows, Term};
use crate::lower::{Draft, Lowered};
use crate::postsolve::{NormToQuadratic, Postsolve, SocRescale, Substitution};
use crate::template::{Coefficient, Domain, Symbol};

/// Where an auxiliary variable appears.
#[derive(Clone, Copy, Default)]
struct Uses {
    count: usize,
    /// A nonnegative row that bounds it from above, with its factor there.
    bound: Option<(usize, f64)>,
}

struct Presolver<'a> {
    smith: &'a Draft,
    parameters: &'a [Symbol],
    uses: Vec<Uses>,
    dropped_rows: Vec<bool>,
    dropped_columns: Vec<bool>,
    /// New first rows of cones, in order.
    heads: Vec<(usize, Vec<Term>)>,
    presolved: Draft,
    postsolve: Postsolve,
}

fn with_rows(cones: &[Cone]) -> impl Iterator<Item = (&Cone, Range<usize>)> {
    cones.iter().zip(spans(cones.iter().map(Cone::rows)))
}

/// The ranges that are not dropped.
fn kept(dropped: &[bool]) -> Vec<Range<usize>> {
    spans(dropped.chunk_by(|a, b| a == b).map(<[_]>::len))
        .filter(|range| !dropped[range.start])
        .collect()
}

pub(crate) fn presolve(lowered: &Lowered) -> (Draft, Postsolve) {
    let smith = &lowered.draft;
    let variables: usize = lowered.variables.iter().map(Symbol::reals).sum();
    let mut presolver = Presolver {
        smith,
        parameters: &lowered.parameters,
        uses: count_uses(smith),
        dropped_rows: vec![false; smith.slacks.len()],
        dropped_columns: vec![false; smith.auxiliaries + variables],
        heads: Vec::new(),
        presolved: Draft {
            objective: smith.objective.clone(),
            quadratic: smith.quadratic.clone(),
            ..Draft::default()
        },
        postsolve: Postsolve::default(),
    };
    for (cone, rows) in with_rows(&smith.cones) {
        if let (Cone::SecondOrder(_), [Term { column: Column::Auxiliary(bound), .. }]) =
            (cone, smith.slacks.row(rows.start))
            && smith.slacks.row(rows.start) == [Term::plain(1.0, Column::Auxiliary(*bound))]
        {
            presolver.norm_to_quadratic(*bound, rows.clone());
            presolver.substitute(*bound, rows);
        }
    }
    presolver.finish()
}

fn count_uses(smith: &Draft) -> Vec<Uses> {
    let mut uses = vec![Uses::default(); smith.auxiliaries];
    let rows = with_rows(&smith.cones).flat_map(|(cone, rows)| {
        rows.map(move |row| {
            (smith.slacks.row(row), matches!(cone, Cone::Nonnegative(_)).then_some(row))
        })
    });
    for (terms, inequality) in
        rows.chain([(&smith.objective[..], None), (&smith.quadratic[..], None)])
    {
        for term in terms {
            let Column::Auxiliary(at) = term.column else { continue };
            let uses = &mut uses[at as usize];
            uses.count += 1;
            if let Some(row) =
                inequality.filter(|_| term.parameter == ParameterIndex::NONE && term.factor < 0.0)
            {
                uses.bound = Some((row, -term.factor));
            }
        }
    }
    uses
}

impl Presolver<'_> {
    fn norm_to_quadratic(&mut self, bound: u32, rows: Range<usize>) {
        let [cost] = self.smith.objective[..] else { return };
        let alone = self.uses[bound as usize].count == 2 && self.smith.quadratic.is_empty();
        if !alone || cost != Term::plain(cost.factor.abs(), Column::Auxiliary(bound)) {
            return;
        }
        let plain = |row: usize| match *self.smith.slacks.row(row) {
            [term @ Term { parameter: ParameterIndex::NONE, column: Column::Variable(_), .. }] => {
                Some(term.scaled(term.factor))
            }
            _ => None,
        };
        let Some(quadratic) = rows.clone().skip(1).map(plain).collect() else { return };
        (self.presolved.objective, self.presolved.quadratic) = (Vec::new(), quadratic);
        self.dropped_rows[rows.clone()].fill(true);
        self.dropped_columns[bound as usize] = true;
        self.postsolve.norm_to_quadratic =
            Some(NormToQuadratic { column: bound as usize, rows, cost: cost.factor });
    }

    fn substitute(&mut self, bound: u32, rows: Range<usize>) {
        let Uses { count: 2, bound: Some((row, factor)) } = self.uses[bound as usize] else {
            return;
        };
        if std::mem::replace(&mut self.dropped_rows[row], true) {
            return;
        }
        self.dropped_columns[bound as usize] = true;
        self.postsolve.substitutions.push(Substitution {
            column: bound as usize,
            head: rows.start,
            row,
            factor,
        });
        let others = self
            .smith
            .slacks
            .row(row)
            .iter()
            .filter(|term| term.column != Column::Auxiliary(bound));
        let mut head: Vec<Term> = others.map(|term| term.scaled(1.0 / factor)).collect();
        if let [term] = &mut head[..] {
            self.rescale_soc(term, rows.clone());
        }
        self.heads.push((rows.start, head));
    }

    fn rescale_soc(&mut self, head: &mut Term, rows: Range<usize>) {
        let twin = |row: usize| match *self.smith.slacks.row(row) {
            [Term { factor, parameter: ParameterIndex::NONE, column }] if column == head.column => {
                Some((row, factor))
            }
            _ => None,
        };
        let Some((tail, factor)) = rows.clone().skip(1).find_map(twin) else { return };
        let slope =
            Coefficient { factor: (head.factor / factor).abs(), parameter: head.parameter.index() };
        let steep = match slope.parameter {
            None => slope.factor > 1.0,
            Some(parameter) => {
                let owner = &self.parameters[Symbol::owner(self.parameters, parameter)];
                matches!(owner.domain, Domain::Above(bound) if slope.factor * bound >= 1.0)
            }
        };
        if !steep || head.column == Column::One {
            return;
        }
        let given: usize = self.parameters.iter().map(Symbol::reals).sum();
        self.dropped_rows[tail] = true;
        let opposed = head.factor * factor < 0.0;
        *head = Term {
            factor: factor.copysign(head.factor),
            parameter: ParameterIndex::of(given + self.postsolve.soc_rescales.len()),
            ..*head
        };
        self.postsolve.soc_rescales.push(SocRescale { head: rows.start, tail, slope, opposed });
    }

    fn finish(mut self) -> (Draft, Postsolve) {
        let stays = self.dropped_columns[..self.smith.auxiliaries]
            .iter()
            .map(|dropped| usize::from(!dropped));
        let auxiliaries = stays.clone().sum();
        let renumbered: Vec<u32> = spans(stays).map(|span| span.start as u32).collect();
        let renumber = |term: &Term| match term.column {
            Column::Auxiliary(at) => {
                Term { column: Column::Auxiliary(renumbered[at as usize]), ..*term }
            }
            _ => *term,
        };
        let (mut heads, mut slacks) = (self.heads.iter().peekable(), Rows::default());
        for (cone, rows) in with_rows(&self.smith.cones) {
            let before = slacks.len();
            for row in rows.filter(|row| !self.dropped_rows[*row]) {
                let terms = heads
                    .next_if(|head| head.0 == row)
                    .map_or(self.smith.slacks.row(row), |head| &head.1);
                terms.iter().for_each(|term| slacks.add(renumber(term)));
                slacks.close();
            }
            match (cone, slacks.len() - before) {
                (_, 0) => {}
                (Cone::Nonnegative(_), rows) => self.presolved.cones.push(Cone::Nonnegative(rows)),
                (Cone::SecondOrder(_), rows) => self.presolved.cones.push(Cone::SecondOrder(rows)),
                _ => self.presolved.cones.push(cone.clone()),
            }
        }
        for term in self.presolved.objective.iter_mut().chain(&mut self.presolved.quadratic) {
            *term = renumber(term);
        }
        let (rows, columns) = (kept(&self.dropped_rows), kept(&self.dropped_columns));
        (
            Draft { auxiliaries, slacks, ..self.presolved },
            Postsolve { rows, columns, ..self.postsolve },
        )
    }
}
