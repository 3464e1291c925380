//! Sparse LDLᵀ of a quasi-definite matrix, analysed once and factored many times.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{self, LdltRef, SymbolicCholesky, SymbolicCholeskyRaw};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

/// Why a sparse factorisation was not made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SparseError {
    /// The factor needs more memory or larger indices than there are.
    TooLarge,
    /// A pivot was zero, not finite or of the wrong sign.
    BadPivot,
}

/// A symmetric matrix with a fixed pattern, and its factor.
///
/// The ordering is approximate minimum degree. The factorisation is simplicial
/// or supernodal, whichever its operation count favours.
pub struct SparseLdl {
    starts: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
    positive: Vec<bool>,
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
    memory: MemBuffer,
}

impl SparseLdl {
    /// Analyses an upper triangle in CSC form, with sorted rows and a full diagonal.
    /// `positive` is the sign that each pivot must have.
    pub fn new(starts: Vec<u32>, rows: Vec<u32>, positive: Vec<bool>) -> Result<Self, SparseError> {
        let order = positive.len();
        if rows.len() > i32::MAX as usize / 4 {
            return Err(SparseError::TooLarge);
        }
        let pattern = SymbolicSparseColMatRef::new_checked(order, order, &starts, None, &rows);
        let (ordering, params) = Default::default();
        let symbolic =
            cholesky::factorize_symbolic_cholesky(pattern, Side::Upper, ordering, params)
                .map_err(|_| SparseError::TooLarge)?;
        let need = symbolic
            .factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let memory = MemBuffer::try_new(need).map_err(|_| SparseError::TooLarge)?;
        let mut factor = Vec::new();
        factor.try_reserve_exact(symbolic.len_val()).map_err(|_| SparseError::TooLarge)?;
        factor.resize(symbolic.len_val(), 0.0);
        Ok(Self { values: vec![0.0; rows.len()], starts, rows, positive, symbolic, factor, memory })
    }

    /// The matrix's values, in the order of its pattern.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Entries in the factor.
    pub fn factor_entries(&self) -> usize {
        self.factor.len()
    }

    /// Factors the current values.
    pub fn factor(&mut self) -> Result<(), SparseError> {
        let order = self.positive.len();
        let pattern =
            SymbolicSparseColMatRef::new_checked(order, order, &self.starts, None, &self.rows);
        self.symbolic
            .factorize_numeric_ldlt(
                &mut self.factor,
                SparseColMatRef::new(pattern, &self.values),
                Side::Upper,
                Default::default(),
                Par::Seq,
                MemStack::new(&mut self.memory),
                Default::default(),
            )
            .map_err(|_| SparseError::BadPivot)?;
        if self.pivots_have_their_signs() { Ok(()) } else { Err(SparseError::BadPivot) }
    }

    fn pivots_have_their_signs(&self) -> bool {
        let original = self.symbolic.perm().map(|perm| perm.arrays().0);
        let sound = |step: usize, pivot: f64| {
            let index = original.map_or(step, |original| original[step] as usize);
            pivot.is_finite() && (pivot > 0.0) == self.positive[index]
        };
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(raw) => {
                (0..raw.ncols()).all(|step| sound(step, self.factor[raw.col_ptr()[step] as usize]))
            }
            SymbolicCholeskyRaw::Supernodal(raw) => (0..raw.n_supernodes()).all(|index| {
                let node = cholesky::supernodal::SupernodalLdltRef::new(raw, &self.factor)
                    .supernode(index);
                (0..node.val().ncols()).all(|col| sound(node.start() + col, node.val()[(col, col)]))
            }),
        }
    }

    /// Solves with the last factor, in place.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        LdltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(rhs, self.positive.len(), 1),
            Par::Seq,
            MemStack::new(&mut self.memory),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A quasi-definite matrix in which one entry in `gap` is present.
    fn sample(order: usize, gap: usize) -> SparseLdl {
        let (mut starts, mut rows, mut values) = (vec![0], vec![], vec![]);
        for col in 0..order {
            for row in (0..col.min(order / 2)).filter(|row| (row * 7 + col * 3) % gap == 0) {
                if col >= order / 2 {
                    rows.push(row as u32);
                    values.push(((row * col) as f64).sin());
                }
            }
            rows.push(col as u32);
            values.push(if col < order / 2 { 1.0 } else { -1.0 });
            starts.push(rows.len() as u32);
        }
        let positive = (0..order).map(|i| i < order / 2).collect();
        let mut ldl = SparseLdl::new(starts, rows, positive).unwrap();
        ldl.values_mut().copy_from_slice(&values);
        ldl
    }

    #[test]
    fn agrees_with_the_qdldl_port() {
        for (order, gap) in [(2, 1), (60, 17), (400, 1), (900, 5)] {
            let mut ours = sample(order, gap);
            let mut found: Vec<f64> = (0..order).map(|i| (i as f64).cos()).collect();
            let mut expected = found.clone();
            ldl::factor_solve(order as u32, &ours.starts, &ours.rows, &ours.values, &mut expected)
                .unwrap();
            ours.factor().unwrap();
            ours.solve(&mut found);
            for (found, expected) in found.iter().zip(expected) {
                assert!((found - expected).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn a_pivot_of_the_wrong_sign_is_reported() {
        for (order, gap) in [(60, 17), (400, 1)] {
            let mut ldl = sample(order, gap);
            ldl.values_mut()[0] = -1e9;
            assert_eq!(ldl.factor(), Err(SparseError::BadPivot));
        }
    }
}
