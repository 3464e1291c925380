//! A cone program as named arrays, in SCS's convention and cone order.

use conecast_solver::{Cone, Program};
use sprs::{CsMat, TriMat};

use super::builder::within_limit;
use crate::{Arrays, Error};

/// How far `P` may be from symmetric, relative to its largest entry.
const SYMMETRY_TOLERANCE: f64 = 1e-12;

/// A program, and how its value maps to its source's: `objective = sense × value + offset`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StandardForm {
    /// The minimisation.
    pub program: Program,
    /// The factor on its value: −1 where the source maximises.
    pub sense: f64,
    /// The source's constant term.
    pub offset: f64,
}

fn insert_matrix(arrays: &mut Arrays, name: &str, matrix: CsMat<f64>) {
    let (starts, rows, values) = matrix.into_raw_storage();
    arrays.insert(&format!("{name}_data"), values);
    arrays.insert(&format!("{name}_indices"), &rows[..]);
    arrays.insert(&format!("{name}_indptr"), &starts[..]);
}

impl StandardForm {
    /// A program with its `sense` and `offset`.
    pub fn new(program: Program, sense: f64, offset: f64) -> Self {
        Self { program, sense, offset }
    }

    /// Reads the arrays that [`StandardForm::into_arrays`] writes.
    pub fn from_arrays(arrays: &Arrays) -> Result<Self, Error> {
        let b = arrays.reals("b")?.into_owned();
        let c = arrays.reals("c")?.into_owned();
        let variables = c.len();
        let a = read_matrix(arrays, "A", (b.len(), variables))?;
        let mut program = Program::new(a, b, c, read_cones(arrays)?);
        if arrays.get("P_data").is_some() {
            let p = read_matrix(arrays, "P", (variables, variables))?;
            program.p = Some(upper_triangle(p)?);
        }

        let sense = read_scalar(arrays, "sense", 1.0)?;
        let offset = read_scalar(arrays, "offset", 0.0)?;
        Ok(Self::new(program, sense, offset))
    }

    /// The arrays that `scs.SCS` takes. The cones must be of its kinds, and in its order.
    pub fn into_arrays(self) -> Result<Arrays, Error> {
        let Program { p, a, b, c, cones, .. } = self.program;
        let boxes = cones.iter().filter(|cone| matches!(cone, Cone::Box { .. })).count();
        if boxes > 1
            || cones.iter().any(|cone| cone.scs_rank().is_none())
            || !cones.is_sorted_by_key(Cone::scs_rank)
        {
            let order = "zero, nonnegative, one box, second-order, semidefinite, complex, exponential, its dual, power";
            return Err(Error::in_field(
                "cones",
                format!("must be of SCS's kinds, in its order: {order}"),
            ));
        }

        let mut arrays = Arrays::new();
        insert_matrix(&mut arrays, "A", a);
        arrays.insert("b", b);
        arrays.insert("c", c);
        if let Some(p) = p {
            insert_matrix(&mut arrays, "P", p);
        }
        for kind in cones.chunk_by(|a, b| a.scs_rank() == b.scs_rank()) {
            insert_cones(&mut arrays, kind);
        }
        arrays.insert("sense", self.sense);
        arrays.insert("offset", self.offset);
        Ok(arrays)
    }
}

/// Describes cones of one kind.
fn insert_cones(arrays: &mut Arrays, kind: &[Cone]) {
    let size = |cone: &Cone| match cone {
        Cone::Semidefinite(order) | Cone::ComplexSemidefinite(order) => *order,
        _ => cone.rows(),
    };
    let exponent = |cone: &Cone| match cone {
        Cone::Power(alpha) => Some(*alpha),
        Cone::DualPower(alpha) => Some(-alpha),
        _ => None,
    };

    let sizes: Vec<usize> = kind.iter().map(size).collect();
    match &kind[0] {
        Cone::Zero(_) => arrays.insert("cone_z", sizes.iter().sum::<usize>()),
        Cone::Nonnegative(_) => arrays.insert("cone_l", sizes.iter().sum::<usize>()),
        Cone::Box { lower, upper } => {
            arrays.insert("cone_bl", lower.clone());
            arrays.insert("cone_bu", upper.clone());
        }
        Cone::SecondOrder(_) => arrays.insert("cone_q", &sizes[..]),
        Cone::Semidefinite(_) => arrays.insert("cone_s", &sizes[..]),
        Cone::ComplexSemidefinite(_) => arrays.insert("cone_cs", &sizes[..]),
        Cone::Exponential => arrays.insert("cone_ep", kind.len()),
        Cone::DualExponential => arrays.insert("cone_ed", kind.len()),
        _ => arrays.insert("cone_p", kind.iter().filter_map(exponent).collect::<Vec<_>>()),
    }
}

/// One finite number, or the default if the array is absent.
fn read_scalar(arrays: &Arrays, name: &str, default: f64) -> Result<f64, Error> {
    if arrays.get(name).is_none() {
        return Ok(default);
    }
    match *arrays.reals(name)? {
        [value] if value.is_finite() => Ok(value),
        _ => Err(Error::in_field(name, "must be one finite number")),
    }
}

/// The cones that the arrays `cone_*` describe, in SCS's order. An absent array is an empty one.
fn read_cones(arrays: &Arrays) -> Result<Vec<Cone>, Error> {
    const KINDS: [&str; 12] = ["z", "f", "l", "bl", "bu", "bsize", "q", "s", "cs", "ep", "ed", "p"];
    if let Some((name, _)) = arrays
        .iter()
        .find(|(name, _)| name.strip_prefix("cone_").is_some_and(|kind| !KINDS.contains(&kind)))
    {
        return Err(Error::in_field(
            name,
            format!("is an unknown cone; the kinds are {}", KINDS.join(", ")),
        ));
    }

    let sizes = |name: &str| -> Result<Vec<usize>, Error> {
        let sizes = arrays.get(name).map_or(Ok(Vec::new()), |_| arrays.counts(name))?;
        sizes.iter().try_fold(0, |sum, size| within_limit(sum + size))?;
        Ok(sizes.into_iter().filter(|size| *size > 0).collect())
    };
    let reals = |name: &str| {
        arrays.get(name).map_or(Ok(Vec::new()), |_| arrays.reals(name).map(Into::into))
    };

    // `f` is the older name of `z`, and SCS adds the two.
    let mut cones: Vec<Cone> =
        [sizes("cone_z")?, sizes("cone_f")?].concat().into_iter().map(Cone::Zero).collect();
    cones.extend(sizes("cone_l")?.into_iter().map(Cone::Nonnegative));

    let lower = reals("cone_bl")?;
    let upper = reals("cone_bu")?;
    let box_rows = sizes("cone_bsize")?.first().copied();
    if box_rows.is_some_and(|rows| rows != lower.len() + 1) {
        let rule = format!("must be {}, one more than the length of cone_bl", lower.len() + 1);
        return Err(Error::in_field("cone_bsize", rule));
    }
    if !lower.is_empty() || !upper.is_empty() || box_rows.is_some() {
        cones.push(Cone::Box { lower, upper });
    }

    cones.extend(sizes("cone_q")?.into_iter().map(Cone::SecondOrder));
    cones.extend(sizes("cone_s")?.into_iter().map(Cone::Semidefinite));
    cones.extend(sizes("cone_cs")?.into_iter().map(Cone::ComplexSemidefinite));
    cones.extend(std::iter::repeat_n(Cone::Exponential, sizes("cone_ep")?.iter().sum()));
    cones.extend(std::iter::repeat_n(Cone::DualExponential, sizes("cone_ed")?.iter().sum()));
    cones.extend(
        reals("cone_p")?
            .into_iter()
            .map(|alpha| if alpha < 0.0 { Cone::DualPower(-alpha) } else { Cone::Power(alpha) }),
    );
    Ok(cones)
}

/// A CSC matrix, whose rows may be unsorted or repeated as SciPy allows.
fn read_matrix(arrays: &Arrays, name: &str, shape: (usize, usize)) -> Result<CsMat<f64>, Error> {
    let [data, indices, indptr] =
        ["data", "indices", "indptr"].map(|part| format!("{name}_{part}"));
    let values = arrays.reals(&data)?;
    let rows = arrays.counts(&indices)?;
    let starts = arrays.counts(&indptr)?;
    let (height, width) = shape;

    if starts.len() != width + 1
        || starts[0] != 0
        || !starts.is_sorted()
        || starts[width] != values.len()
    {
        let rule = format!(
            "must have {} entries, one more than c, that rise from 0 to the length of {data}",
            width + 1
        );
        return Err(Error::in_field(&indptr, rule));
    }
    if rows.len() != values.len() || rows.iter().any(|row| *row >= height) {
        return Err(Error::in_field(
            &indices,
            format!("must be as long as {data}, with rows counted from 0 and below {}", height),
        ));
    }

    // Going through triplets sorts the rows and adds up those that are repeated.
    CsMat::try_new_csc(shape, starts, rows, values.into_owned()).or_else(
        |(starts, rows, values, _)| {
            let cols = starts
                .windows(2)
                .enumerate()
                .flat_map(|(col, span)| std::iter::repeat_n(col, span[1] - span[0]));
            Ok(TriMat::from_triplets(shape, rows, cols.collect(), values).to_csc())
        },
    )
}

/// `P` as its upper triangle, given that or the whole symmetric matrix.
pub(super) fn upper_triangle(p: CsMat<f64>) -> Result<CsMat<f64>, Error> {
    if p.iter().all(|(_, (row, col))| row <= col) {
        return Ok(p);
    }

    let largest = conecast_linalg::vector::max_abs(p.data());
    let mut upper = TriMat::new(p.shape());
    for (value, (row, col)) in p.iter() {
        if (value - p.get(col, row).unwrap_or(&0.0)).abs() > SYMMETRY_TOLERANCE * largest {
            return Err(Error::in_field(
                "P",
                format!(
                    "is not symmetric at [{row}, {col}]; give the whole matrix or its upper triangle"
                ),
            ));
        }
        if row <= col {
            upper.add_triplet(row, col, *value);
        }
    }
    Ok(upper.to_csc())
}
