//! Products, and the search for a parameter matrix that repeats over a variable's columns.

use super::affine::{Affine, Column, IMAGINARY, ParameterIndex, REAL, Rows, Term};
use super::{Destination, Lowering};
use crate::template::{BlockSource, Symbol};
use crate::{Error, Expr};

/// One entry of a lowered matrix.
#[derive(Clone, Copy)]
struct Entry<'a> {
    matrix: &'a Affine,
    index: usize,
}

/// One side of a matrix product, as the lines that the product sums along:
/// rows on the left, and columns on the right.
#[derive(Clone, Copy)]
struct Factor<'a> {
    matrix: &'a Affine,
    lines: usize,
    /// The entries in each line.
    depth: usize,
    /// How far the index of an entry moves from one line to the next.
    line_stride: usize,
    /// How far it moves with each step along a line.
    step_stride: usize,
}

impl<'a> Factor<'a> {
    fn entry(&self, line: usize, step: usize) -> Entry<'a> {
        Entry { matrix: self.matrix, index: line * self.line_stride + step * self.step_stride }
    }
}

/// Adds one part of the product of two entries to the open row. False if two parameters meet.
fn add_product(rows: &mut Rows, part: usize, a: Entry, b: Entry) -> bool {
    let mut affine = true;
    for a_part in 0..a.matrix.parts() {
        // Re(ab) = Re a Re b − Im a Im b, and Im(ab) = Re a Im b + Im a Re b.
        let b_part = part ^ a_part;
        let sign = if a_part == IMAGINARY && b_part == IMAGINARY { -1.0 } else { 1.0 };

        for left in a.matrix.part(a.index, a_part) {
            for right in b.matrix.part(b.index, b_part) {
                affine &= left.parameter == ParameterIndex::NONE
                    || right.parameter == ParameterIndex::NONE;

                // `NONE` and `One` sort last, so the minimum is the other side's.
                let parameter = left.parameter.min(right.parameter);
                let column = left.column.min(right.column);
                rows.add(Term { factor: sign * left.factor * right.factor, parameter, column });
            }
        }
    }
    affine
}

fn affine_in_parameters(expr: &Expr, result: Affine, affine: bool) -> Result<Affine, Error> {
    let problem =
        "multiplies parameters, so it is not affine in them; make their product one parameter";
    if affine { Ok(result) } else { Err(Error::model(expr, problem)) }
}

pub(super) fn elementwise(expr: &Expr, a: &Affine, b: &Affine) -> Result<Affine, Error> {
    let mut affine = true;
    let result = Affine::build(expr.entries(), expr.0.complex, |rows, entry, part| {
        affine &= add_product(
            rows,
            part,
            Entry { matrix: a, index: entry },
            Entry { matrix: b, index: entry },
        );
    });
    affine_in_parameters(expr, result, affine)
}

/// Whole rows or columns of one symbol, as a factor of a product sees them.
struct Lines {
    symbol: usize,
    /// Whether the lines are the symbol's columns.
    columns: bool,
    conjugated: bool,
    /// The symbol's line behind each line of the factor.
    picks: Vec<usize>,
}

/// Recognises a factor as whole rows or columns of one of `symbols`, conjugated or not.
/// `position` gives the real number among the symbols that a term stands for, if it is just one.
fn match_lines(
    symbols: &[Symbol],
    factor: Factor,
    position: impl Fn(&Term) -> Option<usize>,
) -> Option<Lines> {
    let Factor { matrix, depth, .. } = factor;
    let parts = matrix.parts();
    // The position and the multiplier of a part that has exactly one term.
    let single = |line: usize, step: usize, part: usize| match matrix
        .part(factor.entry(line, step).index, part)
    {
        [term] => Some((position(term)?, term.factor)),
        _ => None,
    };

    // The first entry decides the symbol, and whether it is conjugated.
    let (first, _) = single(0, 0, REAL)?;
    let symbol = symbols.partition_point(|symbol| symbol.first <= first) - 1;
    let conjugated = single(0, 0, IMAGINARY).is_some_and(|(_, sign)| sign < 0.0);

    // The symbol must store every entry, with as many parts as the factor has.
    let Symbol { first: base, rows, cols, complex, .. } = symbols[symbol];
    if complex != matrix.complex || symbols[symbol].reals() != rows * cols * parts {
        return None;
    }

    let match_along = |columns: bool| {
        let (lines, len) = if columns { (cols, rows) } else { (rows, cols) };
        let (line_stride, step_stride) = if columns { (1, cols) } else { (cols, 1) };

        // A line's first entry says which of the symbol's lines it is. The rest must follow.
        let pick = |line: usize| {
            let (start, _) = single(line, 0, REAL)?;
            let pick = start.checked_sub(base)? / parts / line_stride;
            let matches = |step: usize, part: usize| {
                let entry = pick * line_stride + step * step_stride;
                let sign = if part == IMAGINARY && conjugated { -1.0 } else { 1.0 };
                single(line, step, part) == Some((base + entry * parts + part, sign))
            };
            (pick < lines && (0..depth).all(|step| (0..parts).all(|part| matches(step, part))))
                .then_some(pick)
        };
        let picks = (0..factor.lines).map(pick).collect::<Option<_>>().filter(|_| len == depth)?;
        Some(Lines { symbol, columns, conjugated, picks })
    };
    match_along(true).or_else(|| match_along(false))
}

impl Lowering<'_> {
    /// The matrix product `ab`: as entries of a repeated block if it is one, or else written out.
    pub(super) fn product(
        &mut self,
        expr: &Expr,
        a: &Affine,
        b: &Affine,
        destination: Destination,
    ) -> Result<Affine, Error> {
        let (rows, cols) = expr.shape();
        let depth = expr.0.args[0].0.cols;
        let left = Factor { matrix: a, lines: rows, depth, line_stride: depth, step_stride: 1 };
        let right = Factor { matrix: b, lines: cols, depth, line_stride: 1, step_stride: cols };

        // The parameter may be on either side.
        if destination == Destination::Rows {
            let repeated = self
                .repeated(left, right, |entry| (entry / cols, entry % cols))
                .or_else(|| self.repeated(right, left, |entry| (entry % cols, entry / cols)));
            if let Some(product) = repeated {
                return Ok(product);
            }
        }

        // (ab)ᵢⱼ = Σₖ aᵢₖ bₖⱼ
        let mut affine = true;
        let result = Affine::build(expr.entries(), expr.0.complex, |out, entry, part| {
            let (row, col) = (entry / cols, entry % cols);
            for step in 0..depth {
                affine &= add_product(out, part, left.entry(row, step), right.entry(col, step));
            }
        });
        affine_in_parameters(expr, result, affine)
    }

    /// The product as entries of a block `Z = MV`, if it is lines of a parameter times columns of a
    /// variable. `split` gives the parameter's line and the variable's behind an entry of the product.
    fn repeated(
        &mut self,
        parameter: Factor,
        variable: Factor,
        split: impl Fn(usize) -> (usize, usize),
    ) -> Option<Affine> {
        let as_parameter =
            |term: &Term| term.parameter.index().filter(|_| term.column == Column::One);
        let as_variable = |term: &Term| match term.column {
            Column::Variable(at) if term.parameter == ParameterIndex::NONE => Some(at as usize),
            _ => None,
        };
        let m = match_lines(&self.parameters, parameter, as_parameter)?;
        let v = match_lines(&self.variables, variable, as_variable)?;

        let matrix = &self.parameters[m.symbol];
        let unknown = &self.variables[v.symbol];
        if !v.columns || matrix.complex && !unknown.complex {
            return None;
        }

        // With a conjugated variable, the product is the conjugate of conj(M) V.
        let conjugated = matrix.complex && m.conjugated != v.conjugated;
        let source = BlockSource {
            parameter: m.symbol,
            variable: v.symbol,
            transposed: m.columns,
            conjugated,
        };

        // A variable has at most one block: the first that the model uses.
        let at = match self.blocks.iter().position(|block| block.variable == v.symbol) {
            Some(at) if self.blocks[at] != source => return None,
            Some(at) => at,
            None => {
                self.blocks.push(source);
                self.blocks.len() - 1
            }
        };

        // Products are numbered block after block, and each block's Z in row-major order.
        let products =
            |source: &BlockSource| source.block(&self.parameters, &self.variables, 0).products();
        let first: usize = self.blocks[..at].iter().map(products).sum();
        let copies = unknown.cols;
        let parts = variable.matrix.parts();
        Some(Affine::build(
            parameter.lines * variable.lines,
            unknown.complex,
            |rows, entry, part| {
                let (output, copy) = split(entry);
                let column = first + (m.picks[output] * copies + v.picks[copy]) * parts + part;
                let factor = if part == IMAGINARY && v.conjugated { -1.0 } else { 1.0 };
                rows.add(Term::plain(factor, Column::Product(column as u32)));
            },
        ))
    }
}
