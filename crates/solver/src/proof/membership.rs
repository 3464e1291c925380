//! How far a given vector is from its cones. The methods' own points are always inside.

use conecast_linalg::vector::{largest, max_abs};

use super::sizes::{Side, lift};
use super::solution::Floors;
use super::{Candidate, Examiner, Problem};
use crate::cones::{Cones, with_rows};
use crate::operator::Operator;
use crate::{Cone, Status};

/// The floor of a certificate's entries, as a share of the largest.
const CERTIFICATE_FLOOR: f64 = 1e-6;

/// The least step, in units of `sizes`, that takes a point into the exponential cone or its dual.
fn exponential_distance(point: &[f64], sizes: &[f64], side: Side) -> f64 {
    let inside = |step: f64| {
        let [x, y, z] = [point[0] - step * sizes[0], point[1], point[2] + step * sizes[2]];
        let (x, y) = match side {
            Side::Primal => (x, (y + step * sizes[1]).max(0.0)),
            Side::Dual => (x - y - step * sizes[1], -x),
        };
        // The cone widens with y at first, and then narrows again.
        let fits = |y: f64| y > 0.0 && x <= y * (z / y).ln() || y == 0.0 && x <= 0.0 && z >= 0.0;
        let reach = step * sizes[usize::from(side == Side::Primal)];
        y >= 0.0 && (fits(y) || fits((y - 2.0 * reach).max(0.0)))
    };
    let steps = (0..=120).map(|halving| 0.5f64.powf(60.0 - 0.5 * f64::from(halving)));
    [0.0].into_iter().chain(steps).find(|step| inside(*step)).unwrap_or(1.0)
}

/// The largest move of an entry to reach its cone, over its size. `sizes` must be lifted.
fn distance(cones: &[Cone], side: Side, point: &[f64], sizes: &[f64]) -> f64 {
    // Dividing by these sizes keeps each cone, so the projection may be made after it.
    let mut keeping = vec![0.0; point.len()];
    let mut worst = 0.0;
    for (cone, rows) in with_rows(cones) {
        let (sizes, keeping) = (&sizes[rows.clone()], &mut keeping[rows.clone()]);
        match cone {
            Cone::Exponential => {
                worst = largest([worst, exponential_distance(&point[rows], sizes, side)]);
                keeping.fill(f64::INFINITY);
            }
            Cone::RotatedSecondOrder(_) | Cone::Power(_) => {
                keeping[..2].copy_from_slice(&sizes[..2])
            }
            Cone::Semidefinite(_) | Cone::ComplexSemidefinite(_) => {
                let diagonal = crate::cones::packed_columns(cone).map(|column| column.start);
                diagonal.for_each(|entry| keeping[entry] = sizes[entry]);
            }
            _ => keeping.copy_from_slice(sizes),
        }
    }
    lift(cones, side, &mut keeping);

    let scaled: Vec<f64> = point.iter().zip(&keeping).map(|(entry, size)| entry / size).collect();
    let mut nearest = scaled.clone();
    let duals =
        cones.iter().map(|cone| if side == Side::Dual { cone.clone() } else { cone.dual() });
    Cones::new(duals.collect()).project_dual(&mut nearest, &vec![1.0; point.len()]);
    largest(nearest.iter().zip(&scaled).map(|(nearest, entry)| nearest - entry).chain([worst]))
}

fn own_distance(cones: &[Cone], side: Side, point: &[f64], floor: f64) -> f64 {
    let mut sizes: Vec<f64> = point.iter().map(|entry| entry.abs() + floor).collect();
    lift(cones, side, &mut sizes);
    distance(cones, side, point, &sizes)
}

impl Examiner {
    /// The worst relative error in what a point asserts under `status`, its cones included.
    pub fn audit(
        &mut self,
        matrices: &mut dyn Operator,
        problem: Problem,
        candidate: Candidate,
        status: Status,
    ) -> f64 {
        let (cones, point) = (problem.cones, candidate.point);
        let certificate = |side: Side, vector: &[f64], size: f64| {
            own_distance(cones, side, vector, (CERTIFICATE_FLOOR * size).max(f64::MIN_POSITIVE))
        };
        let worst = match status {
            Status::Infeasible => largest([
                self.farkas_error(matrices, problem, candidate, 1.0),
                certificate(Side::Dual, &point.y, max_abs(&point.y)),
            ]),
            Status::Unbounded => largest([
                self.ray_error(matrices, problem, candidate, 1.0),
                certificate(Side::Primal, &point.s, max_abs(&point.x)),
            ]),
            _ => {
                let equations = self.errors(matrices, problem, candidate, f64::INFINITY).worst();
                let floors = Floors::of(problem, candidate);
                self.terms.ax.iter_mut().for_each(|terms| *terms += floors.primal);
                let slacks = distance(cones, Side::Primal, &point.s, &self.terms.ax);
                largest([equations, slacks, own_distance(cones, Side::Dual, &point.y, floors.dual)])
            }
        };
        if worst.is_nan() { f64::INFINITY } else { worst }
    }
}
