//! Checks a stored solution or certificate against its program, without solving.

use conecast_linalg::vector::{dot, largest, max_abs};

use crate::cones::Cones;
use crate::error::{Error, check_array};
use crate::residuals::{Residuals, Yardstick};
use crate::system::Products;
use crate::system::sparse::multiply;
use crate::{Cone, Program, Solution, Status};

/// The distance from a point to the duals of `cones`, relative to the point's size.
fn distance_to_duals(cones: Vec<Cone>, point: &[f64]) -> f64 {
    let mut nearest = point.to_vec();
    Cones::new(cones).project_dual(&mut nearest, &vec![1.0; point.len()]);
    largest(nearest.iter().zip(point).map(|(nearest, point)| nearest - point))
        / max_abs(point).max(f64::MIN_POSITIVE)
}

impl Program {
    /// The worst relative error in what `x`, `y` and `s` assert under `status`: residuals, gap and
    /// distance from the cones. A vector that the status does not use is ignored.
    ///
    /// A certificate's residual is relative to its margin, times the size of `b` or `c` over that
    /// of `A` where that is above one. The error is infinite if the certificate has no margin.
    pub fn audit(&self, status: Status, x: &[f64], y: &[f64], s: &[f64]) -> Result<f64, Error> {
        self.validate()?;
        let mut point = Solution::blank(self.c.len(), self.b.len());
        let used = [
            status != Status::Infeasible,
            status != Status::Unbounded,
            status != Status::Infeasible,
        ];
        for ((name, given, stored), used) in
            [("x", x, &mut point.x), ("y", y, &mut point.y), ("s", s, &mut point.s)]
                .into_iter()
                .zip(used)
        {
            if used {
                check_array(name, given, stored.len())?;
                stored.copy_from_slice(given);
            }
        }
        let mut products = Products::new(self.c.len(), self.b.len());
        multiply(self.p.as_ref(), &self.a, &point.x, &point.y, &mut products);
        let residuals =
            Residuals::measure(&point, 1.0, &mut products, &Yardstick { b: &self.b, c: &self.c });
        let per_margin = |residual: f64, data: &[f64], vector: &[f64]| {
            let reach = (max_abs(data) / max_abs(self.a.data())).clamp(1.0, f64::MAX);
            if dot(data, vector) < 0.0 {
                residual * reach / -dot(data, vector)
            } else {
                f64::INFINITY
            }
        };
        let equations = match status {
            Status::Infeasible => per_margin(max_abs(&products.aty), &self.b, &point.y),
            Status::Unbounded => {
                per_margin(max_abs(&products.ax).max(max_abs(&products.px)), &self.c, &point.x)
            }
            _ => residuals.worst(),
        };
        let duals = self.cones.iter().map(Cone::dual).collect();
        Ok(largest([
            equations,
            distance_to_duals(self.cones.clone(), &point.y),
            distance_to_duals(duals, &point.s),
        ]))
    }
}
