//! Verdicts and values that do not depend on units, round-off or outliers.

use conecast::Complex64;
use conecast::model::{Expr, Kkt, Model, norm, sum_squares};
use conecast::solver::{Cone, Method, Program, Settings, Solver, Status};
use conecast::sprs::TriMat;
use conecast_workspace::networks::{gaussian, rng};
use conecast_workspace::programs::solvable;
use conecast_workspace::rescaled::{Case, KINDS, Outcome};

fn settings(method: Method, tolerance: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.tolerance) = (method, tolerance);
    settings
}

/// The outcomes on the first `count` seeds, each in its own units from 1e-14 to 1e14.
fn outcomes(count: u64, settings: &Settings) -> Vec<(u64, &'static str, Outcome)> {
    let outcome = |seed: u64| {
        let rng = &mut rng(seed);
        let mut case = Case::draw(rng, seed as usize % KINDS);
        case.rescale(rng, 14.0);
        (seed, case.kind, case.judge(settings).0)
    };
    (0..count).map(outcome).collect()
}

fn assert_none_wrong_and_most_proven(outcomes: &[(u64, &str, Outcome)], percent: usize) {
    let flawed: Vec<_> = outcomes.iter().filter(|case| case.2 != Outcome::Right).collect();
    assert!(!flawed.iter().any(|case| matches!(case.2, Outcome::Wrong(_))), "{flawed:?}");
    assert!(100 * (outcomes.len() - flawed.len()) >= percent * outcomes.len(), "{flawed:?}");
}

#[test]
fn any_units_give_the_verdict_and_the_value() {
    for tolerance in [1e-4, 1e-7] {
        let outcomes = outcomes(2800, &settings(Method::Auto, tolerance));
        assert_none_wrong_and_most_proven(&outcomes, 99);
        assert!(outcomes.iter().all(|case| case.2 != Outcome::Undecided));
    }
}

#[test]
fn admm_alone_is_never_wrong_in_any_units() {
    let mut settings = settings(Method::Admm, 1e-4);
    settings.max_iterations = 20_000;
    assert_none_wrong_and_most_proven(&outcomes(700, &settings), 98);
}

#[test]
fn a_change_of_units_leaves_the_iterations_as_they_were() {
    for seed in 0..50 {
        let rng = &mut rng(seed);
        let mut case = Case::draw(rng, 0);
        // The customary test, in the user's units, may ask for an iteration or two more.
        let before = case.judge(&settings(Method::Interior, 1e-6)).1;
        case.rescale(rng, 1.0);
        let after = case.judge(&settings(Method::Interior, 1e-6)).1;
        assert!(before.abs_diff(after) <= 2, "seed {seed}: {before} and {after}");
    }
}

fn program(rows: &[&[f64]], b: &[f64], c: &[f64], cones: Vec<Cone>) -> Program {
    let mut a = TriMat::new((rows.len(), c.len()));
    for (row, values) in rows.iter().enumerate() {
        let entries = values.iter().enumerate().filter(|entry| *entry.1 != 0.0);
        entries.for_each(|(col, value)| a.add_triplet(row, col, *value));
    }
    Program::new(a.to_csc(), b.to_vec(), c.to_vec(), cones)
}

/// Minimise w with ‖(aw, a)‖ ≤ t ≤ √2 aw, whose optimum is one.
fn norm_behind_its_own_variable(a: f64) -> Program {
    let rows: [&[f64]; 5] =
        [&[1.0, 0.0], &[-2f64.sqrt() * a, 1.0], &[0.0, -1.0], &[-a, 0.0], &[0.0, 0.0]];
    program(
        &rows,
        &[10.0, 0.0, 0.0, 0.0, a],
        &[1.0, 0.0],
        vec![Cone::Nonnegative(2), Cone::SecondOrder(3)],
    )
}

#[test]
fn a_norm_in_small_units_is_solved_by_each_method() {
    for method in [Method::Auto, Method::Admm, Method::Interior] {
        for unit in [1e-3, 1e-4, 1e-7, 1e-14] {
            let mut solver =
                Solver::new(norm_behind_its_own_variable(unit), settings(method, 1e-4)).unwrap();
            let solution = solver.solve().unwrap();
            assert_eq!(solution.status, Status::Solved);
            assert!((solution.objective - 1.0).abs() < 1e-3, "{method} at {unit:e}: {solution:?}");
        }
    }
}

#[test]
fn an_audit_refuses_a_point_that_is_small_only_in_the_users_units() {
    let unit = 1e-7;
    let (x, y) = ([0.0, 0.0], [0.0, 0.0, 0.0, 0.0, 0.0]);
    let error = norm_behind_its_own_variable(unit).audit(
        Status::Solved,
        &x,
        &y,
        &[10.0, 0.0, unit, 0.0, unit],
    );
    assert!(error.unwrap() > 1e-2);
}

#[test]
fn an_audit_refuses_each_spoilt_vector_in_any_units() {
    for seed in 0..200 {
        let rng = &mut rng(seed);
        let (program, value) = solvable(rng);
        let mut case = Case { kind: "planted", program, value, size: 1.0 };
        case.rescale(rng, 14.0);
        let mut solver = Solver::new(case.program.clone(), settings(Method::Auto, 1e-7)).unwrap();
        let honest = solver.solve().unwrap();

        for spoilt in 0..3 {
            let mut vectors = [honest.x.clone(), honest.y.clone(), honest.s.clone()];
            vectors[spoilt].iter_mut().for_each(|entry| *entry *= 1.5);
            let [x, y, s] = &vectors;
            let error = case.program.audit(Status::Solved, x, y, s).unwrap();
            assert!(error > 1e-4, "seed {seed}, vector {spoilt}: {error:e}");
        }
    }
}

#[test]
fn an_audit_refuses_the_certificate_of_a_far_optimum() {
    // exp(40) ≤ z is feasible. This y would be a Farkas vector but for a residual of 1e-17.
    let tower =
        program(&[&[0.0], &[0.0], &[-1.0]], &[40.0, 1.0, 0.0], &[1.0], vec![Cone::Exponential]);
    let y = [-1.0, 39.0, (-40f64).exp()];
    assert!(tower.audit(Status::Infeasible, &[], &y, &[]).unwrap() > 0.5);

    let mut solver = Solver::new(tower, settings(Method::Auto, 1e-7)).unwrap();
    assert!((solver.solve().unwrap().objective / 40f64.exp() - 1.0).abs() < 1e-5);
}

#[test]
fn round_off_in_most_of_b_does_not_set_the_units() {
    // Minimise the last of a chain x₀ = 5, xₖ = xₖ₋₁, where each link is off by round-off.
    let len = 60;
    let rows: Vec<Vec<f64>> = (0..len)
        .map(|row| (0..len).map(|col| f64::from(col == row) - f64::from(col + 1 == row)).collect())
        .collect();
    let b: Vec<f64> = (0..len).map(|row| if row == 0 { 5.0 } else { 2e-17 }).collect();
    let c: Vec<f64> = (0..len).map(|col| f64::from(col + 1 == len)).collect();
    let rows: Vec<&[f64]> = rows.iter().map(Vec::as_slice).collect();
    let mut solver =
        Solver::new(program(&rows, &b, &c, vec![Cone::Zero(len)]), settings(Method::Auto, 1e-8))
            .unwrap();
    assert!((solver.solve().unwrap().objective - 5.0).abs() < 1e-6);
}

#[test]
fn round_off_in_p_is_forgiven_but_a_concave_term_in_small_units_is_not() {
    let solve = |concave: f64, reach: f64| {
        let rows: [&[f64]; 3] = [&[-1.0, 0.0], &[0.0, 1.0], &[0.0, -1.0]];
        let p = TriMat::from_triplets((2, 2), vec![0, 1], vec![0, 1], vec![2.0, concave]).to_csc();
        let program =
            program(&rows, &[-0.1, reach, reach], &[0.0, 0.0], vec![Cone::Nonnegative(3)]);
        Solver::new(program.with_quadratic(p), settings(Method::Auto, 1e-7))?
            .solve()
            .map(|solution| solution.objective)
    };
    assert!((solve(-1e-20, 1.0).unwrap() - 0.01).abs() < 1e-8);
    assert!(
        solve(-1e-20, 1e10).unwrap_err().to_string().starts_with("P: is not positive semidefinite")
    );
}

#[test]
fn the_imaginary_part_of_a_real_trace_is_no_constraint_until_it_is_real() {
    let mut model = Model::new();
    let (x, r) = (model.hermitian_variable("X", 2), model.complex_parameter("R", 2, 2));
    model.constrain("covariance", x.semidefinite());
    model.constrain("gain", (&r * &x).trace().equals(1.0));
    model.minimise(x.trace().real());
    let mut solver = model.compile().unwrap().solver(settings(Method::Auto, 1e-8)).unwrap();

    // With a real imaginary part, X₀₀ = X₁₁.
    for (imaginary, optimum) in [(1e-17, 0.25), (1e-6, 0.4), (1e-17, 0.25), (0.0, 0.25)] {
        let r = [
            Complex64::new(4.0, imaginary),
            0.0.into(),
            0.0.into(),
            Complex64::new(1.0, -imaginary),
        ];
        solver.parameters().set_complex("R", &r).unwrap();
        let found = solver.solve().unwrap().objective();
        assert!((found - optimum).abs() < 1e-6, "{imaginary:e}: {found}");
    }
}

#[test]
fn a_structured_model_in_watts_has_the_answer_of_unit_noise() {
    let (antennas, users) = (8, 4);
    let mut model = Model::new();
    let (v, h) = (
        model.complex_variable("V", antennas, users),
        model.complex_parameter("H", antennas, users),
    );
    let (sigma, budget) =
        (model.nonnegative_parameter("sigma", 1, 1), model.parameter("budget", 1, 1));
    let heard = h.adjoint() * &v;
    for user in 0..users {
        let all = Expr::vstack([heard.row(user).real_view(), sigma.clone()]);
        model.constrain(
            format!("sinr{user}"),
            norm(all).at_most(1.2 * heard.entry(user, user).real()),
        );
    }
    model.constrain("power", sum_squares(&v).at_most(&budget));
    model.minimise(norm(&v));
    let template = model.compile().unwrap();

    let rng = &mut rng(7);
    let channel: Vec<Complex64> = (0..antennas * users).map(|_| gaussian(rng)).collect();
    let solve = |kkt: Kkt, sigma: f64, volts: f64, budget: f64| {
        let mut solver = template.solver_on(kkt, settings(Method::Auto, 1e-6)).unwrap();
        let channel: Vec<Complex64> = channel.iter().map(|h| h * sigma / volts).collect();
        solver.parameters().set_complex("H", &channel).unwrap();
        solver.parameters().set("sigma", &[sigma]).unwrap();
        solver.parameters().set("budget", &[budget * volts * volts]).unwrap();
        solver.solve().unwrap().objective() / volts
    };
    let least = solve(Kkt::Sparse, 1.0, 1.0, 100.0);
    for (sigma, volts) in [(1.0, 1.0), (3e-7, 1.0), (3e-7, 1e-5), (1.0, 1e5)] {
        assert!(
            (solve(Kkt::Structured, sigma, volts, 1.1 * least * least) / least - 1.0).abs() < 1e-4
        );
        assert_eq!(solve(Kkt::Structured, sigma, volts, 0.9 * least * least), f64::INFINITY);
    }
}
