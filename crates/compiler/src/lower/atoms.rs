//! Each atom as new variables and cones: the Smith form.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use conecast_solver::Cone;

use super::Lowering;
use super::affine::{Affine, Column, ParameterIndex, Rows, Term};
use crate::expr::atoms::Atom;

const ONE: &[Term] = &[Term { factor: 1.0, parameter: ParameterIndex::NONE, column: Column::One }];

/// Appends the row `a + factor × b`.
fn push_sum(rows: &mut Rows, a: &[Term], factor: f64, b: &[Term]) {
    rows.add_scaled(1.0, a);
    rows.add_scaled(factor, b);
    rows.close();
}

/// The symmetric or Hermitian part of a square matrix, as a semidefinite cone packs it.
pub(super) fn hermitian_part(matrix: &Affine, order: usize) -> Rows {
    let mut rows = Rows::default();
    for col in 0..order {
        rows.push(matrix.part(col * order + col, 0));
        for (row, part) in
            (col + 1..order).flat_map(|row| (0..matrix.parts()).map(move |part| (row, part)))
        {
            rows.add_scaled(FRAC_1_SQRT_2, matrix.part(row * order + col, part));
            rows.add_scaled(
                [FRAC_1_SQRT_2, -FRAC_1_SQRT_2][part],
                matrix.part(col * order + row, part),
            );
            rows.close();
        }
    }
    rows
}

impl Lowering<'_> {
    /// New variables, one for each of the result's `entries`, that bound the atom.
    pub(super) fn atom(&mut self, atom: Atom, args: &[&Affine], entries: usize) -> Affine {
        let (result, x) = (self.auxiliary(entries), args[0]);
        let share = x.rows.len() / entries;
        for (at, bound) in result.rows.iter().enumerate() {
            match atom {
                Atom::Abs if !x.complex => {
                    [1.0, -1.0].into_iter().for_each(|sign| self.above(bound, sign, x.part(at, 0)))
                }
                Atom::Norm | Atom::Abs => {
                    let rows = self.cone(Cone::SecondOrder(1 + share));
                    rows.push(bound);
                    (at * share..(at + 1) * share).for_each(|row| rows.push(x.rows.row(row)));
                }
                Atom::SumSquares => self.hyperbolic(bound, ONE, x.rows.iter()),
                Atom::QuadOverLin => self.hyperbolic(bound, args[1].part(0, 0), x.rows.iter()),
                Atom::Sqrt => self.hyperbolic(x.part(at, 0), ONE, [bound].into_iter()),
                Atom::Max => x.rows.iter().for_each(|entry| self.above(bound, 1.0, entry)),
                Atom::Maximum => {
                    args.iter().for_each(|arg| self.above(bound, 1.0, arg.part(at, 0)))
                }
                Atom::Exp => self.triple(Cone::Exponential, [x.part(at, 0), ONE, bound]),
                Atom::Log => self.triple(Cone::Exponential, [bound, ONE, x.part(at, 0)]),
                Atom::GeoMean => self.below_mean(bound, x, 0..share),
            }
        }
        result
    }

    /// `bound ≥ factor × value`.
    fn above(&mut self, bound: &[Term], factor: f64, value: &[Term]) {
        push_sum(self.cone(Cone::Nonnegative(1)), bound, -factor, value);
    }

    fn triple(&mut self, cone: Cone, entries: [&[Term]; 3]) {
        let rows = self.cone(cone);
        entries.into_iter().for_each(|entry| rows.push(entry));
    }

    /// `‖x‖² ≤ ab`, as `‖(a − b, 2x)‖ ≤ a + b`, since SCS has no rotated cone to export to.
    fn hyperbolic<'t>(
        &mut self,
        a: &[Term],
        b: &[Term],
        x: impl ExactSizeIterator<Item = &'t [Term]>,
    ) {
        let rows = self.cone(Cone::SecondOrder(2 + x.len()));
        push_sum(rows, a, 1.0, b);
        push_sum(rows, a, -1.0, b);
        x.for_each(|entry| push_sum(rows, &[], 2.0, entry));
    }

    /// `|bound|` is at most the geometric mean of some entries, by a balanced tree of power cones.
    fn below_mean(&mut self, bound: &[Term], x: &Affine, entries: Range<usize>) {
        let middle = entries.start + entries.len() / 2;
        let halves = [entries.start..middle.max(entries.start + 1), middle..entries.end];
        let share = halves[0].len() as f64 / (halves[0].len() + halves[1].len()) as f64;
        let [left, right] = halves.map(|half| {
            if half.len() == 1 {
                return x.part(half.start, 0).to_vec();
            }
            let mean = self.auxiliary(1).rows.row(0).to_vec();
            self.below_mean(&mean, x, half);
            mean
        });
        self.triple(Cone::Power(share), [&left, &right, bound]);
    }

    /// A sum of squares for the objective. `P` stays diagonal: an entry that is not a multiple
    /// of one variable gets a variable of its own.
    pub(super) fn quadratic(&mut self, x: &Affine) -> Affine {
        let square = |entry: &[Term]| match *entry {
            [
                term @ Term {
                    parameter: ParameterIndex::NONE,
                    column: Column::Variable(_) | Column::Auxiliary(_),
                    ..
                },
            ] => term.scaled(term.factor),
            _ => {
                let copy = self.auxiliary(1).rows.row(0)[0];
                push_sum(self.cone(Cone::Zero(1)), &[copy], -1.0, entry);
                copy
            }
        };
        let squares = x.rows.iter().filter(|entry| !entry.is_empty()).map(square).collect();
        self.squares.push(squares);
        let marker = Term::plain(1.0, Column::Squares(self.squares.len() as u32 - 1));
        Affine::build(1, false, |rows, _, _| rows.add(marker))
    }
}
