//! Clarabel, as an independent solver of the same programs.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use conecast::solver::{Cone, Program};
use conecast::sprs::CsMat;

fn matrix(matrix: &CsMat<f64>) -> CscMatrix {
    let (starts, rows, values) = matrix.clone().into_raw_storage();
    CscMatrix::new(matrix.rows(), matrix.cols(), starts, rows, values)
}

/// The optimal value: +∞ if infeasible, −∞ if unbounded, NaN if Clarabel cannot tell.
pub fn optimum(program: &Program) -> f64 {
    let n = program.c.len();
    let p = program.p.as_ref().map_or(CscMatrix::zeros((n, n)), matrix);
    let cone = |cone: &Cone| match *cone {
        Cone::Zero(rows) => SupportedConeT::ZeroConeT(rows),
        Cone::Nonnegative(rows) => SupportedConeT::NonnegativeConeT(rows),
        Cone::SecondOrder(rows) => SupportedConeT::SecondOrderConeT(rows),
        Cone::Exponential => SupportedConeT::ExponentialConeT(),
        Cone::Power(alpha) => SupportedConeT::PowerConeT(alpha),
        _ => panic!("this build of Clarabel has no {} cone", cone.kind()),
    };
    let cones: Vec<_> = program.cones.iter().map(cone).collect();
    let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
    let mut solver =
        DefaultSolver::new(&p, &program.c, &matrix(&program.a), &program.b, &cones, settings)
            .expect("a valid program");
    solver.solve();
    match solver.solution.status {
        SolverStatus::Solved | SolverStatus::AlmostSolved => solver.solution.obj_val,
        SolverStatus::PrimalInfeasible => f64::INFINITY,
        SolverStatus::DualInfeasible => f64::NEG_INFINITY,
        _ => f64::NAN,
    }
}
