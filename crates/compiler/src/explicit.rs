//! Writes a program's blocks out as CSC arrays, by a plan of contiguous copies.

use std::collections::BTreeMap;

use conecast_solver::Program;
use conecast_solver::internal::{Block, BlockProgram, Run};
use sprs::CsMat;

use crate::template::{Contents, Form};
use crate::{Error, Parameters};

const MAX_NONZEROS: usize = 1 << 28;
/// The memory that must be free for each entry of the explicit matrix.
const BYTES_PER_NONZERO: usize = 24;
/// The place in the staging area of the one, by which an entry outside any block is multiplied.
const STAGED_ONE: usize = 0;
/// The place in the staging area of the first block.
const STAGED_BLOCKS: usize = 1;

/// `len` values from `source` in the staging area, times a slot, to `target` in `A`.
#[derive(Clone, Copy)]
struct Transfer {
    target: u32,
    source: u32,
    len: u32,
    slot: u32,
    negated: bool,
}

/// Transfers that must be repeated when any of the same parameters changes.
struct TransferGroup {
    parameters: Vec<usize>,
    transfers: Vec<Transfer>,
}

/// One term of an entry in a column of `A`: a run's value times a staged one.
struct ColumnEntry<'a> {
    row: usize,
    /// The place in the staging area.
    source: usize,
    run: &'a Run,
    /// The parameter of the block that the staged value belongs to, if any.
    parameter: Option<usize>,
}

/// The copies that turn a form's compact values into CSC values.
pub(crate) struct CscPlan {
    /// A one, then each block's real form by columns.
    staging: Vec<f64>,
    groups: Vec<TransferGroup>,
    /// Transfers that share a target with another, and so add up.
    sums: Vec<Transfer>,
    /// For each run of `P`, the place of its first entry.
    p_targets: Vec<usize>,
}

/// For each extended column `col`, the runs that cross it: `runs[starts[col]..starts[col + 1]]`.
struct RunsByColumn {
    starts: Vec<usize>,
    runs: Vec<u32>,
}

impl RunsByColumn {
    /// A counting sort, in which `starts[col + 1]` is the next free place of `col`.
    fn new(pattern: &BlockProgram) -> Self {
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
        Self { starts, runs }
    }

    fn crossing(&self, col: usize) -> &[u32] {
        &self.runs[self.starts[col]..self.starts[col + 1]]
    }
}

/// Real numbers in the real form of a block's `M`, where a complex entry takes four.
fn staged_len(block: &Block) -> usize {
    block.values() * block.parts()
}

impl CscPlan {
    /// The plan, and the program that it fills, with all data zero.
    pub fn new(contents: &Contents, form: &Form) -> Result<(Self, Program), Error> {
        let pattern = &form.pattern;
        let nonzeros = form.nonzeros();
        if nonzeros > MAX_NONZEROS || !conecast_linalg::fits_in_memory(BYTES_PER_NONZERO * nonzeros)
        {
            return Err(Error::TooLarge(nonzeros));
        }

        let runs = RunsByColumn::new(pattern);
        let placed = pattern.placed_blocks();
        let owners: Vec<_> =
            form.a_slots.iter().map(|slot| contents.owner(slot.parameter)).collect();

        let mut groups = BTreeMap::<_, Vec<Transfer>>::new();
        let mut sums = Vec::new();
        let mut starts = vec![0];
        let mut rows = Vec::with_capacity(nonzeros);
        let mut column: Vec<ColumnEntry> = Vec::new();
        for col in 0..pattern.variables {
            column.clear();
            let mut gather = |extended: usize, source: usize, parameter: Option<usize>| {
                for at in runs.crossing(extended) {
                    let run = &pattern.a[*at as usize];
                    let row = run.row + extended - run.col;
                    column.push(ColumnEntry { row, source, run, parameter });
                }
            };

            // The runs on the variable itself.
            gather(col, STAGED_ONE, None);

            // Z = MV, so a run on Z[output, copy] puts M[output, input] on V[input, copy].
            let mut staged = STAGED_BLOCKS;
            for ((block, products, _), source) in placed.iter().zip(&contents.blocks) {
                if block.variables().contains(&col) {
                    let parts = block.parts();
                    let width = block.width();
                    let input = (col - block.first) / width;
                    let within = (col - block.first) % width;
                    let (copy, part) = (within / parts, within % parts);

                    let first = staged + (input * parts + part) * block.outputs * parts;
                    for at in 0..block.outputs * parts {
                        let (output, output_part) = (at / parts, at % parts);
                        let product = output * width + copy * parts + output_part;
                        gather(products.start + product, first + at, Some(source.parameter));
                    }
                }
                staged += staged_len(block);
            }

            // Each row is one entry of A: a copy if it has one term, and otherwise a sum.
            column.sort_by_key(|entry| entry.row);
            for entries in column.chunk_by(|a, b| a.row == b.row) {
                for &ColumnEntry { source, run, parameter, .. } in entries {
                    let next = Transfer {
                        target: rows.len() as u32,
                        source: source as u32,
                        len: 1,
                        slot: run.slot as u32,
                        negated: run.negated,
                    };
                    match entries.len() {
                        1 => next.join(groups.entry([parameter, owners[run.slot]]).or_default()),
                        _ => sums.push(next),
                    }
                }
                rows.push(entries[0].row);
            }
            starts.push(rows.len());
        }

        let (m, n) = (pattern.rows(), pattern.variables);
        let values = vec![0.0; rows.len()];
        let a = CsMat::new_csc((m, n), starts, rows, values);
        let mut program = Program::new(a, vec![0.0; m], vec![0.0; n], pattern.cones.clone());
        let (p, p_targets) = diagonal(pattern);
        program.p = p;

        let staging =
            vec![1.0; STAGED_BLOCKS + pattern.blocks.iter().map(staged_len).sum::<usize>()];
        let groups = groups
            .into_iter()
            .map(|(key, transfers)| TransferGroup {
                parameters: key.into_iter().flatten().collect(),
                transfers,
            })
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
        // Stage the blocks that changed. Their matrices are the end of the compact values.
        let mut staging = &mut self.staging[STAGED_BLOCKS..];
        let mut matrices =
            &compact[compact.len() - pattern.blocks.iter().map(Block::values).sum::<usize>()..];
        for (block, source) in pattern.blocks.iter().zip(&parameters.template().0.blocks) {
            if parameters.need_stuffing(&[source.parameter]) {
                stage(block, matrices, staging);
            }
            staging = &mut staging[staged_len(block)..];
            matrices = &matrices[block.values()..];
        }

        let factor = |transfer: &Transfer| {
            compact[transfer.slot as usize] * if transfer.negated { -1.0 } else { 1.0 }
        };
        for TransferGroup { transfers, .. } in
            self.groups.iter().filter(|group| parameters.need_stuffing(&group.parameters))
        {
            conecast_linalg::vector::simd(
                #[inline(always)]
                || {
                    for transfer in transfers {
                        let len = transfer.len as usize;
                        let factor = factor(transfer);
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

    let targets = pattern.p.iter().map(|run| starts[run.col]).collect();
    let values = vec![0.0; rows.len()];
    ((!rows.is_empty()).then(|| CsMat::new_csc((n, n), starts, rows, values)), targets)
}

/// Writes the real form of a row-major `M` by columns.
/// A complex entry becomes the 2×2 matrix with columns `(re, im)` and `(−im, re)`.
fn stage(block: &Block, m: &[f64], staging: &mut [f64]) {
    let parts = block.parts();
    let height = block.outputs * parts;
    for (input, columns) in
        staging[..staged_len(block)].chunks_exact_mut(height * parts).enumerate()
    {
        let (real, imaginary) = columns.split_at_mut(height);
        for output in 0..block.outputs {
            let entry = &m[(output * block.inputs + input) * parts..][..parts];
            real[output * parts] = entry[0];
            if let [re, im] = *entry {
                real[2 * output + 1] = im;
                imaginary[2 * output] = -im;
                imaginary[2 * output + 1] = re;
            }
        }
    }
}
