//! Products with a structured matrix, and its entries one by one.

use conecast_linalg::View;
use conecast_linalg::vector::{add_scaled, largest, zip};

use super::{Block, Structured};
use crate::operator::{Operator, Products};

/// The larger part of each entry of `M`.
fn magnitudes<'a>(block: &Block, m: &'a [f64]) -> impl Iterator<Item = f64> + use<'a> {
    m.chunks_exact(block.parts()).map(|entry| largest(entry.iter().copied()))
}

/// Gives both parts of each complex number the mean of the two, since a product mixes them.
fn mix_parts(block: &Block, values: &mut [f64]) {
    if block.complex {
        values
            .as_chunks_mut::<2>()
            .0
            .iter_mut()
            .for_each(|pair| *pair = [0.5 * (pair[0] + pair[1]); 2]);
    }
}

impl Operator for Structured {
    fn multiply(&mut self, x: &[f64], y: &[f64], out: &mut Products) {
        let n = x.len();
        out.clear();
        for run in &self.program.p {
            add_scaled(&mut out.px[run.cols()], run.value(&self.p), &x[run.cols()]);
        }
        self.extended[..n].copy_from_slice(x);
        for (placed, graph) in self.layout.blocks.iter().zip(&self.graphs) {
            let z = &mut self.extended[placed.products.clone()];
            graph.apply(&self.a[placed.values.clone()], &x[placed.block.variables()], z);
        }
        for run in &self.program.a {
            add_scaled(&mut out.ax[run.rows()], run.value(&self.a), &self.extended[run.cols()]);
        }
        self.extended.fill(0.0);
        for run in &self.program.a {
            add_scaled(&mut self.extended[run.cols()], run.value(&self.a), &y[run.rows()]);
        }
        out.aty.copy_from_slice(&self.extended[..n]);
        for (placed, graph) in self.layout.blocks.iter().zip(&self.graphs) {
            let (m, z) = (&self.a[placed.values.clone()], &self.extended[placed.products.clone()]);
            graph.add_adjoint(m, z, &mut out.aty[placed.block.variables()]);
        }
    }

    fn multiply_magnitudes(&mut self, x: &[f64], y: &[f64], out: &mut Products) {
        let (n, dense) = (x.len(), &self.dense);
        let add = |out: &mut [f64], factor: f64, from: &[f64]| {
            zip(out, from, |out, from| out + (factor * from).abs())
        };
        out.clear();
        for run in &self.program.p {
            add(&mut out.px[run.cols()], self.p[run.slot], &x[run.cols()]);
        }

        zip(&mut self.extended, x, |_, x| x.abs());
        for placed in &self.layout.blocks {
            let (block, m) = (&placed.block, &mut self.magnitudes_of_m);
            m.iter_mut()
                .zip(magnitudes(block, &self.a[placed.values.clone()]))
                .for_each(|(m, size)| *m = size);
            let (v, z) = placed.halves(&mut self.extended);
            dense.product(
                z,
                View::new(m, block.outputs, block.inputs),
                View::new(v, block.inputs, block.width()),
            );
            mix_parts(block, z);
        }
        for run in &self.program.a {
            add(&mut out.ax[run.rows()], self.a[run.slot], &self.extended[run.cols()]);
        }

        self.extended.fill(0.0);
        for run in &self.program.a {
            add(&mut self.extended[run.cols()], self.a[run.slot], &y[run.rows()]);
        }
        for placed in &self.layout.blocks {
            let (block, m) = (&placed.block, &mut self.magnitudes_of_m);
            m.iter_mut()
                .zip(magnitudes(block, &self.a[placed.values.clone()]))
                .for_each(|(m, size)| *m = size);
            let (v, z) = placed.halves(&mut self.extended);
            mix_parts(block, z);
            let m = View::new(m, block.outputs, block.inputs).adjoint();
            dense.add_product(v, 1.0, m, View::new(z, block.outputs, block.width()));
        }
        out.aty.copy_from_slice(&self.extended[..n]);
    }
}

impl Structured {
    pub fn program(&self) -> &super::BlockProgram {
        &self.program
    }

    /// Writes the diagonal of `P`.
    pub fn p_diagonal(&self, out: &mut [f64]) {
        out.fill(0.0);
        for run in &self.program.p {
            out[run.cols()].iter_mut().for_each(|p| *p += run.value(&self.p));
        }
    }

    /// Calls `visit(row, col, magnitude)` for enough entries of `A` to stand for all of them, where
    /// the coordinates of each of `classes` share a scale.
    pub fn sample_entries(&self, classes: &[u32], mut visit: impl FnMut(usize, usize, f64)) {
        let n = self.program.variables;
        for run in &self.program.a {
            let (value, mut last) = (self.a[run.slot].abs(), None);
            for (row, col) in run.rows().zip(run.cols()) {
                let placed =
                    self.layout.blocks.iter().find(|placed| placed.products.contains(&col));
                let lane = placed.map_or_else(
                    || classes[col] as usize,
                    |placed| col - (col - placed.products.start) % placed.block.width(),
                );
                if last.replace((classes[n + row], lane)) == last {
                    continue;
                }
                let Some(placed) = placed else {
                    visit(row, col, value);
                    continue;
                };
                let (block, len) = (&placed.block, placed.block.inputs * placed.block.parts());
                let output = (col - placed.products.start) / block.width();
                let m = &self.a[placed.values.clone()][output * len..][..len];
                for (input, size) in magnitudes(block, m).enumerate() {
                    visit(row, block.first + input * block.width(), value * size);
                }
            }
        }
    }
}
