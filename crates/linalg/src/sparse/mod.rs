//! Sparse LDLᵀ of a quasi-definite matrix, analysed once and factored many times.

mod substitution;
pub(crate) mod supernodal;

use faer::Side;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{self, CholeskySymbolicParams, SymbolicCholeskyRaw};

use self::substitution::{Node, Substitution};
use self::supernodal::Supernodal;

/// Supernodes may hold this share of zeros. More would speed up a factorisation a little, but slow
/// every solve.
const PADDING: &[(usize, f64)] = &[(usize::MAX, 0.05)];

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
/// The ordering is approximate minimum degree.
pub struct SparseLdl {
    starts: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
    positive: Vec<bool>,
    supernodal: Supernodal,
    substitution: Substitution,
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
        let mut params = CholeskySymbolicParams::default();
        params.supernodal_params.relax = Some(PADDING);
        params.supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SUPERNODAL;
        let symbolic =
            cholesky::factorize_symbolic_cholesky(pattern, Side::Upper, Default::default(), params)
                .map_err(|_| SparseError::TooLarge)?;

        let nodes: Vec<Node> = match symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(raw) => {
                let node = |at: usize| Node {
                    columns: raw.supernode_begin()[at] as usize..raw.supernode_end()[at] as usize,
                    below: raw.supernode(at).pattern(),
                };
                (0..raw.n_supernodes()).map(node).collect()
            }
            // faer takes this form even so where there is no work at all.
            SymbolicCholeskyRaw::Simplicial(raw) => {
                let entries =
                    |col: usize| raw.col_ptr()[col] as usize + 1..raw.col_ptr()[col + 1] as usize;
                (0..order)
                    .map(|col| Node { columns: col..col + 1, below: &raw.row_idx()[entries(col)] })
                    .collect()
            }
        };
        let permutation = symbolic.perm().map(|perm| perm.arrays());
        let original = |col: usize| permutation.map_or(col as u32, |arrays| arrays.0[col]);
        let permuted = |index: u32| permutation.map_or(index, |arrays| arrays.1[index as usize]);

        let column = |(span, col): (&[u32], u32)| {
            rows[span[0] as usize..span[1] as usize]
                .iter()
                .map(move |row| [permuted(*row), permuted(col)])
        };
        let signs =
            (0..order).map(|col| if positive[original(col) as usize] { 1 } else { -1 }).collect();
        let supernodal =
            Supernodal::new(&nodes, starts.windows(2).zip(0..).flat_map(column), signs)?;
        let substitution = Substitution::new(&nodes, original);
        Ok(Self { values: vec![0.0; rows.len()], starts, rows, positive, supernodal, substitution })
    }

    /// The matrix's values, in the order of its pattern.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The pattern and the values.
    pub(crate) fn upper_triangle(&self) -> (&[u32], &[u32], &[f64]) {
        (&self.starts, &self.rows, &self.values)
    }

    /// Rough times of a factorisation and of a solve, in nanoseconds, from operation counts alone.
    pub fn costs(&self) -> (f64, f64) {
        let ((short, dense), work) = (self.substitution.entries(), self.substitution.factor_work());
        let (short, dense, order) = (short as f64, dense as f64, self.positive.len() as f64);
        (0.08 * work + 8.0 * (short + dense) + 30.0 * order, short + 0.4 * dense + 2.0 * order)
    }

    /// Factors the current values.
    pub fn factor(&mut self) -> Result<(), SparseError> {
        self.factor_with(f64::INFINITY)
    }

    /// Factors them with `substitute`, if that is finite, in place of each pivot of the wrong sign.
    pub(crate) fn factor_with(&mut self, substitute: f64) -> Result<(), SparseError> {
        self.supernodal.factor(&self.values, substitute)?;
        let sound = self.substitution.load(
            &self.supernodal.factor,
            &self.supernodal.pivots,
            &self.positive,
        );
        if sound { Ok(()) } else { Err(SparseError::BadPivot) }
    }

    /// Solves with the last factor, in place.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        self.substitution.solve(rhs);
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
