//! The cone solver on programs with planted answers, and across updates.

use conecast::solver::{Cone, Limit, Program, Settings, Solution, Solver, Start, Status};
use conecast::sprs::CsMat;
use conecast_workspace::for_seeds;
use conecast_workspace::networks::rng;
use conecast_workspace::programs::{infeasible, solvable, unbounded};
use conecast_workspace::referee::program_error;
use rand::RngExt;

const TOLERANCE: f64 = 1e-6;

fn solver(program: &Program) -> Solver {
    let mut settings = Settings::default();
    settings.tolerance = TOLERANCE;
    Solver::new(program.clone(), settings).unwrap()
}

fn proven(program: &Program, expected: Status) -> Solution {
    let solution = solver(program).solve().unwrap().clone();
    assert_eq!(solution.status, expected);
    let (error, audited) = (
        program_error(program, &solution),
        program.audit(expected, &solution.x, &solution.y, &solution.s),
    );
    assert!(error <= TOLERANCE * 1.001 && audited.unwrap() <= TOLERANCE * 1.001, "{error}");
    solution
}

#[test]
fn planted_solutions_are_found() {
    for_seeds(300, |rng| {
        let (program, value) = solvable(rng);
        assert!(
            (proven(&program, Status::Solved).objective - value).abs()
                <= 10.0 * TOLERANCE * (1.0 + value.abs())
        );
    });
}

#[test]
fn planted_certificates_are_found() {
    for_seeds(200, |rng| {
        proven(&infeasible(rng), Status::Infeasible);
        proven(&unbounded(rng), Status::Unbounded);
    });
}

#[test]
fn no_scaling_of_b_or_c_changes_a_verdict() {
    for_seeds(100, |rng| {
        let (mut feasible, value) = solvable(rng);
        let [size, cost] = [(); 2].map(|()| 10f64.powi(rng.random_range(-10..=10)));
        feasible.p.iter_mut().for_each(|p| p.scale(cost / size));
        for (mut program, status) in [
            (feasible, Status::Solved),
            (infeasible(rng), Status::Infeasible),
            (unbounded(rng), Status::Unbounded),
        ] {
            program.b.iter_mut().for_each(|b| *b *= size);
            program.c.iter_mut().for_each(|c| *c *= cost);
            let mut solver = solver(&program);
            let solution = solver.solve().unwrap();
            assert_eq!(solution.status, status, "b × {size:e}, c × {cost:e}");
            assert!(
                status != Status::Solved
                    || (solution.objective / (size * cost) - value).abs()
                        <= 10.0 * TOLERANCE * (1.0 + value.abs())
            );
        }
    });
}

#[test]
fn a_zero_objective_changes_no_verdict() {
    for_seeds(50, |rng| {
        for (mut program, status) in
            [(solvable(rng).0, Status::Solved), (infeasible(rng), Status::Infeasible)]
        {
            program.c.fill(0.0);
            proven(&program, status);
        }
    });
}

#[test]
fn updating_in_place_equals_setting_up_afresh() {
    for_seeds(40, |rng| {
        let (program, _) = solvable(rng);
        let mut zeroed = program.clone();
        zeroed.p.iter_mut().chain([&mut zeroed.a]).for_each(|matrix| matrix.scale(0.0));
        zeroed.b.reverse();
        zeroed.c.fill(1.0);
        let mut updated = solver(&zeroed);
        updated.settings_mut().max_iterations = 50;
        updated.solve().unwrap();
        updated.settings_mut().max_iterations = Settings::default().max_iterations;
        program.p.iter().for_each(|p| updated.update_p(p.data()).unwrap());
        updated.update_a(program.a.data()).unwrap();
        updated.update_b(&program.b).unwrap();
        updated.update_c(&program.c).unwrap();
        let (found, expected) =
            (updated.solve().unwrap().clone(), proven(&program, Status::Solved));
        assert_eq!(
            (found.x, found.y, found.iterations),
            (expected.x, expected.y, expected.iterations)
        );
    });
}

#[test]
fn a_warm_solve_is_quick_and_refactors_only_for_a_new_matrix() {
    let (mut program, _) = solvable(&mut rng(3));
    let mut solver = solver(&program);
    let cold = solver.solve().unwrap().clone();
    solver.settings_mut().adaptive = false;
    assert!(
        solver.solve_from(Start::Point { x: &cold.x, y: &cold.y, s: &cold.s }).unwrap().iterations
            < cold.iterations
    );
    program.b.iter_mut().chain(&mut program.c).for_each(|entry| *entry *= 1.01);
    solver.update_b(&program.b).unwrap();
    solver.update_c(&program.c).unwrap();
    let warm = solver.solve_from(Start::Last).unwrap();
    assert!(warm.factorisations == 0 && program_error(&program, warm) <= TOLERANCE * 1.001);
    solver.update_a(program.a.data()).unwrap();
    assert_eq!(solver.solve_from(Start::Last).unwrap().factorisations, 1);
}

#[test]
fn a_bad_start_is_refused_and_a_missing_one_does_no_harm() {
    let program = infeasible(&mut rng(1));
    let mut solver = solver(&program);
    let certificate = solver.solve_from(Start::Last).unwrap().clone();
    assert_eq!(solver.solve_from(Start::Last).unwrap().status, Status::Infeasible);
    let Solution { x, y, s, .. } = &certificate;
    assert!(
        solver
            .solve_from(Start::Point { x, y, s })
            .unwrap_err()
            .to_string()
            .starts_with("start x: entry 0 is NaN")
    );
    assert!(solver.solve_from(Start::Point { x: &[], y, s }).is_err());
}

#[test]
fn a_limit_returns_the_best_point() {
    let (program, _) = solvable(&mut rng(5));
    let mut solver = solver(&program);
    (solver.settings_mut().max_iterations, solver.settings_mut().tolerance) = (33, 1e-15);
    let solution = solver.solve().unwrap();
    assert_eq!((solution.status, solution.iterations), (Status::Undecided(Limit::Iterations), 33));
    assert!(program_error(&program, solution) < 0.5);
}

fn unconstrained(p: [f64; 3]) -> Program {
    let p = CsMat::new_csc((2, 2), vec![0, 1, 3], vec![0, 0, 1], p.to_vec());
    Program::new(CsMat::zero((0, 2)), vec![], vec![1.0, -1.0], vec![]).with_quadratic(p)
}

#[test]
fn a_program_may_have_no_constraints() {
    assert!((proven(&unconstrained([2.0, 1.0, 2.0]), Status::Solved).objective + 1.0).abs() < 1e-5);
    proven(&unconstrained([1.0, 1.0, 1.0]), Status::Unbounded);
}

#[test]
fn malformed_programs_are_refused_by_name() {
    let message =
        |program: Program| Solver::new(program, Settings::default()).err().unwrap().to_string();
    assert!(message(unconstrained([1.0, 2.0, 1.0])).starts_with("P: is not positive semidefinite"));
    assert!(solver(&unconstrained([1.0, 0.0, 1.0])).update_p(&[1.0, 0.0, -1.0]).is_err());
    let one = |value: f64, b: f64, cone: Cone| {
        Program::new(
            CsMat::new_csc((3, 1), vec![0, 1], vec![2], vec![value]),
            vec![b; 3],
            vec![0.0],
            vec![cone],
        )
    };
    assert!(message(one(f64::NAN, 0.0, Cone::Zero(3))).starts_with("A: entry (2, 0) is NaN"));
    assert!(message(one(1.0, f64::INFINITY, Cone::Zero(3))).starts_with("b: entry 0 is inf"));
    assert!(message(one(1.0, 0.0, Cone::Zero(2))).starts_with("cones: cover 2 rows"));
    assert!(message(one(1.0, 0.0, Cone::Power(1.5))).starts_with("cones: cone 0 (power)"));
}

#[test]
fn a_factorisation_that_overflows_is_an_error() {
    let (mut program, _) = solvable(&mut rng(2));
    let mut solver = solver(&program);
    solver.solve().unwrap();
    program.a.scale(1e300);
    solver.update_a(program.a.data()).unwrap();
    assert_eq!(solver.solve_from(Start::Last).err(), Some(conecast::solver::Error::Factorisation));
}

/// The relaxation of the largest cut of a ring, whose optimum is known. Its dual matrix has rank
/// two, or one for an even ring, so the projection follows a subspace.
#[test]
fn a_large_semidefinite_program_of_low_rank_ends_in_its_cone() {
    for (order, cone) in [(91, Cone::Semidefinite(91)), (80, Cone::ComplexSemidefinite(80))] {
        let parts = 1 + usize::from(cone.rows() == order * order);
        let diagonal: Vec<usize> =
            (0..order).map(|col| col + parts * col * (2 * order - col - 1) / 2).collect();
        let mut b = vec![0.0; cone.rows()];
        diagonal[..order - 1].iter().for_each(|row| b[row + 1] = 2f64.sqrt());
        b[1 + parts * (order - 2)] = 2f64.sqrt();
        let a = CsMat::new_csc(
            (cone.rows(), order),
            (0..=order).collect(),
            diagonal,
            vec![-1.0; order],
        );
        let solution = proven(&Program::new(a, b, vec![1.0; order], vec![cone]), Status::Solved);
        let expected =
            2.0 * order as f64 * ((order % 2) as f64 * std::f64::consts::PI / order as f64).cos();
        assert!((solution.objective / expected - 1.0).abs() < 1e-5);
    }
}

fn inequalities(rows: &[Vec<f64>], b: Vec<f64>, c: Vec<f64>) -> Program {
    let mut a = conecast::sprs::TriMat::new((rows.len(), c.len()));
    for (row, values) in rows.iter().enumerate() {
        values
            .iter()
            .enumerate()
            .filter(|entry| *entry.1 != 0.0)
            .for_each(|(col, value)| a.add_triplet(row, col, *value));
    }
    Program::new(a.to_csc(), b, c, vec![Cone::Nonnegative(rows.len())])
}

#[test]
fn an_optimum_that_is_far_away_gets_no_certificate() {
    let unit =
        |at: usize, value: f64| (0..25).map(|col| value * f64::from(col == at)).collect::<Vec<_>>();
    let doubling = |at: usize| {
        (0..25).map(|col| 2.0 * f64::from(col + 1 == at) - f64::from(col == at)).collect()
    };
    let chain =
        inequalities(&(0..25).map(doubling).collect::<Vec<_>>(), unit(0, -1.0), unit(24, 1.0));
    let tower = Program::new(
        CsMat::new_csc((3, 1), vec![0, 1], vec![2], vec![-1.0]),
        vec![22.0, 1.0, 0.0],
        vec![1.0],
        vec![Cone::Exponential],
    );
    let bowl = |p: f64, c: f64| {
        inequalities(&[vec![-1.0]], vec![0.0], vec![-c]).with_quadratic(CsMat::new_csc(
            (1, 1),
            vec![0, 1],
            vec![0],
            vec![p],
        ))
    };
    for (program, optimum) in [
        (chain, 2f64.powi(24)),
        (tower, 22f64.exp()),
        (bowl(1e-8, 1.0), -5e7),
        (bowl(1e-10, 1e-10), -5e-11),
    ] {
        let mut solver = solver(&program);
        let Solution { status, objective, .. } = solver.solve().unwrap();
        assert!(
            *status == Status::Solved && (objective / optimum - 1.0).abs() < 10.0 * TOLERANCE,
            "{optimum}: {status:?} {objective}"
        );
    }
}

#[test]
fn a_large_row_hides_no_small_one() {
    let rows = [vec![1.0, 0.0], vec![-1.0, 0.0], vec![0.0, 1.0]];
    proven(&inequalities(&rows, vec![0.0, -1.0, 1e6], vec![0.0, -1.0]), Status::Infeasible);
    assert!(
        (proven(&inequalities(&rows, vec![1e20, -1.0, 0.0], vec![1.0, 0.0]), Status::Solved)
            .objective
            - 1.0)
            .abs()
            < 10.0 * TOLERANCE
    );
}
