//! Follows the few eigenvectors of one sign through a sequence of nearby matrices, by LOBPCG.

use bytemuck::{cast_slice, cast_slice_mut, zeroed_vec};

use crate::eigen::Decomposition;
use crate::vector::{add_scaled, dot, norm, scale};
use crate::{Dense, Scalar, View};

/// Tracking pays while the subspace is at most this fraction of the order.
const FRACTION: usize = 8;
/// Vectors kept beyond those of the sign, to see an eigenvalue coming.
const GUARD: usize = 5;
/// Matrices between full decompositions, which catch what the guard missed.
const REFRESH: usize = 100;
const MAX_PASSES: usize = 4;
/// The share of its first residual that a matrix's approximation may keep.
const REDUCTION: f64 = 0.2;

/// The vectors followed for one sequence of matrices.
pub struct Subspace<T> {
    rows: Vec<T>,
    count: usize,
    /// The sign of the eigenvalues that it follows.
    pub(crate) positive: bool,
    /// Matrices since the last full decomposition.
    age: usize,
}

impl<T: Scalar> Subspace<T> {
    /// For matrices of this order.
    pub fn new(order: usize) -> Self {
        let room = if order / FRACTION > GUARD { order / FRACTION } else { 0 };
        Self { rows: zeroed_vec(room * order), count: 0, positive: true, age: 0 }
    }

    /// Makes the next matrix get a full decomposition. Returns whether the last one had one.
    pub fn forget(&mut self) -> bool {
        self.count = 0;
        self.is_exact()
    }

    /// Whether the last matrix had a full decomposition.
    pub fn is_exact(&self) -> bool {
        self.age == 0
    }

    /// Takes the `rank` vectors at one end of a full decomposition, if there is room.
    pub(crate) fn restart(&mut self, vectors: &[T], order: usize, rank: usize, positive: bool) {
        let len = (rank + GUARD + rank / 8) * order;
        (self.count, self.positive, self.age) = (0, positive, 0);
        if let Some(rows) = self.rows.get_mut(..len) {
            rows.copy_from_slice(if positive {
                &vectors[vectors.len() - len..]
            } else {
                &vectors[..len]
            });
            self.count = len / order;
        }
    }
}

/// Memory for following a subspace.
pub(crate) struct Tracker<T> {
    /// The subspace and then the search directions; the same times the matrix; and a spare.
    basis: Vec<T>,
    images: Vec<T>,
    spare: Vec<T>,
    small: Vec<T>,
    values: Vec<f64>,
    decomposition: Decomposition<T>,
}

impl<T: Scalar> Tracker<T> {
    pub fn new(order: usize) -> Self {
        let most = 3 * (order / FRACTION);
        let [basis, images, spare] = [(); 3].map(|()| zeroed_vec(most * order));
        Self {
            basis,
            images,
            spare,
            small: zeroed_vec(most * most),
            values: zeroed_vec(most),
            decomposition: Decomposition::new(most),
        }
    }

    /// The magnitudes of `a`'s eigenvalues of the subspace's sign, and their vectors, which may be
    /// overwritten. None if a full decomposition is due.
    pub fn follow(
        &mut self,
        a: &mut [T],
        n: usize,
        subspace: &mut Subspace<T>,
        dense: &Dense,
    ) -> Option<(&[f64], &mut [T])> {
        let k = subspace.count;
        if k == 0 || subspace.age == REFRESH {
            return None;
        }
        crate::dense::mirror(a, n);
        let (a, sign) = (View::new(a, n, n), if subspace.positive { 1.0 } else { -1.0 });
        self.basis[..k * n].copy_from_slice(&subspace.rows[..k * n]);
        let (mut known, mut len, mut first) = (0, k, 0.0);
        for pass in 0..=MAX_PASSES {
            let new = known * n..len * n;
            dense.product(
                &mut self.images[new.clone()],
                View::new(&self.basis[new.clone()], len - known, n),
                a,
            );
            scale(cast_slice_mut(&mut self.images[new]), sign);
            let residual = self.rayleigh_ritz(k, len, n, dense)?;
            first = if pass == 0 { residual } else { first };
            if pass == MAX_PASSES || pass > 0 && residual <= REDUCTION * first {
                break;
            }
            (known, len) =
                (k, k + self.orthonormalise(k, if pass == 0 { k } else { 2 * k }, n, dense)?);
        }
        let others = self.values[..k].partition_point(|value| *value <= 0.0);
        if others < 2 {
            return None;
        }
        // As the rank falls, so does the number of vectors.
        subspace.count = k.min(k - others + GUARD + (k - others) / 8);
        subspace.rows[..subspace.count * n]
            .copy_from_slice(&self.basis[(k - subspace.count) * n..k * n]);
        subspace.age += 1;
        Some((&self.values[others..k], &mut self.basis[others * n..k * n]))
    }

    /// Finds the best `k` vectors in the first `len`. They become the first `k`, followed by their
    /// residuals and by their last change. Returns the residual of those with a positive value.
    fn rayleigh_ritz(&mut self, k: usize, len: usize, n: usize, dense: &Dense) -> Option<f64> {
        let (basis, images) = (View::new(&self.basis, len, n), View::new(&self.images, len, n));
        dense.upper_product(&mut self.small, images, basis.adjoint());
        let (values, vectors) = self.decomposition.of(&self.small, len, 1)?;
        self.values
            .iter_mut()
            .zip(&values[len - k..])
            .for_each(|(kept, value)| *kept = value.part(0));
        let best = &mut vectors[(len - k) * len..];
        let (x, rest) = self.spare.split_at_mut(k * n);
        let (residuals, change) = rest.split_at_mut(k * n);
        dense.product(x, View::new(best, k, len), basis);
        dense.product(residuals, View::new(best, k, len), images);
        best.chunks_exact_mut(len).for_each(|row| row[..k].fill(T::default()));
        dense.product(change, View::new(best, k, len), basis);
        self.images[..k * n].copy_from_slice(residuals);
        let mut total = 0.0;
        for ((residual, x), value) in
            residuals.chunks_exact_mut(n).zip(x.chunks_exact(n)).zip(&self.values)
        {
            let residual = cast_slice_mut(residual);
            add_scaled(residual, -value, cast_slice(x));
            total += if *value > 0.0 { dot(residual, residual) } else { 0.0 };
        }
        std::mem::swap(&mut self.basis, &mut self.spare);
        Some(total.sqrt())
    }

    /// Makes the `count` directions after the first `k` vectors orthonormal, to those and to each
    /// other. Returns how many are independent enough to keep.
    fn orthonormalise(&mut self, k: usize, count: usize, n: usize, dense: &Dense) -> Option<usize> {
        let (x, directions) = self.basis[..(k + count) * n].split_at_mut(k * n);
        let x = View::new(x, k, n);
        for _ in 0..2 {
            dense.product(&mut self.small, View::new(directions, count, n), x.adjoint());
            dense.add_product(directions, -1.0, View::new(&self.small, count, k), x);
            for direction in directions.chunks_exact_mut(n) {
                let length = norm(cast_slice(direction));
                scale(cast_slice_mut(direction), if length > 0.0 { 1.0 / length } else { 0.0 });
            }
        }
        let rows = View::new(directions, count, n);
        dense.upper_product(&mut self.small, rows, rows.adjoint());
        let (values, vectors) = self.decomposition.of(&self.small, count, 1)?;
        let dropped = values.partition_point(|value| value.part(0) < 1e-4);
        for (row, value) in vectors.chunks_exact_mut(count).zip(values).skip(dropped) {
            scale(cast_slice_mut(row), value.part(0).sqrt().recip());
        }
        let kept = count - dropped;
        dense.product(&mut self.spare, View::new(&vectors[dropped * count..], kept, count), rows);
        directions[..kept * n].copy_from_slice(&self.spare[..kept * n]);
        Some(kept)
    }
}
