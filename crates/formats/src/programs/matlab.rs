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
use super::builder::{Builder, MINIMISE, PackedEntry, Row, within_limit, within_memory};
use crate::{Arrays, Error, Values};

/// A bound at least this large is no bound.
const INFINITE: f64 = 1e19;

/// Makes a cone of some kind from its size.
type ConeOfSize = fn(usize) -> Cone;

/// The arrays whose names begin with `prefix`, which is empty or a struct's name and a dot.
struct Variables<'a> {
    arrays: &'a Arrays,
    prefix: &'a str,
}

/// A matrix's shape and nonzero entries.
struct Matrix {
    shape: (usize, usize),
    /// Triplets of row, column and value.
    entries: Vec<(usize, usize, f64)>,
}

impl Matrix {
    fn rows(self) -> Vec<Row> {
        let mut rows = vec![Row::default(); self.shape.0];
        self.entries.into_iter().for_each(|(row, col, value)| rows[row].terms.push((col, value)));
        rows
    }
}

/// How many of SeDuMi's variables a cone has: it stores a matrix in full.
fn sedumi_len(cone: &Cone) -> usize {
    if let Cone::Semidefinite(order) = cone { order * order } else { cone.rows() }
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
        let name = self.name(name);
        let values = self.arrays.reals(&name)?.into_owned();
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

    /// A scalar that is 0 if it is absent.
    fn constant(&self, name: &str) -> Result<f64, Error> {
        if self.has(name) { Ok(self.vector(name, Some(1))?[0]) } else { Ok(0.0) }
    }

    /// The matrix of this shape; with `either_way`, its transpose will do.
    fn matrix(&self, name: &str, shape: (usize, usize), either_way: bool) -> Result<Matrix, Error> {
        let full_name = self.name(name);
        let array = self.arrays.require(&full_name)?;
        let (rows, cols) = shape;

        // The name says which way round to try first, and so decides for a square matrix.
        let named_transposed = name == "At";
        let fits = |transposed: bool| {
            array.shape() == if transposed { [cols, rows] } else { [rows, cols] }
        };
        let transposed = if fits(named_transposed) {
            named_transposed
        } else if either_way && fits(!named_transposed) {
            !named_transposed
        } else {
            let problem =
                format!("has shape {:?}, but the vectors need {rows}×{cols}", array.shape());
            return Err(Error::in_field(&full_name, problem));
        };
        within_limit(rows.max(cols)).and_then(within_memory)?;

        let place = |(row, col): (usize, usize), value: f64| {
            if transposed { (col, row, value) } else { (row, col, value) }
        };
        let entries = match array.values() {
            Values::Sparse(matrix) => matrix.iter().map(|(value, at)| place(at, *value)).collect(),
            _ => {
                let values = self.arrays.reals(&full_name)?;
                let width = array.shape()[1];
                values
                    .iter()
                    .enumerate()
                    .filter(|(_, value)| **value != 0.0)
                    .map(|(at, value)| place((at / width, at % width), *value))
                    .collect()
            }
        };
        Ok(Matrix { shape, entries })
    }

    fn sedumi_cones(&self) -> Result<Vec<Cone>, Error> {
        // Any other field of K is harmless only if it is empty or zero.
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

        let kinds: [(&str, ConeOfSize); 5] = [
            ("K.f", Cone::Free),
            ("K.l", Cone::Nonnegative),
            ("K.q", Cone::SecondOrder),
            ("K.r", Cone::RotatedSecondOrder),
            ("K.s", Cone::Semidefinite),
        ];
        let mut cones = Vec::new();
        for (name, kind) in kinds.into_iter().filter(|(name, _)| self.has(name)) {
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
        let b = self.vector("b", None)?;
        let c = self.vector("c", None)?;
        let cones = self.sedumi_cones()?;
        let total = cones.iter().map(sedumi_len).fold(0, usize::saturating_add);
        if total != c.len() {
            return Err(Error::in_field(
                &self.name("K"),
                format!("holds {total} variables, but c has {}", c.len()),
            ));
        }

        // x is in K. Off the diagonal, X_ij and X_ji are both one packed variable over √2, so the
        // coefficient of each moves to that variable and is divided by √2.
        let mut builder = Builder::new(cones.iter().map(Cone::rows).sum());
        let mut coefficient_places = Vec::new();
        for (cone, span) in cones.iter().zip(conecast_linalg::spans(cones.iter().map(Cone::rows))) {
            let place = |at: usize| {
                let entry = match cone {
                    Cone::Semidefinite(order) => {
                        PackedEntry::symmetric(*order, at / order, at % order)
                    }
                    _ => PackedEntry::scalar(at),
                };
                PackedEntry { index: span.start + entry.index, factor: 1.0 / entry.factor }
            };
            coefficient_places.extend((0..sedumi_len(cone)).map(place));
            builder.add(cone.clone(), span.map(Row::variable).collect());
        }
        let pack = |mut row: Row| {
            for (variable, coefficient) in &mut row.terms {
                let place = coefficient_places[*variable];
                *variable = place.index;
                *coefficient *= place.factor;
            }
            row
        };

        // b − Ax = 0.
        let a_name = if self.has("At") { "At" } else { "A" };
        let a = self.matrix(a_name, (b.len(), c.len()), true)?;
        let residual = |(row, b): (Row, f64)| pack(row).scaled(-1.0).shifted(b);
        builder.add(Cone::Zero(b.len()), a.rows().into_iter().zip(b).map(residual).collect());

        Ok(builder.finish(&pack(Row::dense(&c, 0.0)), MINIMISE))
    }

    /// Adds `lower ≤ row ≤ upper` for each row, as `row − lower ≥ 0` and `upper − row ≥ 0`. Equal
    /// bounds give `upper − row = 0` alone.
    fn bound(
        &self,
        builder: &mut Builder,
        rows: Vec<Row>,
        lower_name: &str,
        upper_name: &str,
    ) -> Result<(), Error> {
        let lower = self.vector(lower_name, Some(rows.len()))?;
        let upper = self.vector(upper_name, Some(rows.len()))?;
        for ((row, lower), upper) in rows.into_iter().zip(lower).zip(upper) {
            if lower > -INFINITE && lower != upper {
                builder.add(Cone::Nonnegative(1), vec![row.clone().shifted(-lower)]);
            }
            if upper < INFINITE || lower == upper {
                let cone = if lower == upper { Cone::Zero(1) } else { Cone::Nonnegative(1) };
                builder.add(cone, vec![row.scaled(-1.0).shifted(upper)]);
            }
        }
        Ok(())
    }

    fn linear_program(&self) -> Result<StandardForm, Error> {
        let b = self.vector("b", None)?;
        let c = self.vector("c", None)?;
        let a = self.matrix("A", (b.len(), c.len()), false)?;

        let mut builder = Builder::new(c.len());
        self.bound(&mut builder, a.rows(), "b", "b")?;
        self.bound(&mut builder, (0..c.len()).map(Row::variable).collect(), "lo", "hi")?;
        Ok(builder.finish(&Row::dense(&c, self.constant("z0")?), MINIMISE))
    }

    fn quadratic_program(&self) -> Result<StandardForm, Error> {
        let q = self.vector("q", None)?;
        let constraints = self.vector("l", None)?.len();
        let a = self.matrix("A", (constraints, q.len()), false)?;

        let mut builder = Builder::new(q.len());
        self.bound(&mut builder, a.rows(), "l", "u")?;
        let mut form = builder.finish(&Row::dense(&q, self.constant("r")?), MINIMISE);

        let mut p = TriMat::new((q.len(), q.len()));
        for (row, col, value) in self.matrix("P", p.shape(), false)?.entries {
            p.add_triplet(row, col, value);
        }
        form.program.p = Some(super::standard::upper_triangle(p.to_csc())?);
        Ok(form)
    }
}

/// None if the arrays are in none of the forms.
pub(super) fn read(arrays: &Arrays) -> Option<Result<StandardForm, Error>> {
    // Every form has `A` or `At`, and its other variables are beside that.
    let prefixes =
        arrays.iter().filter_map(|(name, _)| name.strip_suffix("At").or(name.strip_suffix('A')));
    prefixes.filter(|prefix| prefix.is_empty() || prefix.ends_with('.')).find_map(|prefix| {
        let variables = Variables { arrays, prefix };
        let cone_prefix = format!("{prefix}K.");
        if arrays.iter().any(|(name, _)| name.starts_with(&cone_prefix)) {
            Some(variables.sedumi())
        } else if variables.has("lo") {
            Some(variables.linear_program())
        } else if variables.has("q") && variables.has("l") {
            Some(variables.quadratic_program())
        } else {
            None
        }
    })
}
