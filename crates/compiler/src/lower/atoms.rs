//! Each atom as new variables and cones: the Smith form.

use conecast_solver::Cone;

use super::Lowering;
use super::affine::Affine;
use crate::expr::atoms::Atom;

impl Lowering<'_> {
    pub(super) fn atom(&mut self, atom: Atom, args: &[&Affine]) -> Affine {
        match atom {
            Atom::Norm => {
                let bound = self.auxiliary(1);
                let rows = self.cone(Cone::SecondOrder(1 + args[0].rows.len()));
                rows.append(&bound.rows);
                rows.append(&args[0].rows);
                bound
            }
        }
    }
}
