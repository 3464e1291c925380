//! Named matrices, and where their numbers sit.

use std::f64::consts::FRAC_1_SQRT_2;

use conecast_solver::Cone;
use conecast_solver::internal::Block;
use serde::{Deserialize, Serialize};

/// The most names that an error lists.
const LISTED_NAMES: usize = 12;

/// A parameter, a variable or a constraint of a template.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Symbol {
    /// Its name in the model.
    pub name: String,
    /// Its rows.
    pub rows: usize,
    /// Its columns.
    pub cols: usize,
    /// Whether its entries are complex.
    pub complex: bool,
    pub(crate) domain: Domain,
    /// The position of its first real number among those of its kind.
    pub(crate) first: usize,
}

/// The values that a symbol may take.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Domain {
    Any,
    Nonnegative,
    Above(f64),
    /// Symmetric or Hermitian, and stored as a semidefinite cone packs it.
    Hermitian,
}

impl Symbol {
    pub(crate) fn new(
        name: &str,
        (rows, cols): (usize, usize),
        complex: bool,
        domain: Domain,
    ) -> Self {
        Self { name: name.to_owned(), rows, cols, complex, domain, first: 0 }
    }

    pub(crate) fn parts(&self) -> usize {
        1 + usize::from(self.complex)
    }

    /// How many real numbers it stores.
    pub(crate) fn reals(&self) -> usize {
        match self.domain {
            Domain::Hermitian => self.cone().rows(),
            _ => self.rows.saturating_mul(self.cols).saturating_mul(self.parts()),
        }
    }

    /// The semidefinite cone of a square symbol.
    pub(crate) fn cone(&self) -> Cone {
        if self.complex {
            Cone::ComplexSemidefinite(self.rows)
        } else {
            Cone::Semidefinite(self.rows)
        }
    }

    /// The position that holds one part of an entry, and the factor on it. None where it is zero.
    pub(crate) fn place(&self, entry: usize, part: usize) -> Option<(usize, f64)> {
        let parts = self.parts();
        if self.domain != Domain::Hermitian {
            return (part < parts).then_some((self.first + entry * parts + part, 1.0));
        }

        // The lower triangle is packed by columns. Column j has one real number on the diagonal,
        // then n − j − 1 entries, so it starts at j + parts × j(2n − j − 1)/2.
        let (row, col) = (entry / self.cols, entry % self.cols);
        let (low, high) = (row.min(col), row.max(col));
        let diagonal = self.first + low + parts * low * (2 * self.rows - low - 1) / 2;
        if row == col {
            return (part == 0).then_some((diagonal, 1.0));
        }

        // Entries below the diagonal are stored times √2. Those above are their conjugates.
        let factor = if part == 1 && row < col { -FRAC_1_SQRT_2 } else { FRAC_1_SQRT_2 };
        (part < parts).then_some((diagonal + 1 + (high - low - 1) * parts + part, factor))
    }

    /// Which of `symbols` holds the real number at `position`.
    pub(crate) fn owner(symbols: &[Self], position: usize) -> usize {
        symbols.partition_point(|symbol| symbol.first <= position).saturating_sub(1)
    }

    /// The position of `name`, or an error that lists the names there are.
    pub(crate) fn find(symbols: &[Self], kind: &str, name: &str) -> Result<usize, crate::Error> {
        symbols.iter().position(|symbol| symbol.name == name).ok_or_else(|| {
            let known: Vec<_> =
                symbols.iter().take(LISTED_NAMES).map(|symbol| &*symbol.name).collect();
            crate::Error::data(
                name,
                format!("no such {kind}; the template has: {}", known.join(", ")),
            )
        })
    }
}

/// Where a repeated block's matrix comes from, and the variable that it multiplies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct BlockSource {
    pub parameter: usize,
    pub variable: usize,
    pub transposed: bool,
    pub conjugated: bool,
}

impl BlockSource {
    /// The block, in a program with `auxiliaries` columns before the variables.
    pub fn block(&self, parameters: &[Symbol], variables: &[Symbol], auxiliaries: usize) -> Block {
        let (matrix, unknown) = (&parameters[self.parameter], &variables[self.variable]);
        let (outputs, inputs) =
            if self.transposed { (matrix.cols, matrix.rows) } else { (matrix.rows, matrix.cols) };
        // A real matrix sees a complex variable as twice as many real columns.
        let copies = unknown.cols * unknown.parts() / matrix.parts();
        Block {
            first: auxiliaries + unknown.first,
            outputs,
            inputs,
            copies,
            complex: matrix.complex,
        }
    }
}
