//! Sparse LDLᵀ of a quasi-definite matrix, analysed once and factored many times.

mod substitution;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::cholesky::{self, SymbolicCholesky, SymbolicCholeskyRaw};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Par, Side};

use self::substitution::{Node, Substitution};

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
    pivots: Vec<u32>,
    substitution: Substitution,
}

impl SparseLdl {
    /// Analyses an upper triangle in CSC form, with sorted rows and a full diagonal.
    /// `positive` is the sign that each pivot must have.
    pub fn new(starts: Vec<u32>, rows: Vec<u32>, positive: Vec<bool>) -> Result<Self, SparseError> {
        // Padding supernodes with zeros speeds up one factorisation, but slows every solve.
        Self::with_padding(starts, rows, positive, &[(usize::MAX, 0.05)])
    }

    /// `padding` gives, for supernodes up to each width, the share of zeros that they may hold.
    pub(crate) fn with_padding(
        starts: Vec<u32>,
        rows: Vec<u32>,
        positive: Vec<bool>,
        padding: &[(usize, f64)],
    ) -> Result<Self, SparseError> {
        let order = positive.len();
        if rows.len() > i32::MAX as usize / 4 {
            return Err(SparseError::TooLarge);
        }
        let pattern = SymbolicSparseColMatRef::new_checked(order, order, &starts, None, &rows);
        let (ordering, mut params): (_, cholesky::CholeskySymbolicParams) = Default::default();
        params.supernodal_params.relax = Some(padding);
        // With many one-column supernodes, the simplicial code stays ahead for longer than `faer` assumes.
        params.supernodal_flop_ratio_threshold.0 = 2.0;
        let symbolic =
            cholesky::factorize_symbolic_cholesky(pattern, Side::Upper, ordering, params)
                .map_err(|_| SparseError::TooLarge)?;
        let need = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let memory = MemBuffer::try_new(need).map_err(|_| SparseError::TooLarge)?;
        let mut factor = Vec::new();
        factor.try_reserve_exact(symbolic.len_val()).map_err(|_| SparseError::TooLarge)?;
        factor.resize(symbolic.len_val(), 0.0);
        let (nodes, pivots) = layout(&symbolic);
        let original = symbolic.perm().map(|perm| perm.arrays().0);
        let substitution =
            Substitution::new(&nodes, |col| original.map_or(col as u32, |original| original[col]));
        Ok(Self {
            values: vec![0.0; rows.len()],
            starts,
            rows,
            positive,
            symbolic,
            factor,
            memory,
            pivots,
            substitution,
        })
    }

    /// The matrix's values, in the order of its pattern.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Rough times of a factorisation and of a solve, in nanoseconds, from operation counts alone.
    pub fn costs(&self) -> (f64, f64) {
        let ((short, dense), work) = (self.substitution.entries(), self.substitution.factor_work());
        let (short, dense, order) = (short as f64, dense as f64, self.positive.len() as f64);
        let arithmetic = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(_) => 0.6 * work,
            SymbolicCholeskyRaw::Supernodal(raw) => 0.06 * work + 500.0 * raw.n_supernodes() as f64,
        };
        (arithmetic + 8.0 * (short + dense) + 30.0 * order, short + 0.4 * dense + 2.0 * order)
    }

    /// Factors the current values.
    pub fn factor(&mut self) -> Result<(), SparseError> {
        self.factor_with(Default::default())
    }

    /// The pattern and the values.
    pub(crate) fn upper_triangle(&self) -> (&[u32], &[u32], &[f64]) {
        (&self.starts, &self.rows, &self.values)
    }

    pub(crate) fn factor_with(
        &mut self,
        bad_pivots: LdltRegularization<f64>,
    ) -> Result<(), SparseError> {
        let order = self.positive.len();
        let pattern =
            SymbolicSparseColMatRef::new_checked(order, order, &self.starts, None, &self.rows);
        self.symbolic
            .factorize_numeric_ldlt(
                &mut self.factor,
                SparseColMatRef::new(pattern, &self.values),
                Side::Upper,
                bad_pivots,
                Par::Seq,
                MemStack::new(&mut self.memory),
                Default::default(),
            )
            .map_err(|_| SparseError::BadPivot)?;
        let sound = self.substitution.load(&self.factor, &self.pivots, &self.positive);
        if sound { Ok(()) } else { Err(SparseError::BadPivot) }
    }

    /// Solves with the last factor, in place.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        self.substitution.solve(rhs);
    }
}

/// The factor's nodes, and where each column's pivot is among its values.
fn layout(symbolic: &SymbolicCholesky<u32>) -> (Vec<Node<'_>>, Vec<u32>) {
    match symbolic.raw() {
        SymbolicCholeskyRaw::Simplicial(raw) => {
            let below = |col: usize| {
                &raw.row_idx()[raw.col_ptr()[col] as usize + 1..raw.col_ptr()[col + 1] as usize]
            };
            let mut nodes: Vec<Node> = Vec::new();
            for col in 0..raw.ncols() {
                match nodes.last_mut() {
                    Some(node)
                        if node.below.first() == Some(&(col as u32))
                            && node.below.len() == below(col).len() + 1 =>
                    {
                        (node.columns.end, node.below) = (col + 1, below(col));
                    }
                    _ => nodes.push(Node { columns: col..col + 1, below: below(col) }),
                }
            }
            (nodes, raw.col_ptr().to_vec())
        }
        SymbolicCholeskyRaw::Supernodal(raw) => {
            let node = |at: usize| Node {
                columns: raw.supernode_begin()[at] as usize..raw.supernode_end()[at] as usize,
                below: raw.supernode(at).pattern(),
            };
            let nodes: Vec<Node> = (0..raw.n_supernodes()).map(node).collect();
            let pivots = nodes.iter().zip(raw.col_ptr_for_val()).flat_map(|(node, first)| {
                let height = node.columns.len() + node.below.len();
                (0..node.columns.len()).map(move |col| first + (col * (height + 1)) as u32)
            });
            let pivots = pivots.collect();
            (nodes, pivots)
        }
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
