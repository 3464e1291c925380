//! The dense core: the orthogonal projection onto `{(V, Z) : Z = M V}`.

use bytemuck::{cast_slice, cast_slice_mut};
use conecast_linalg::vector::{simd, zip};
use conecast_linalg::{Complex64, Dense, Scalar, View};

use super::Block;
use crate::Error;

/// An entry of a block's `(V; Z)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Probe {
    /// The column of `V` or `Z`.
    pub copy: usize,
    /// The row: those of `V` first, then those of `Z`.
    pub lane: usize,
    /// Real (0) or imaginary (1).
    pub part: usize,
}

/// One block of either number type. Slices are real views of row-major matrices.
pub trait Graph: Send {
    /// Scales `M` by the lanes' weights, given as square roots, and factors it.
    fn factor(&mut self, m: &[f64], roots: &[f64], threads: usize) -> Result<(), Error>;
    /// Projects `(v, z)` onto the graph of the scaled `M`.
    fn project(&mut self, v: &mut [f64], z: &mut [f64]);
    /// What the projection gives at `to` for a unit at `from`, in the same copy.
    fn response(&self, to: Probe, from: Probe) -> f64;
    /// Subtracts the projection of a vector that has `amounts` at the probes.
    fn subtract(&mut self, amounts: &[f64], v: &mut [f64], z: &mut [f64]);
    /// `z = M v` with the raw `M`.
    fn apply(&self, m: &[f64], v: &[f64], z: &mut [f64]);
    /// `v += Mᴴ z` with the raw `M`.
    fn add_adjoint(&self, m: &[f64], z: &[f64], v: &mut [f64]);
}

/// The graph of `block`, ready for corrections at `probes`, which are sorted.
pub fn new(block: Block, probes: &[Probe]) -> Box<dyn Graph> {
    match block.complex {
        true => Box::new(Typed::<Complex64>::new(block, probes)),
        false => Box::new(Typed::<f64>::new(block, probes)),
    }
}

/// Consecutive copies whose probed lanes are consecutive too.
struct Diagonal {
    copy: usize,
    column: usize,
    len: usize,
}

struct Typed<T> {
    block: Block,
    m: Vec<T>,
    adjoint: Vec<T>,
    /// `(I + M Mᴴ)⁻¹` or `(I + Mᴴ M)⁻¹`, whichever is smaller.
    inverse: Vec<T>,
    /// The probed lanes, and the projector's columns for them.
    lanes: Vec<usize>,
    columns: Vec<T>,
    /// For each probe, its part and its place in `pushes`.
    targets: Vec<(usize, usize)>,
    pushes: Vec<T>,
    diagonals: Vec<Diagonal>,
    work: [Vec<T>; 2],
    dense: Dense,
}

impl<T: Scalar> Typed<T> {
    fn new(block: Block, probes: &[Probe]) -> Self {
        let mut lanes: Vec<usize> = probes.iter().map(|probe| probe.lane).collect();
        lanes.sort_unstable();
        lanes.dedup();
        let (mut diagonals, mut targets) = (Vec::<Diagonal>::new(), Vec::new());
        let entries = probes.chunk_by(|a, b| (a.copy, a.lane) == (b.copy, b.lane));
        for (index, entry) in entries.enumerate() {
            targets.extend(entry.iter().map(|probe| (probe.part, index)));
            let (copy, column) = (entry[0].copy, lanes.partition_point(|l| *l < entry[0].lane));
            match diagonals.last_mut() {
                Some(last) if (last.copy + last.len, last.column + last.len) == (copy, column) => {
                    last.len += 1;
                }
                _ => diagonals.push(Diagonal { copy, column, len: 1 }),
            }
        }
        let order = block.inputs.min(block.outputs);
        let zeros = |len: usize| vec![T::default(); len];
        Self {
            block,
            m: zeros(block.inputs * block.outputs),
            adjoint: zeros(block.inputs * block.outputs),
            inverse: zeros(order * order),
            columns: zeros((block.inputs + block.outputs) * lanes.len()),
            pushes: zeros(diagonals.iter().map(|diagonal| diagonal.len).sum()),
            work: [(); 2].map(|()| zeros(order * order.max(block.copies).max(lanes.len()))),
            lanes,
            targets,
            diagonals,
            dense: Dense::new(order),
        }
    }

    fn project_columns(&mut self, v: &mut [T], z: &mut [T], copies: usize) {
        let Block { inputs, outputs, .. } = self.block;
        let m = View::new(&self.m, outputs, inputs);
        let adjoint = View::new(&self.adjoint, inputs, outputs);
        let [first, second] = &mut self.work;
        if outputs < inputs {
            // Woodbury: with η = (I + M Mᴴ)⁻¹ (z − M v), the projection is (v + Mᴴη, z − η).
            first[..z.len()].copy_from_slice(z);
            self.dense.add_product(first, -1.0, m, View::new(v, inputs, copies));
            let inverse = View::new(&self.inverse, outputs, outputs);
            self.dense.product(second, inverse, View::new(first, outputs, copies));
            self.dense.add_product(v, 1.0, adjoint, View::new(second, outputs, copies));
            zip(cast_slice_mut(z), cast_slice(second), |z, eta| z - eta);
        } else {
            first[..v.len()].copy_from_slice(v);
            self.dense.add_product(first, 1.0, adjoint, View::new(z, outputs, copies));
            let inverse = View::new(&self.inverse, inputs, inputs);
            self.dense.product(v, inverse, View::new(first, inputs, copies));
            self.dense.product(z, m, View::new(v, inputs, copies));
        }
    }

    /// Projects a unit vector for each probed lane.
    fn fill_columns(&mut self) {
        let (inputs, count) = (self.block.inputs, self.lanes.len());
        let mut columns = std::mem::take(&mut self.columns);
        columns.fill(T::default());
        for (column, lane) in self.lanes.iter().enumerate() {
            columns[lane * count + column] = T::from(1.0);
        }
        let (v, z) = columns.split_at_mut(inputs * count);
        self.project_columns(v, z, count);
        // `1 − η` cancels on a lightly weighted lane of Z; `M v` does not.
        for (column, lane) in self.lanes.iter().enumerate().filter(|(_, lane)| **lane >= inputs) {
            let (row, own) = (lane - inputs, (lane - inputs) * count + column);
            if z[own].part(0) < 1e-3 {
                let terms =
                    self.m[row * inputs..][..inputs].iter().zip(v[column..].iter().step_by(count));
                z[own] = T::from(terms.map(|(m, v)| (*m * *v).part(0)).sum());
            }
        }
        self.columns = columns;
    }
}

impl<T: Scalar> Graph for Typed<T> {
    fn factor(&mut self, m: &[f64], roots: &[f64], threads: usize) -> Result<(), Error> {
        let Block { inputs, outputs, .. } = self.block;
        self.dense.set_threads(threads);
        let rows =
            self.m.chunks_exact_mut(inputs).zip(cast_slice::<f64, T>(m).chunks_exact(inputs));
        simd(
            #[inline(always)]
            || {
                for ((scaled, raw), weight) in rows.zip(&roots[inputs..]) {
                    for ((scaled, raw), root) in scaled.iter_mut().zip(raw).zip(roots) {
                        *scaled = *raw * (weight / root);
                    }
                }
            },
        );
        let m = View::new(&self.m, outputs, inputs);
        Dense::adjoint(&mut self.adjoint, m);
        let adjoint = View::new(&self.adjoint, inputs, outputs);
        let (order, gram) = (inputs.min(outputs), &mut self.work[0]);
        let (lhs, rhs) = if outputs < inputs { (m, adjoint) } else { (adjoint, m) };
        self.dense.hermitian_product(gram, lhs, rhs);
        (0..order).for_each(|i| gram[i * order + i] = T::from(1.0 + gram[i * order + i].part(0)));
        if !self.dense.invert(gram, order, &mut self.inverse) {
            return Err(Error::Factorisation);
        }
        if !self.lanes.is_empty() {
            self.fill_columns();
        }
        Ok(())
    }

    fn project(&mut self, v: &mut [f64], z: &mut [f64]) {
        self.project_columns(cast_slice_mut(v), cast_slice_mut(z), self.block.copies);
    }

    fn response(&self, to: Probe, from: Probe) -> f64 {
        let column = self.lanes.partition_point(|lane| *lane < from.lane);
        (self.columns[to.lane * self.lanes.len() + column] * T::unit(from.part)).part(to.part)
    }

    fn subtract(&mut self, amounts: &[f64], v: &mut [f64], z: &mut [f64]) {
        if amounts.is_empty() {
            return;
        }
        self.pushes.fill(T::default());
        for ((part, target), amount) in self.targets.iter().zip(amounts) {
            self.pushes[*target] += T::unit(*part) * *amount;
        }
        let copies = self.block.copies;
        let rows =
            [v, z].into_iter().flat_map(|m| cast_slice_mut::<f64, T>(m).chunks_exact_mut(copies));
        simd(
            #[inline(always)]
            || {
                for (row, response) in rows.zip(self.columns.chunks_exact(self.lanes.len())) {
                    let mut pushes = &self.pushes[..];
                    for &Diagonal { copy, column, len } in &self.diagonals {
                        let entries = row[copy..][..len].iter_mut().zip(&response[column..][..len]);
                        for ((entry, response), push) in entries.zip(&pushes[..len]) {
                            *entry -= *response * *push;
                        }
                        pushes = &pushes[len..];
                    }
                }
            },
        );
    }

    fn apply(&self, m: &[f64], v: &[f64], z: &mut [f64]) {
        let Block { inputs, outputs, copies, .. } = self.block;
        let (m, v) =
            (View::new(cast_slice(m), outputs, inputs), View::new(cast_slice(v), inputs, copies));
        self.dense.product::<T>(cast_slice_mut(z), m, v);
    }

    fn add_adjoint(&self, m: &[f64], z: &[f64], v: &mut [f64]) {
        let Block { inputs, outputs, copies, .. } = self.block;
        let (m, z) =
            (View::new(cast_slice(m), outputs, inputs), View::new(cast_slice(z), outputs, copies));
        self.dense.add_product::<T>(cast_slice_mut(v), 1.0, m.adjoint(), z);
    }
}
