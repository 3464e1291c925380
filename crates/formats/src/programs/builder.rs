//! Gathers constraints in any order into a program in SCS's cone order.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use conecast_solver::{Cone, Program};
use sprs::TriMat;

use super::StandardForm;
use crate::Error;

/// The most rows, and the most variables, that a file may declare.
pub(super) const MAX_SIZE: usize = 1 << 25;

/// The values of [`StandardForm::sense`].
pub(super) const MINIMISE: f64 = 1.0;
pub(super) const MAXIMISE: f64 = -1.0;

/// The least that the solver takes for each row or variable.
const BYTES_PER_ROW: usize = 300;

/// How many values [`Cone::scs_rank`] has.
const SCS_RANKS: usize = 9;

pub(super) fn within_limit(size: usize) -> Result<usize, Error> {
    if size > MAX_SIZE {
        return Err(Error::new("declares over 2^25 rows or variables, which is the limit"));
    }
    Ok(size)
}

pub(super) fn within_memory(size: usize) -> Result<usize, Error> {
    if !conecast_linalg::fits_in_memory(BYTES_PER_ROW * size) {
        return Err(Error::new(format!(
            "declares {size} rows or variables, which do not fit in memory"
        )));
    }
    Ok(size)
}

/// An affine expression: `Σ coefficient × x[variable] + constant`.
#[derive(Clone, Default)]
pub(super) struct Row {
    /// Pairs of a variable and its coefficient. Those of one variable add up.
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Row {
    pub fn variable(index: usize) -> Self {
        Self { terms: vec![(index, 1.0)], constant: 0.0 }
    }

    /// `coefficientsᵀx + constant`.
    pub fn dense(coefficients: &[f64], constant: f64) -> Self {
        Self { terms: coefficients.iter().copied().enumerate().collect(), constant }
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.terms.iter_mut().for_each(|(_, coefficient)| *coefficient *= factor);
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

/// Where an entry goes in a packed vector, and the factor that it takes on the way.
#[derive(Clone, Copy)]
pub(super) struct PackedEntry {
    pub index: usize,
    pub factor: f64,
}

impl PackedEntry {
    /// An entry that is stored as it is.
    pub fn scalar(index: usize) -> Self {
        Self { index, factor: 1.0 }
    }

    /// Entry `(i, j)` of a symmetric matrix, which is packed as its lower triangle by columns:
    ///
    /// ```text
    /// svec(X) = (X₀₀, √2 X₁₀, √2 X₂₀, …, X₁₁, √2 X₂₁, …),   so that ⟨X, Y⟩ = svec(X)ᵀsvec(Y)
    /// ```
    pub fn symmetric(order: usize, i: usize, j: usize) -> Self {
        let col = i.min(j);
        let row = i.max(j);
        // The earlier columns have order, order − 1, …, order − col + 1 entries.
        let col_start = col * (2 * order - col + 1) / 2;
        Self { index: col_start + row - col, factor: if i == j { 1.0 } else { SQRT_2 } }
    }
}

/// The cones of one kind, and their rows end to end.
#[derive(Default)]
struct Section {
    cones: Vec<Cone>,
    rows: Vec<Row>,
}

#[derive(Default)]
pub(super) struct Builder {
    variables: usize,
    /// Indexed by [`Cone::scs_rank`].
    sections: [Section; SCS_RANKS],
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
            // ‖u‖² ≤ 2st with s, t ≥ 0 is ‖((s − t)/√2, u)‖ ≤ (s + t)/√2.
            let scaled_s = s.clone().scaled(FRAC_1_SQRT_2);
            let scaled_t = t.clone().scaled(FRAC_1_SQRT_2);
            *s = scaled_s.clone().plus(scaled_t.clone());
            *t = scaled_s.plus(scaled_t.scaled(-1.0));
            return self.add(Cone::SecondOrder(*len), rows);
        }

        let Some(rank) = cone.scs_rank().filter(|_| !rows.is_empty()) else { return };
        let section = &mut self.sections[rank];
        match (section.cones.last_mut(), cone) {
            (Some(Cone::Zero(len)), Cone::Zero(more))
            | (Some(Cone::Nonnegative(len)), Cone::Nonnegative(more)) => *len += more,
            (_, cone) => section.cones.push(cone),
        }
        section.rows.extend(rows);
    }

    /// The program that optimises `objective`: `sense` is [`MINIMISE`] or [`MAXIMISE`].
    pub fn finish(self, objective: &Row, sense: f64) -> StandardForm {
        // A row gᵀx + h is a slack s, and Ax + s = b: so A takes −g, and b takes h.
        let height = self.sections.iter().map(|section| section.rows.len()).sum();
        let mut a = TriMat::new((height, self.variables));
        let mut b = Vec::new();
        let mut cones = Vec::new();
        for section in self.sections {
            cones.extend(section.cones);
            for row in section.rows {
                for &(variable, coefficient) in &row.terms {
                    if coefficient != 0.0 {
                        a.add_triplet(b.len(), variable, -coefficient);
                    }
                }
                b.push(row.constant);
            }
        }

        let mut c = vec![0.0; self.variables];
        for &(variable, coefficient) in &objective.terms {
            c[variable] += sense * coefficient;
        }

        StandardForm::new(Program::new(a.to_csc(), b, c, cones), sense, objective.constant)
    }
}
