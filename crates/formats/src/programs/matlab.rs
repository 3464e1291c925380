//! Programs that are kept as MATLAB variables, at the top level or inside one struct.
//!
//! | Form | Variables | Program |
//! |---|---|---|
//! | SeDuMi | `A` or `At`, `b`, `c`, `K` | minimise `cᵀx`; `Ax = b`, `x` in `K` |
//! | LP | `A`, `b`, `c`, `lo`, `hi`, `z0` | minimise `cᵀx + z0`; `Ax = b`, `lo ≤ x ≤ hi` |
//! | QP | `P`, `q`, `r`, `A`, `l`, `u` | minimise `xᵀPx/2 + qᵀx + r`; `l ≤ Ax ≤ u` |

use conecast_solver::Cone;
use sprs::TriMat;

use super::StandardForm;
use super::builder::{Builder, Row, packed, within_limit, within_memory};
use crate::{Arrays, Error, Values};

/// A bound at least this large is no bound.
const INFINITE: f64 = 1e19;

type OfSize = fn(usize) -> Cone;

struct Variables<'a> {
    arrays: &'a Arrays,
    prefix: &'a str,
}

/// A matrix's shape and nonzero entries.
struct Matrix {
    shape: (usize, usize),
    entries: Vec<(usize, usize, f64)>,
}

impl Matrix {
    fn rows(self) -> Vec<Row> {
        let mut rows = vec![Row::default(); self.shape.0];
        self.entries.into_iter().for_each(|(row, col, value)| rows[row].terms.push((col, value)));
        rows
    }
}

fn linear(values: &[f64], constant: f64) -> Row {
    Row { terms: values.iter().copied().enumerate().collect(), constant }
}

impl Variables<'_> {
    /// The variable's full name. The SuiteSparse collection keeps some in a field `aux`.
    fn name(&self, name: &str) -> String {
        let inner = format!("{}aux.{name}", self.prefix);
        if self.arrays.get(&inner).is_some() { inner } else { format!("{}{name}", self.prefix) }
    }

    fn has(&self, name: &str) -> bool {
        self.arrays.get(&self.name(name)).is_some()
    }

    fn vector(&self, name: &str, len: Option<usize>) -> Result<Vec<f64>, Error> {
        let (name, values) = (self.name(name), self.arrays.reals(&self.name(name))?.into_owned());
        if let Some(at) = values.iter().position(|value| value.is_nan()) {
            return Err(Error::in_field(&name, format!("entry {at} is NaN")));
        }
        match len.filter(|len| *len != values.len()) {
            Some(len) => Err(Error::in_field(
                &name,
                format!("has {} entries, but needs {len}", values.len()),
            )),
            None => Ok(values),
        }
    }

    fn constant(&self, name: &str) -> Result<f64, Error> {
        if self.has(name) { Ok(self.vector(name, Some(1))?[0]) } else { Ok(0.0) }
    }

    /// The matrix of this shape; with `either_way`, its transpose will do.
    fn matrix(&self, name: &str, shape: (usize, usize), either_way: bool) -> Result<Matrix, Error> {
        let (array, transposed) = (self.arrays.require(&self.name(name))?, name == "At");
        let fits = |transposed: &bool| {
            array.shape() == if *transposed { [shape.1, shape.0] } else { [shape.0, shape.1] }
        };
        let Some(transposed) = [transposed, transposed != either_way].into_iter().find(fits) else {
            return Err(Error::in_field(
                &self.name(name),
                format!(
                    "has shape {:?}, but the vectors need {}×{}",
                    array.shape(),
                    shape.0,
                    shape.1
                ),
            ));
        };
        within_limit(shape.0.max(shape.1)).and_then(within_memory)?;
        let place = |(row, col): (usize, usize), value: f64| {
            if transposed { (col, row, value) } else { (row, col, value) }
        };
        let entries = match array.values() {
            Values::Sparse(matrix) => matrix.iter().map(|(value, at)| place(at, *value)).collect(),
            _ => {
                let (values, width) = (self.arrays.reals(&self.name(name))?, array.shape()[1]);
                values
                    .iter()
                    .enumerate()
                    .filter(|entry| *entry.1 != 0.0)
                    .map(|(at, value)| place((at / width, at % width), *value))
                    .collect()
            }
        };
        Ok(Matrix { shape, entries })
    }

    fn sedumi_cones(&self) -> Result<Vec<Cone>, Error> {
        let prefix = self.name("K.");
        for (name, array) in self.arrays.iter() {
            let unknown = name
                .strip_prefix(&prefix)
                .is_some_and(|field| !["f", "l", "q", "r", "s"].contains(&field));
            if unknown
                && !array.reals().is_ok_and(|values| values.iter().all(|value| *value == 0.0))
            {
                return Err(Error::in_field(
                    name,
                    "is not supported; K may have the fields f, l, q, r and s",
                ));
            }
        }
        let kinds: [(&str, OfSize); 5] = [
            ("K.f", Cone::Free),
            ("K.l", Cone::Nonnegative),
            ("K.q", Cone::SecondOrder),
            ("K.r", Cone::RotatedSecondOrder),
            ("K.s", Cone::Semidefinite),
        ];
        let mut cones = Vec::new();
        for (name, kind) in kinds.into_iter().filter(|kind| self.has(kind.0)) {
            for size in self.arrays.counts(&self.name(name))?.into_iter().filter(|size| *size > 0) {
                cones.push(kind(within_limit(size)?));
            }
        }
        if cones.contains(&Cone::RotatedSecondOrder(1)) {
            return Err(Error::in_field(
                &self.name("K.r"),
                "a rotated cone needs at least 2 entries",
            ));
        }
        Ok(cones)
    }

    /// SeDuMi stores a matrix variable in full. Here it is packed, and its data symmetrised.
    fn sedumi(&self) -> Result<StandardForm, Error> {
        let (b, c, cones) =
            (self.vector("b", None)?, self.vector("c", None)?, self.sedumi_cones()?);
        let stored = |cone: &Cone| {
            if let Cone::Semidefinite(order) = cone { order * order } else { cone.rows() }
        };
        let total = cones.iter().map(stored).fold(0, usize::saturating_add);
        if total != c.len() {
            return Err(Error::in_field(
                &self.name("K"),
                format!("holds {total} variables, but c has {}", c.len()),
            ));
        }
        let mut builder = Builder::new(cones.iter().map(Cone::rows).sum());
        let mut places = Vec::new();
        for (cone, span) in cones.iter().zip(conecast_linalg::spans(cones.iter().map(Cone::rows))) {
            let place = |at: usize| {
                if let Cone::Semidefinite(order) = cone {
                    packed(*order, at / order, at % order)
                } else {
                    (at, 1.0)
                }
            };
            places.extend(
                (0..stored(cone)).map(place).map(|(at, factor)| (span.start + at, 1.0 / factor)),
            );
            builder.add(cone.clone(), span.map(Row::variable).collect());
        }
        let pack = |mut row: Row| {
            row.terms
                .iter_mut()
                .for_each(|term| *term = (places[term.0].0, places[term.0].1 * term.1));
            row
        };
        let a = self.matrix(if self.has("At") { "At" } else { "A" }, (b.len(), c.len()), true)?;
        builder.add(
            Cone::Zero(b.len()),
            a.rows().into_iter().zip(b).map(|(row, b)| pack(row).scaled(-1.0).shifted(b)).collect(),
        );
        Ok(builder.finish(&pack(linear(&c, 0.0)), 1.0))
    }

    fn bound(&self, builder: &mut Builder, rows: Vec<Row>, names: [&str; 2]) -> Result<(), Error> {
        let (lower, upper) =
            (self.vector(names[0], Some(rows.len()))?, self.vector(names[1], Some(rows.len()))?);
        for ((row, lower), upper) in rows.into_iter().zip(lower).zip(upper) {
            if lower > -INFINITE && lower != upper {
                builder.add(Cone::Nonnegative(1), vec![row.clone().shifted(-lower)]);
            }
            if upper < INFINITE || lower == upper {
                builder.add(
                    if lower == upper { Cone::Zero(1) } else { Cone::Nonnegative(1) },
                    vec![row.scaled(-1.0).shifted(upper)],
                );
            }
        }
        Ok(())
    }

    fn linear_program(&self) -> Result<StandardForm, Error> {
        let (b, c) = (self.vector("b", None)?, self.vector("c", None)?);
        let mut builder = Builder::new(c.len());
        self.bound(&mut builder, self.matrix("A", (b.len(), c.len()), false)?.rows(), ["b", "b"])?;
        self.bound(&mut builder, (0..c.len()).map(Row::variable).collect(), ["lo", "hi"])?;
        Ok(builder.finish(&linear(&c, self.constant("z0")?), 1.0))
    }

    fn quadratic_program(&self) -> Result<StandardForm, Error> {
        let (q, rows) = (self.vector("q", None)?, self.vector("l", None)?.len());
        let mut builder = Builder::new(q.len());
        self.bound(&mut builder, self.matrix("A", (rows, q.len()), false)?.rows(), ["l", "u"])?;
        let (mut form, mut p) = (
            builder.finish(&linear(&q, self.constant("r")?), 1.0),
            TriMat::new((q.len(), q.len())),
        );
        self.matrix("P", p.shape(), false)?
            .entries
            .into_iter()
            .for_each(|(row, col, value)| p.add_triplet(row, col, value));
        form.program.p = Some(super::standard::upper_triangle(p.to_csc())?);
        Ok(form)
    }
}

/// None if the arrays are in none of the forms.
pub(super) fn read(arrays: &Arrays) -> Option<Result<StandardForm, Error>> {
    let prefixes =
        arrays.iter().filter_map(|(name, _)| name.strip_suffix("At").or(name.strip_suffix('A')));
    prefixes.filter(|prefix| prefix.is_empty() || prefix.ends_with('.')).find_map(|prefix| {
        let (variables, cone) = (Variables { arrays, prefix }, format!("{prefix}K."));
        match () {
            _ if arrays.iter().any(|(name, _)| name.starts_with(&cone)) => Some(variables.sedumi()),
            _ if variables.has("lo") => Some(variables.linear_program()),
            _ if variables.has("q") && variables.has("l") => Some(variables.quadratic_program()),
            _ => None,
        }
    })
}
