//! SDPA's sparse format: minimise `cᵀx` subject to `Σ F_i x_i − F_0 ⪰ 0`.

use std::collections::HashSet;

use conecast_solver::Cone;

use super::StandardForm;
use super::builder::{Builder, MAX_SIZE, Row, packed, within_limit, within_memory};
use super::lines::Lines;
use crate::Error;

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

pub(super) fn read(text: &str) -> Result<StandardForm, Error> {
    if text.lines().any(|line| line.trim_start().starts_with("*INTEGER")) {
        return Err(Error::new(
            "*INTEGER: integer variables are not supported; remove that section to solve the relaxation",
        ));
    }
    let mut lines = Lines::new(text, &['"', '*']);
    let size = |lines: &Lines, word: &str| lines.whole(word, 1..MAX_SIZE + 1);
    let variables = list(&mut lines, 1, "the number of variables", size)?[0];
    let count = list(&mut lines, 1, "the number of blocks", size)?[0];
    let blocks =
        list(&mut lines, count, "the block sizes", |lines, word| match word.strip_prefix('-') {
            Some(order) => size(lines, order).map(|order| (order, Cone::Nonnegative(order))),
            None => size(lines, word).map(|order| {
                (order, if order == 1 { Cone::Nonnegative(1) } else { Cone::Semidefinite(order) })
            }),
        })?;
    blocks
        .iter()
        .try_fold(0, |rows, block| within_limit(rows + block.1.rows()))
        .and_then(within_memory)?;
    let costs = list(&mut lines, variables, "the objective", |lines, word| lines.real(word))?;

    let mut rows: Vec<_> =
        blocks.iter().map(|block| vec![Row::default(); block.1.rows()]).collect();
    let mut seen = HashSet::new();
    while let Some(line) = lines.next() {
        let fields = words(line.split(['*', '"']).next().unwrap_or_default());
        let [matrix, block, i, j, value] =
            lines.fields(fields, "an entry (matrix, block, row, column, value)")?;
        let (matrix, block) =
            (lines.whole(matrix, 0..variables + 1)?, lines.whole(block, 1..count + 1)? - 1);
        let (order, cone) = &blocks[block];
        let (i, j) = (lines.whole(i, 1..order + 1)? - 1, lines.whole(j, 1..order + 1)? - 1);
        let (at, factor) = match cone {
            Cone::Nonnegative(_) if i == j => (i, 1.0),
            Cone::Nonnegative(_) => {
                return Err(lines.fault("the entry is off the diagonal of a diagonal block"));
            }
            _ => packed(*order, i, j),
        };
        if !seen.insert((matrix, block, at)) {
            return Err(
                lines.fault("the entry is given twice; give each once, in the upper triangle")
            );
        }
        let (row, value) = (&mut rows[block][at], factor * lines.real(value)?);
        match matrix {
            0 => row.constant = -value,
            _ => row.terms.push((matrix - 1, value)),
        }
    }
    let mut builder = Builder::new(variables);
    blocks.into_iter().zip(rows).for_each(|((_, cone), rows)| builder.add(cone, rows));
    Ok(builder.finish(&Row { terms: costs.into_iter().enumerate().collect(), constant: 0.0 }, 1.0))
}
