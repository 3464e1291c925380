//! Writes a program's blocks out as CSC arrays, by a plan of contiguous copies.

use std::collections::BTreeMap;

use conecast_solver::Program;
use conecast_solver::internal::{Block, BlockProgram, Run};
use sprs::CsMat;

use crate::template::{Contents, Form};
use crate::{Error, Parameters};

const MAX_NONZEROS: usize = 1 << 28;

/// `len` values from `source` in the staging area, times a slot, to `target` in `A`.
#[derive(Clone, Copy)]
struct Transfer {
    target: u32,
    source: u32,
    len: u32,
    slot: u32,
    negated: bool,
}

pub(crate) struct CscPlan {
    /// A one, then each block's real form by columns.
    staging: Vec<f64>,
    /// Transfers by the parameters that they depend on.
    groups: Vec<(Vec<usize>, Vec<Transfer>)>,
    /// Transfers that share a target with another, and so add up.
    sums: Vec<Transfer>,
    /// For each run of `P`, the place of its first entry.
    p_targets: Vec<usize>,
}

/// For each extended column, the runs that cross it.
fn runs_by_column(pattern: &BlockProgram) -> (Vec<usize>, Vec<u32>) {
    let mut starts = vec![0; pattern.extended() + 2];
    pattern.a.iter().flat_map(Run::cols).for_each(|col| starts[col + 2] += 1);
    (2..starts.len()).for_each(|col| starts[col] += starts[col - 1]);
    let mut runs = vec![0; starts[starts.len() - 1]];
    for (index, run) in pattern.a.iter().enumerate() {
        for col in run.cols() {
            runs[starts[col + 1]] = index as u32;
            starts[col + 1] += 1;
        }
    }
    (starts, runs)
}

fn staged_len(block: &Block) -> usize {
    block.values() * block.parts()
}

impl CscPlan {
    /// The plan, and the program that it fills, with all data zero.
    pub fn new(contents: &Contents, form: &Form) -> Result<(Self, Program), Error> {
        let (pattern, nonzeros) = (&form.pattern, form.nonzeros());
        if nonzeros > MAX_NONZEROS || !conecast_linalg::fits_in_memory(24 * nonzeros) {
            return Err(Error::TooLarge(nonzeros));
        }
        let (crossing, runs) = runs_by_column(pattern);
        let placed = pattern.placed_blocks();
        let owners: Vec<_> =
            form.a_slots.iter().map(|slot| contents.owner(slot.parameter)).collect();
        let (mut groups, mut sums) = (BTreeMap::<_, Vec<Transfer>>::new(), Vec::new());
        let (mut starts, mut rows) = (vec![0], Vec::with_capacity(nonzeros));
        // A column's entries: row, place in the staging area, run, and the block's parameter.
        let mut column: Vec<(usize, usize, &Run, Option<usize>)> = Vec::new();
        for col in 0..pattern.variables {
            column.clear();
            let mut gather = |extended: usize, source: usize, parameter: Option<usize>| {
                for run in runs[crossing[extended]..crossing[extended + 1]]
                    .iter()
                    .map(|at| &pattern.a[*at as usize])
                {
                    column.push((run.row + extended - run.col, source, run, parameter));
                }
            };
            gather(col, 0, None);
            let mut staged = 1;
            for ((block, products, _), source) in placed.iter().zip(&contents.blocks) {
                if block.variables().contains(&col) {
                    let (parts, width) = (block.parts(), block.width());
                    let (input, within) =
                        ((col - block.first) / width, (col - block.first) % width);
                    let first = staged + (input * parts + within % parts) * block.outputs * parts;
                    for at in 0..block.outputs * parts {
                        let product = at / parts * width + within / parts * parts + at % parts;
                        gather(products.start + product, first + at, Some(source.parameter));
                    }
                }
                staged += staged_len(block);
            }
            column.sort_by_key(|entry| entry.0);
            for entries in column.chunk_by(|a, b| a.0 == b.0) {
                for &(_, source, run, parameter) in entries {
                    let (target, source, slot) =
                        (rows.len() as u32, source as u32, run.slot as u32);
                    let next = Transfer { target, source, len: 1, slot, negated: run.negated };
                    match entries.len() {
                        1 => next.join(groups.entry([parameter, owners[run.slot]]).or_default()),
                        _ => sums.push(next),
                    }
                }
                rows.push(entries[0].0);
            }
            starts.push(rows.len());
        }
        let (n, m) = (pattern.variables, pattern.rows());
        let values = vec![0.0; rows.len()];
        let a = CsMat::new_csc((m, n), starts, rows, values);
        let mut program = Program::new(a, vec![0.0; m], vec![0.0; n], pattern.cones.clone());
        let (p, p_targets) = diagonal(pattern);
        program.p = p;
        let staging = vec![1.0; 1 + pattern.blocks.iter().map(staged_len).sum::<usize>()];
        let groups = groups
            .into_iter()
            .map(|(key, list)| (key.into_iter().flatten().collect(), list))
            .collect();
        Ok((Self { staging, groups, sums, p_targets }, program))
    }

    /// Copies the compact values of `A` into its CSC values, where parameters changed.
    pub fn write_a(
        &mut self,
        pattern: &BlockProgram,
        parameters: &Parameters,
        compact: &[f64],
        a: &mut [f64],
    ) {
        let mut staging = &mut self.staging[1..];
        let mut matrices =
            &compact[compact.len() - pattern.blocks.iter().map(Block::values).sum::<usize>()..];
        for (block, source) in pattern.blocks.iter().zip(&parameters.template().0.blocks) {
            if parameters.need_stuffing(&[source.parameter]) {
                stage(block, matrices, staging);
            }
            (staging, matrices) = (&mut staging[staged_len(block)..], &matrices[block.values()..]);
        }
        let factor = |transfer: &Transfer| {
            compact[transfer.slot as usize] * if transfer.negated { -1.0 } else { 1.0 }
        };
        for (_, transfers) in self.groups.iter().filter(|group| parameters.need_stuffing(&group.0))
        {
            conecast_linalg::vector::simd(
                #[inline(always)]
                || {
                    for transfer in transfers {
                        let (len, factor) = (transfer.len as usize, factor(transfer));
                        let source = &self.staging[transfer.source as usize..][..len];
                        let target = &mut a[transfer.target as usize..][..len];
                        target
                            .iter_mut()
                            .zip(source)
                            .for_each(|(target, source)| *target = factor * source);
                    }
                },
            );
        }
        for terms in self.sums.chunk_by(|a, b| a.target == b.target) {
            a[terms[0].target as usize] =
                terms.iter().map(|term| factor(term) * self.staging[term.source as usize]).sum();
        }
    }

    /// The same for `P`.
    pub fn write_p(&self, pattern: &BlockProgram, compact: &[f64], p: &mut [f64]) {
        p.fill(0.0);
        for (run, target) in pattern.p.iter().zip(&self.p_targets) {
            p[*target..][..run.len].iter_mut().for_each(|p| *p += run.value(compact));
        }
    }
}

impl Transfer {
    /// Appends one value, as part of the last transfer if it follows on.
    fn join(self, transfers: &mut Vec<Self>) {
        match transfers.last_mut() {
            Some(last)
                if (last.target + last.len, last.source + last.len, last.slot, last.negated)
                    == (self.target, self.source, self.slot, self.negated) =>
            {
                last.len += 1;
            }
            _ => transfers.push(self),
        }
    }
}

/// The pattern of `P`, and the place of each run in it.
fn diagonal(pattern: &BlockProgram) -> (Option<CsMat<f64>>, Vec<usize>) {
    let n = pattern.variables;
    let mut starts = vec![0; n + 1];
    pattern.p.iter().flat_map(Run::cols).for_each(|col| starts[col + 1] = 1);
    let rows: Vec<usize> = (0..n).filter(|col| starts[col + 1] == 1).collect();
    (0..n).for_each(|col| starts[col + 1] += starts[col]);
    let (targets, values) =
        (pattern.p.iter().map(|run| starts[run.col]).collect(), vec![0.0; rows.len()]);
    ((!rows.is_empty()).then(|| CsMat::new_csc((n, n), starts, rows, values)), targets)
}

/// Writes the real form of a row-major `M` by columns.
fn stage(block: &Block, m: &[f64], staging: &mut [f64]) {
    let (parts, height) = (block.parts(), block.outputs * block.parts());
    for (input, columns) in
        staging[..staged_len(block)].chunks_exact_mut(height * parts).enumerate()
    {
        let (real, imaginary) = columns.split_at_mut(height);
        for output in 0..block.outputs {
            let entry = &m[(output * block.inputs + input) * parts..][..parts];
            real[output * parts] = entry[0];
            if let [re, im] = *entry {
                (real[2 * output + 1], imaginary[2 * output], imaginary[2 * output + 1]) =
                    (im, -im, re);
            }
        }
    }
}
