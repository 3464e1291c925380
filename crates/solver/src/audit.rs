//! Checks a stored solution or certificate against its program, without solving.

use crate::error::{Error, check_array};
use crate::natural::{Conversion, Data};
use crate::operator::{Operator, Products};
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
        let tau = if matches!(status, Status::Infeasible | Status::Unbounded) { 0.0 } else { 1.0 };
        let mut point = natural.origin();
        conversion.to_natural(&given, tau, &natural, &mut point);

        let (n, m, mut matrices) = (natural.c.len(), natural.b.len(), &natural.matrices);
        let mut products = Products::new(n, m);
        matrices.multiply(&point.x, &point.y, &mut products);
        let candidate = Candidate { point: &point, tau, products: &products };
        Ok(Examiner::new(n, m).audit(&mut matrices, natural.problem(), candidate, status))
    }
}
