//! A cone program whose matrix repeats dense blocks, stored once each.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Cone;

/// The product `Z = M V` of a dense matrix and a matrix variable, both row-major.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Block {
    /// The program's column of the first entry of `V`.
    pub first: usize,
    /// Rows of `M`.
    pub outputs: usize,
    /// Columns of `M`, and rows of `V`.
    pub inputs: usize,
    /// Columns of `V`: how many times the block repeats.
    pub copies: usize,
    /// Whether entries are pairs of real and imaginary parts.
    pub complex: bool,
}

impl Block {
    /// Real numbers in one entry.
    pub fn parts(&self) -> usize {
        1 + usize::from(self.complex)
    }

    /// Real numbers in one row of `V` or `Z`.
    pub fn width(&self) -> usize {
        self.copies * self.parts()
    }

    /// The program's columns that hold `V`.
    pub fn variables(&self) -> Range<usize> {
        self.first..self.first + self.inputs * self.width()
    }

    /// Real numbers in `Z`.
    pub fn products(&self) -> usize {
        self.outputs * self.width()
    }

    /// Real numbers in `M`.
    pub fn values(&self) -> usize {
        self.outputs * self.inputs * self.parts()
    }
}

/// `len` equal entries down a diagonal, from `(row, col)`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    /// The first row.
    pub row: usize,
    /// The first column.
    pub col: usize,
    /// How many entries.
    pub len: usize,
    /// The position of the value in a table that runs share.
    pub slot: usize,
    /// Whether the entries are minus that value.
    pub negated: bool,
}

impl Run {
    /// The entries' value.
    pub fn value(&self, slots: &[f64]) -> f64 {
        if self.negated { -slots[self.slot] } else { slots[self.slot] }
    }

    /// The rows that the run crosses.
    pub fn rows(&self) -> Range<usize> {
        self.row..self.row + self.len
    }

    /// The columns that the run crosses.
    pub fn cols(&self) -> Range<usize> {
        self.col..self.col + self.len
    }

    /// The `len` entries after the first `skip`.
    pub fn part(&self, skip: usize, len: usize) -> Self {
        Self { row: self.row + skip, col: self.col + skip, len, ..*self }
    }
}

/// The pattern of a program with repeated blocks.
///
/// `A` is a sum of runs over *extended* columns: the variables, then every
/// block's `Z`. Its values are the table of slots, then every block's `M`.
/// `P` is diagonal, with a table of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BlockProgram {
    /// Columns of `A`.
    pub variables: usize,
    /// The cones, in the order of the rows.
    pub cones: Vec<Cone>,
    /// The blocks, over disjoint variables.
    pub blocks: Vec<Block>,
    /// The entries of `A`. Runs that overlap add up.
    pub a: Vec<Run>,
    /// The diagonal of `P`. Runs that overlap add up.
    pub p: Vec<Run>,
}

impl BlockProgram {
    /// Rows of `A`.
    pub fn rows(&self) -> usize {
        self.cones.iter().map(Cone::rows).sum()
    }

    /// Variables and products together.
    pub fn extended(&self) -> usize {
        self.variables + self.blocks.iter().map(Block::products).sum::<usize>()
    }

    /// The size of the table that `runs` use.
    pub fn slots(runs: &[Run]) -> usize {
        runs.iter().map(|run| run.slot + 1).max().unwrap_or(0)
    }

    /// Each block, with the extended columns of its `Z` and the place of its `M` among `A`'s values.
    pub fn placed_blocks(&self) -> Vec<(Block, Range<usize>, Range<usize>)> {
        let (mut column, mut value) = (self.variables, Self::slots(&self.a));
        let place = |block: &Block| {
            (column, value) = (column + block.products(), value + block.values());
            (*block, column - block.products()..column, value - block.values()..value)
        };
        self.blocks.iter().map(place).collect()
    }

    /// Checks that the cones are well formed.
    pub fn validate_cones(&self, rows: usize) -> Result<(), crate::Error> {
        crate::cones::validate(&self.cones, rows)
    }
}
