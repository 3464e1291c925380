//! SDPA's sparse format: minimise `cᵀx` subject to `Σ F_i x_i − F_0 ⪰ 0`.
//!
//! A file gives the number of variables, the number of blocks, the blocks' sizes and `c`. Then each
//! line is one entry, as `matrix block row column value`. Matrices count from 0, the rest from 1.

use std::collections::HashSet;

use conecast_solver::Cone;

use super::StandardForm;
use super::builder::{Builder, MAX_SIZE, MINIMISE, PackedEntry, Row, within_limit, within_memory};
use super::lines::Lines;
use crate::Error;

/// One of the blocks on the diagonal of every `F_i`.
struct Block {
    order: usize,
    cone: Cone,
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c: char| c.is_whitespace() || ",(){}=".contains(c)).filter(|word| !word.is_empty())
}

/// `count` values, over as many lines as they take. Text after the last is a comment.
fn list<T>(
    lines: &mut Lines,
    count: usize,
    what: &str,
    parse: impl Fn(&Lines, &str) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    let mut values = Vec::new();
    while values.len() < count {
        for word in words(lines.expect(what)?) {
            if values.len() < count {
                values.push(parse(lines, word)?);
            } else if word.parse::<f64>().is_ok() {
                return Err(lines.fault(format!(
                    "{what} should be {count} numbers, but there are more; is this an SDPA file?"
                )));
            } else {
                break;
            }
        }
    }
    Ok(values)
}

fn size(lines: &Lines, word: &str) -> Result<usize, Error> {
    lines.whole(word, 1..MAX_SIZE + 1)
}

/// A block from its size, which is negative if the block is diagonal.
fn block(lines: &Lines, word: &str) -> Result<Block, Error> {
    let diagonal = word.strip_prefix('-');
    let order = size(lines, diagonal.unwrap_or(word))?;
    let cone = if diagonal.is_some() || order == 1 {
        Cone::Nonnegative(order)
    } else {
        Cone::Semidefinite(order)
    };
    Ok(Block { order, cone })
}

/// Reads the entries to the end of the file, and gives each block's rows of `Σ F_i x_i − F_0`.
fn block_rows(
    lines: &mut Lines,
    blocks: &[Block],
    variables: usize,
) -> Result<Vec<Vec<Row>>, Error> {
    let mut rows: Vec<_> =
        blocks.iter().map(|block| vec![Row::default(); block.cone.rows()]).collect();
    let mut seen = HashSet::new();
    while let Some(line) = lines.next() {
        let fields = words(line.split(['*', '"']).next().unwrap_or_default());
        let [matrix, block, i, j, value] =
            lines.fields(fields, "an entry (matrix, block, row, column, value)")?;
        let matrix = lines.whole(matrix, 0..variables + 1)?;
        let block = lines.whole(block, 1..blocks.len() + 1)? - 1;
        let Block { order, cone } = &blocks[block];
        let i = lines.whole(i, 1..order + 1)? - 1;
        let j = lines.whole(j, 1..order + 1)? - 1;

        let entry = match cone {
            Cone::Nonnegative(_) if i == j => PackedEntry::scalar(i),
            Cone::Nonnegative(_) => {
                return Err(lines.fault("the entry is off the diagonal of a diagonal block"));
            }
            _ => PackedEntry::symmetric(*order, i, j),
        };
        if !seen.insert((matrix, block, entry.index)) {
            return Err(
                lines.fault("the entry is given twice; give each once, in the upper triangle")
            );
        }

        let value = entry.factor * lines.real(value)?;
        let row = &mut rows[block][entry.index];
        match matrix {
            0 => row.constant = -value,
            _ => row.terms.push((matrix - 1, value)),
        }
    }
    Ok(rows)
}

pub(super) fn read(text: &str) -> Result<StandardForm, Error> {
    if text.lines().any(|line| line.trim_start().starts_with("*INTEGER")) {
        return Err(Error::new(
            "*INTEGER: integer variables are not supported; remove that section to solve the relaxation",
        ));
    }

    let mut lines = Lines::new(text, &['"', '*']);
    let variables = list(&mut lines, 1, "the number of variables", size)?[0];
    let block_count = list(&mut lines, 1, "the number of blocks", size)?[0];
    let blocks = list(&mut lines, block_count, "the block sizes", block)?;
    let total_rows =
        blocks.iter().try_fold(0, |rows, block| within_limit(rows + block.cone.rows()))?;
    within_memory(total_rows)?;

    let costs = list(&mut lines, variables, "the objective", |lines, word| lines.real(word))?;
    let rows = block_rows(&mut lines, &blocks, variables)?;

    let mut builder = Builder::new(variables);
    for (block, rows) in blocks.into_iter().zip(rows) {
        builder.add(block.cone, rows);
    }
    Ok(builder.finish(&Row::dense(&costs, 0.0), MINIMISE))
}
