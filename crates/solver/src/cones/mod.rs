//! The cones. To the iteration, a cone is only a projection.

mod boxed;
mod cone;
mod exponential;
mod power;
pub(crate) mod root;
mod second_order;
mod semidefinite;

use std::ops::Range;

use conecast_linalg::vector::scale;
use conecast_linalg::{Complex64, spans};

pub use self::cone::Cone;
pub(crate) use self::cone::validate;
use self::semidefinite::Semidefinite;

/// The product of a program's cones, with the memory to project onto it.
pub(crate) struct Cones {
    cones: Vec<Cone>,
    /// Each cone's last root, from which the next projection starts.
    roots: Vec<f64>,
    real: Semidefinite<f64>,
    complex: Semidefinite<Complex64>,
    threads: usize,
}

/// Each cone with its rows.
pub(crate) fn with_rows(cones: &[Cone]) -> impl Iterator<Item = (&Cone, Range<usize>)> {
    cones.iter().zip(spans(cones.iter().map(Cone::rows)))
}

/// The rows of each column of a semidefinite cone's packed matrix. The diagonal entry is first.
pub(crate) fn packed_columns(cone: &Cone) -> impl Iterator<Item = Range<usize>> + use<> {
    let (order, parts) = match *cone {
        Cone::Semidefinite(order) | Cone::ComplexSemidefinite(order) => (order, cone.parts()),
        _ => (0, 1),
    };
    let start = move |col: usize| col + parts * col * (2 * order - col - 1) / 2;
    (0..order).map(move |col| start(col)..start(col) + 1 + parts * (order - col - 1))
}

type Point = [f64; 3];

/// Projects onto a three-dimensional cone or its dual, given the split into cone and polar.
fn project_triple(point: &mut [f64], dual: bool, split: impl FnOnce(Point) -> (Point, Point)) {
    let sign = if dual { -1.0 } else { 1.0 };
    let (cone, polar) = split([0, 1, 2].map(|at| sign * point[at]));
    point.copy_from_slice(&if dual { polar.map(|entry| -entry) } else { cone });
}

impl Cones {
    pub fn new(cones: Vec<Cone>) -> Self {
        let (mut real, mut complex) = (Vec::new(), Vec::new());
        for cone in &cones {
            match *cone {
                Cone::Semidefinite(order) => real.push(order),
                Cone::ComplexSemidefinite(order) => complex.push(order),
                _ => {}
            }
        }
        let (real, complex) = (Semidefinite::new(&real), Semidefinite::new(&complex));
        Self { roots: vec![0.0; cones.len()], cones, real, complex, threads: 1 }
    }

    /// Forgets earlier projections.
    pub fn reset(&mut self, threads: usize) {
        self.roots.fill(0.0);
        self.threads = threads;
        self.make_exact();
    }

    /// A large matrix of low rank is projected approximately, from its last eigenvectors.
    /// This makes the next projection exact, and returns whether the last one was.
    pub fn make_exact(&mut self) -> bool {
        self.real.forget() & self.complex.forget()
    }

    /// Whether the last projection was exact.
    pub fn is_exact(&self) -> bool {
        self.real.is_exact() && self.complex.is_exact()
    }

    /// Each cone with its rows.
    pub fn iter(&self) -> impl Iterator<Item = (&Cone, Range<usize>)> {
        with_rows(&self.cones)
    }

    /// Projects onto the dual of the cones whose rows are multiplied by `scales`, in place.
    pub fn project_dual(&mut self, y: &mut [f64], scales: &[f64]) {
        let (rows, mut matrices) = (spans(self.cones.iter().map(Cone::rows)), [0, 0]);
        let mut next = |kind: usize| {
            matrices[kind] += 1;
            matrices[kind] - 1
        };
        for ((cone, rows), root) in self.cones.iter().zip(rows).zip(&mut self.roots) {
            let y = &mut y[rows.clone()];
            match cone {
                Cone::Zero(_) => {}
                Cone::Free(_) => y.fill(0.0),
                Cone::Nonnegative(_) => y.iter_mut().for_each(|y| *y = y.max(0.0)),
                Cone::SecondOrder(_) => second_order::project(y),
                Cone::RotatedSecondOrder(_) => second_order::project_rotated(y),
                Cone::Semidefinite(order) => self.real.project(next(0), y, *order, self.threads),
                Cone::ComplexSemidefinite(order) => {
                    self.complex.project(next(1), y, *order, self.threads)
                }
                Cone::Exponential => {
                    project_triple(y, true, |point| exponential::split(point, root))
                }
                Cone::DualExponential => {
                    project_triple(y, false, |point| exponential::split(point, root))
                }
                Cone::Power(alpha) => {
                    project_triple(y, true, |point| power::split(point, *alpha, root))
                }
                Cone::DualPower(alpha) => {
                    project_triple(y, false, |point| power::split(point, *alpha, root))
                }
                Cone::DualBox { lower, upper } => {
                    // The box itself lives in the space of `y`, whose scale is the inverse.
                    boxed::project(
                        y,
                        [lower, upper],
                        |row| scales[rows.start] / scales[rows.start + row],
                        false,
                    );
                }
                Cone::Box { lower, upper } => {
                    scale(y, -1.0);
                    boxed::project(
                        y,
                        [lower, upper],
                        |row| scales[rows.start + row] / scales[rows.start],
                        true,
                    );
                    scale(y, -1.0);
                }
            }
        }
    }
}
