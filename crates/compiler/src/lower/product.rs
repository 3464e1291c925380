//! Products, and the search for a parameter matrix that repeats over a variable's columns.

use super::affine::{Affine, Column, ParameterIndex, Rows, Term};
use super::{Lowering, Place};
use crate::template::{BlockSource, Symbol};
use crate::{Error, Expr};

/// Adds one part of the product of two entries to the open row. False if two parameters meet.
fn add_product(rows: &mut Rows, part: usize, a: (&Affine, usize), b: (&Affine, usize)) -> bool {
    let mut affine = true;
    for a_part in 0..a.0.parts() {
        let b_part = part ^ a_part;
        let sign = if a_part & b_part == 1 { -1.0 } else { 1.0 };
        for left in a.0.part(a.1, a_part) {
            for right in b.0.part(b.1, b_part) {
                affine &= left.parameter == ParameterIndex::NONE
                    || right.parameter == ParameterIndex::NONE;
                // `NONE` and `One` sort last, so the minimum is the other side's.
                let (parameter, column) =
                    (left.parameter.min(right.parameter), left.column.min(right.column));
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
        affine &= add_product(rows, part, (a, entry), (b, entry));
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

/// Recognises `count` lines of `depth` entries, where `entry(line, step)` indexes `affine`
/// and `place` gives a plain term's position among the symbols.
fn lines(
    symbols: &[Symbol],
    affine: &Affine,
    (count, depth): (usize, usize),
    entry: impl Fn(usize, usize) -> usize,
    place: impl Fn(&Term) -> Option<usize>,
) -> Option<Lines> {
    let single = |line, step, part| match affine.part(entry(line, step), part) {
        [term] => Some((place(term)?, term.factor)),
        _ => None,
    };
    let first = single(0, 0, 0)?.0;
    let symbol = symbols.partition_point(|symbol| symbol.first <= first) - 1;
    let Symbol { first: base, rows, cols, complex, .. } = symbols[symbol];
    let (parts, conjugated) = (affine.parts(), single(0, 0, 1).is_some_and(|part| part.1 < 0.0));
    let plain = complex == affine.complex && symbols[symbol].reals() == rows * cols * parts;
    [true, false].into_iter().filter(|_| plain).find_map(|columns| {
        let (lines, len, across, along) =
            if columns { (cols, rows, 1, cols) } else { (rows, cols, cols, 1) };
        let pick = |line: usize| {
            let pick = single(line, 0, 0)?.0.checked_sub(base)? / parts / across;
            let matches = |step: usize, part: usize| {
                let factor = if part == 1 && conjugated { -1.0 } else { 1.0 };
                single(line, step, part)
                    == Some((base + (pick * across + step * along) * parts + part, factor))
            };
            (pick < lines && (0..depth).all(|step| (0..parts).all(|part| matches(step, part))))
                .then_some(pick)
        };
        let picks = (0..count).map(pick).collect::<Option<_>>().filter(|_| len == depth)?;
        Some(Lines { symbol, columns, conjugated, picks })
    })
}

impl Lowering<'_> {
    pub(super) fn product(
        &mut self,
        expr: &Expr,
        a: &Affine,
        b: &Affine,
        place: Place,
    ) -> Result<Affine, Error> {
        let ((rows, cols), depth) = (expr.shape(), expr.0.args[0].0.cols);
        let left = |row: usize, step: usize| row * depth + step;
        let right = |col: usize, step: usize| step * cols + col;
        let (lhs, rhs): (Factor, Factor) = ((a, rows, &left), (b, cols, &right));
        if place == Place::Rows
            && let Some(product) = (self
                .repeated(lhs, rhs, depth, |entry| (entry / cols, entry % cols)))
            .or_else(|| self.repeated(rhs, lhs, depth, |entry| (entry % cols, entry / cols)))
        {
            return Ok(product);
        }
        let mut affine = true;
        let result = Affine::build(expr.entries(), expr.0.complex, |out, entry, part| {
            for step in 0..depth {
                affine &= add_product(
                    out,
                    part,
                    (a, left(entry / cols, step)),
                    (b, right(entry % cols, step)),
                );
            }
        });
        affine_in_parameters(expr, result, affine)
    }

    /// The product as entries of a block, if it is lines of a parameter times columns of a variable.
    /// `split` gives the two lines behind an entry of the product.
    fn repeated(
        &mut self,
        parameter: Factor,
        variable: Factor,
        depth: usize,
        split: impl Fn(usize) -> (usize, usize),
    ) -> Option<Affine> {
        let as_parameter =
            |term: &Term| term.parameter.index().filter(|_| term.column == Column::One);
        let as_variable = |term: &Term| match term.column {
            Column::Variable(at) if term.parameter == ParameterIndex::NONE => Some(at as usize),
            _ => None,
        };
        let m =
            lines(&self.parameters, parameter.0, (parameter.1, depth), parameter.2, as_parameter)?;
        let v = lines(&self.variables, variable.0, (variable.1, depth), variable.2, as_variable)?;
        let (matrix, unknown) = (&self.parameters[m.symbol], &self.variables[v.symbol]);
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
        let at = match self.blocks.iter().position(|block| block.variable == v.symbol) {
            Some(at) if self.blocks[at] != source => return None,
            Some(at) => at,
            None => {
                self.blocks.push(source);
                self.blocks.len() - 1
            }
        };
        let products =
            |source: &BlockSource| source.block(&self.parameters, &self.variables, 0).products();
        let first: usize = self.blocks[..at].iter().map(products).sum();
        let (copies, parts) = (unknown.cols, variable.0.parts());
        Some(Affine::build(parameter.1 * variable.1, unknown.complex, |rows, entry, part| {
            let (output, copy) = split(entry);
            let column = first + (m.picks[output] * copies + v.picks[copy]) * parts + part;
            let factor = if part == 1 && v.conjugated { -1.0 } else { 1.0 };
            rows.add(Term::plain(factor, Column::Product(column as u32)));
        }))
    }
}

/// One side of a product: its entries, its number of lines, and the entry at a step along a line.
type Factor<'a> = (&'a Affine, usize, &'a dyn Fn(usize, usize) -> usize);
