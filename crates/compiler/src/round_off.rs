//! Drops the half of a complex equality that is only round-off.
//!
//! `tr(RX) = 1` is real where `R` and `X` are Hermitian. But a computed `R` has imaginary parts of
//! 1e-17 on its diagonal, and in standard form they make a row that looks like a real constraint in
//! small units. Here the other half is known. A half is round-off if, on each variable and in its
//! constant, it is that small beside the other.

use conecast_solver::Program;

use crate::template::{Contents, Domain, Form, Symbol};

/// The share of the other half up to which a half is round-off.
const ROUND_OFF: f64 = 1e-13;

/// One complex equation's entries on one variable: their places in `A`, for each half.
struct Coefficients {
    equation: usize,
    halves: [Vec<usize>; 2],
}

/// An entry of `A` in a complex equation. Sorting brings those on one variable together.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    equation: usize,
    variable: usize,
    /// None for the entry that only records that the equation exists.
    location: Option<Location>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Location {
    /// 0 in the real half, and 1 in the imaginary one.
    half: usize,
    /// The place among the values of `A`.
    place: usize,
}

pub(crate) struct ComplexEqualities {
    /// In the order of their equations, each named by the row of its real part.
    coefficients: Vec<Coefficients>,
}

impl ComplexEqualities {
    pub fn new(contents: &Contents, form: &Form, program: &Program) -> Self {
        // Equalities come first in either form, so presolve has not moved them.
        let equalities =
            contents.constraints.iter().filter(|s| s.complex && s.domain != Domain::Hermitian);

        // For each row, the complex equation that it is half of.
        let mut equations = Vec::new();
        for symbol in equalities {
            equations.resize(equations.len().max(symbol.first + symbol.reals()), None);
            (0..symbol.reals())
                .for_each(|at| equations[symbol.first + at] = Some(symbol.first + at / 2 * 2));
        }

        // An equation with no entry in `A` still has its constant, so each is listed regardless.
        let mut entries: Vec<_> = equations
            .iter()
            .flatten()
            .map(|equation| Entry { equation: *equation, variable: 0, location: None })
            .collect();
        let auxiliaries = contents.auxiliaries(form);
        for (place, (_, (row, col))) in
            program.a.iter().enumerate().filter(|_| !equations.is_empty())
        {
            if let Some(Some(equation)) = equations.get(row) {
                let variable = col
                    .checked_sub(auxiliaries)
                    .map_or(col, |at| auxiliaries + Symbol::owner(&contents.variables, at));
                let location = Some(Location { half: row - equation, place });
                entries.push(Entry { equation: *equation, variable, location });
            }
        }
        entries.sort_unstable();

        let gather = |alike: &[Entry]| {
            let mut halves = [Vec::new(), Vec::new()];
            alike
                .iter()
                .filter_map(|entry| entry.location)
                .for_each(|Location { half, place }| halves[half].push(place));
            Coefficients { equation: alike[0].equation, halves }
        };
        Self {
            coefficients: entries
                .chunk_by(|a, b| (a.equation, a.variable) == (b.equation, b.variable))
                .map(gather)
                .collect(),
        }
    }

    /// Sets each half that is round-off to zero. Returns whether that changed anything.
    pub fn clean(&self, a: &mut [f64], b: &mut [f64]) -> bool {
        let mut changed = false;
        for equation in self.coefficients.chunk_by(|a, b| a.equation == b.equation) {
            let row = equation[0].equation;
            for (half, other) in [(1, 0), (0, 1)] {
                let size = |places: &[usize]| {
                    conecast_linalg::vector::largest(places.iter().map(|at| a[*at]))
                };
                let small = |on: &Coefficients| {
                    size(&on.halves[half]) <= ROUND_OFF * size(&on.halves[other])
                };

                if b[row + half].abs() <= ROUND_OFF * b[row + other].abs()
                    && equation.iter().all(small)
                {
                    changed |= std::mem::take(&mut b[row + half]) != 0.0;
                    for place in equation.iter().flat_map(|on| &on.halves[half]) {
                        changed |= std::mem::take(&mut a[*place]) != 0.0;
                    }
                }
            }
        }
        changed
    }
}
