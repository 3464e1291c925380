//! Checks a stored solution or certificate against its program, without solving.

use conecast_linalg::vector::dot;

use crate::error::{Error, check_array};
use crate::natural::{Conversion, Data};
use crate::operator::{Operator, Point, Products};
use crate::proof::{Candidate, Examiner};
use crate::{Program, Status};

impl Program {
    /// The worst relative error in what `x`, `y` and `s` assert under `status`: residuals, gap and
    /// distance from the cones. A vector that the status does not use is ignored.
    ///
    /// The error does not depend on the units of any variable, any cone or the objective: each
    /// entry is compared with its own terms. It is infinite if a certificate has no margin.
    pub fn audit(&self, status: Status, x: &[f64], y: &[f64], s: &[f64]) -> Result<f64, Error> {
        self.validate()?;
        let data = Data::new(self);
        let mut given = data.origin();
        if status != Status::Infeasible {
            check_array("x", x, given.x.len())?;
            given.x.copy_from_slice(x);
        }
        if status != Status::Unbounded {
            check_array("y", y, given.y.len())?;
            given.y.copy_from_slice(y);
        }
        if status != Status::Infeasible {
            check_array("s", s, given.s.len())?;
            given.s.copy_from_slice(s);
        }

        let (mut conversion, mut natural) = Conversion::new(data);
        conversion.load(&mut natural, false);
        let (error, point) = audit_in_units(status, &given, &conversion, &natural);

        // Where the data alone misled, the solver took its units from a point, and so does this.
        if status == Status::Solved && conversion.recentre(&mut natural, &point) {
            return Ok(error.min(audit_in_units(status, &given, &conversion, &natural).0));
        }
        Ok(error)
    }
}

/// The error, and the point in natural units.
fn audit_in_units(
    status: Status,
    given: &Point,
    conversion: &Conversion,
    natural: &Data,
) -> (f64, Point) {
    let (n, m, mut matrices) = (natural.c.len(), natural.b.len(), &natural.matrices);
    let tau = if matches!(status, Status::Infeasible | Status::Unbounded) { 0.0 } else { 1.0 };
    let (mut point, mut products) = (natural.origin(), Products::new(n, m));
    conversion.to_natural(given, &mut point);
    restore_rotated(conversion, natural, tau, &mut point);

    matrices.multiply(&point.x, &point.y, &mut products);
    let candidate = Candidate { point: &point, tau, products: &products };
    (Examiner::new(n, m).audit(&mut matrices, natural.problem(), candidate, status), point)
}

/// The smaller of a rotated cone's `p` and `q`, and the values that round to what was given.
struct LostDigits {
    row: usize,
    least: f64,
    most: f64,
}

impl LostDigits {
    /// `units` turn the pair from the user's units into natural ones.
    fn of(vector: &[f64], first: usize, units: [f64; 2]) -> Self {
        let sizes = [0, 1].map(|at| (vector[first + at] / units[at]).abs());
        let small = usize::from(sizes[1] < sizes[0]);
        let (row, rounding) = (first + small, 8.0 * f64::EPSILON * sizes[1 - small] * units[small]);
        Self { row, least: vector[row] - rounding, most: vector[row] + rounding }
    }

    fn set(&self, vector: &mut [f64], wanted: f64) {
        if wanted.is_finite() {
            vector[self.row] = wanted.max(self.least).min(self.most);
        }
    }
}

/// Where `p` and `q` of a rotated cone differ by many orders, the user's `p + q` and `p − q` keep
/// few digits of the smaller. Within that rounding, this gives it the value that fits best.
fn restore_rotated(conversion: &Conversion, natural: &Data, tau: f64, point: &mut Point) {
    let (mut matrices, mut products) =
        (&natural.matrices, Products::new(point.x.len(), point.y.len()));
    matrices.multiply(&point.x, &point.y, &mut products);

    // A slack follows from its row. A multiplier is first put on the boundary of its cone.
    let mut lost = Vec::new();
    for (rows, units) in conversion.rotated_cones() {
        let slack = LostDigits::of(&point.s, rows.start, units);
        slack.set(&mut point.s, tau * natural.b[slack.row] - products.ax[slack.row]);

        let dual = LostDigits::of(&point.y, rows.start, [1.0 / units[0], 1.0 / units[1]]);
        let (larger, tail) =
            (point.y[2 * rows.start + 1 - dual.row], &point.y[rows.start + 2..rows.end]);
        let boundary = 0.5 * dot(tail, tail) / larger;
        dual.set(&mut point.y, boundary);
        lost.push(dual);
    }

    // Then it moves inwards, if that lowers the dual residual.
    matrices.multiply(&point.x, &point.y, &mut products);
    let (mut slopes, mut curvatures) = (vec![0.0; point.y.len()], vec![0.0; point.y.len()]);
    matrices.a.for_entries(|_, row, col, value| {
        slopes[row] += value * (products.aty[col] + tau * (products.px[col] + natural.c[col]));
        curvatures[row] += value * value;
    });
    for dual in lost {
        let wanted = point.y[dual.row] + (-slopes[dual.row] / curvatures[dual.row]).max(0.0);
        dual.set(&mut point.y, wanted);
    }
}
