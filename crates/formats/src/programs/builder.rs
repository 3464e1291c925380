//! Gathers constraints in any order into a program in SCS's cone order.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use conecast_solver::{Cone, Program};
use sprs::TriMat;

use super::StandardForm;
use crate::Error;

/// The most rows, and the most variables, that a file may declare.
pub(super) const MAX_SIZE: usize = 1 << 25;

pub(super) fn within_limit(size: usize) -> Result<usize, Error> {
    if size > MAX_SIZE {
        return Err(Error::new("declares over 2^25 rows or variables, which is the limit"));
    }
    Ok(size)
}

/// The solver takes at least 300 bytes for each row or variable.
pub(super) fn within_memory(size: usize) -> Result<usize, Error> {
    if !conecast_linalg::fits_in_memory(300 * size) {
        return Err(Error::new(format!(
            "declares {size} rows or variables, which do not fit in memory"
        )));
    }
    Ok(size)
}

/// An affine expression.
#[derive(Clone, Default)]
pub(super) struct Row {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Row {
    pub fn variable(index: usize) -> Self {
        Self { terms: vec![(index, 1.0)], constant: 0.0 }
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.terms.iter_mut().for_each(|term| term.1 *= factor);
        Self { constant: self.constant * factor, ..self }
    }

    pub fn shifted(self, amount: f64) -> Self {
        Self { constant: self.constant + amount, ..self }
    }

    fn plus(mut self, other: Self) -> Self {
        self.terms.extend(other.terms);
        self.shifted(other.constant)
    }
}

/// The position of entry `(i, j)` in a packed symmetric matrix, and the factor that packs it.
pub(super) fn packed(order: usize, i: usize, j: usize) -> (usize, f64) {
    let (low, high) = (i.min(j), i.max(j));
    (low * (2 * order - low + 1) / 2 + high - low, if i == j { 1.0 } else { SQRT_2 })
}

#[derive(Default)]
pub(super) struct Builder {
    variables: usize,
    sections: [(Vec<Cone>, Vec<Row>); 9],
}

impl Builder {
    pub fn new(variables: usize) -> Self {
        Self { variables, ..Self::default() }
    }

    pub fn new_variable(&mut self) -> Row {
        self.variables += 1;
        Row::variable(self.variables - 1)
    }

    /// Puts rows in a cone. A rotated cone becomes a plain one, and a free one is dropped.
    pub fn add(&mut self, cone: Cone, mut rows: Vec<Row>) {
        if let (Cone::RotatedSecondOrder(len), [s, t, ..]) = (&cone, &mut rows[..]) {
            let (a, b) = (s.clone().scaled(FRAC_1_SQRT_2), t.clone().scaled(FRAC_1_SQRT_2));
            (*s, *t) = (a.clone().plus(b.clone()), a.plus(b.scaled(-1.0)));
            return self.add(Cone::SecondOrder(*len), rows);
        }
        let Some(rank) = cone.scs_rank().filter(|_| !rows.is_empty()) else { return };
        let section = &mut self.sections[rank];
        match (section.0.last_mut(), cone) {
            (Some(Cone::Zero(len)), Cone::Zero(more))
            | (Some(Cone::Nonnegative(len)), Cone::Nonnegative(more)) => *len += more,
            (_, cone) => section.0.push(cone),
        }
        section.1.extend(rows);
    }

    /// The program that optimises `objective`: `sense` is 1 to minimise, −1 to maximise.
    pub fn finish(self, objective: &Row, sense: f64) -> StandardForm {
        let (mut cones, mut b) = (Vec::new(), Vec::new());
        let height = self.sections.iter().map(|section| section.1.len()).sum();
        let mut a = TriMat::new((height, self.variables));
        for (kinds, rows) in self.sections {
            cones.extend(kinds);
            for row in rows {
                row.terms
                    .iter()
                    .filter(|term| term.1 != 0.0)
                    .for_each(|(col, value)| a.add_triplet(b.len(), *col, -value));
                b.push(row.constant);
            }
        }
        let mut c = vec![0.0; self.variables];
        objective.terms.iter().for_each(|(col, value)| c[*col] += sense * value);
        StandardForm::new(Program::new(a.to_csc(), b, c, cones), sense, objective.constant)
    }
}
