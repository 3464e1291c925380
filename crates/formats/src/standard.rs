//! A cone program as named arrays, in SCS's convention and cone order.

use conecast_solver::{Cone, Program};
use sprs::CsMat;

use crate::{Arrays, Error};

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

    /// The arrays that `scs.SCS` takes. The cones must be in its order.
    pub fn into_arrays(self) -> Result<Arrays, Error> {
        let Program { p, a, b, c, cones, .. } = self.program;
        let mut arrays = Arrays::new();
        insert_matrix(&mut arrays, "A", a);
        arrays.insert("b", b);
        arrays.insert("c", c);
        p.into_iter().for_each(|p| insert_matrix(&mut arrays, "P", p));
        for kind in cones.chunk_by(|a, b| std::mem::discriminant(a) == std::mem::discriminant(b)) {
            let rows: Vec<usize> = kind.iter().map(Cone::rows).collect();
            match kind[0] {
                Cone::Zero(_) => arrays.insert("cone_z", rows.iter().sum::<usize>()),
                Cone::Nonnegative(_) => arrays.insert("cone_l", rows.iter().sum::<usize>()),
                _ => arrays.insert("cone_q", &rows[..]),
            }
        }
        arrays.insert("sense", self.sense);
        arrays.insert("offset", self.offset);
        Ok(arrays)
    }
}
