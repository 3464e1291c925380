//! The interior-point method, the choice between methods, and the log.

use std::sync::{Arc, Mutex};

use allocation_counter::measure;
use conecast::Complex64;
use conecast::model::{Expr, Model, exp, norm};
use conecast::solver::{Event, Limit, Log, Method, Program, Settings, Solver, Start, Status};
use conecast::wireless::{self, Route};
use conecast_workspace::for_seeds;
use conecast_workspace::networks::{self, case, gaussian, rng};
use conecast_workspace::programs::{infeasible, solvable, unbounded};
use conecast_workspace::referee::{fault, program_error};

const TOLERANCE: f64 = 1e-7;

fn settings(method: Method) -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.tolerance) = (method, TOLERANCE);
    settings
}

fn solver(program: &Program, method: Method) -> Solver {
    Solver::new(program.clone(), settings(method)).unwrap()
}

/// Sets a log, and returns the lines that it will get.
fn record(settings: &mut Settings) -> Arc<Mutex<Vec<String>>> {
    let lines = Arc::new(Mutex::new(Vec::new()));
    let sink = lines.clone();
    settings.log = Some(Log::new(move |event| sink.lock().unwrap().push(event.to_string())));
    lines
}

#[test]
fn each_method_proves_each_verdict_on_every_cone() {
    for method in [Method::Admm, Method::Interior] {
        for_seeds(100, |rng| {
            let programs = [solvable(rng).0, infeasible(rng), unbounded(rng)];
            for (program, status) in
                programs.iter().zip([Status::Solved, Status::Infeasible, Status::Unbounded])
            {
                let mut solver = solver(program, method);
                solver.settings_mut().tolerance = 1e-6;
                let solution = solver.solve().unwrap();
                assert_eq!((solution.status, solution.method), (status, method));
                assert!(program_error(program, solution) <= 1.001e-6);
            }
        });
    }
}

fn outer(h: &[Complex64]) -> Expr {
    let entries: Vec<Complex64> =
        h.iter().flat_map(|a| h.iter().map(move |b| a * b.conj())).collect();
    Expr::complex_constant(h.len(), h.len(), &entries)
}

/// Semidefinite models that reach each form of the Schur complement: rows of rank one, of low rank
/// with both signs, dense and sparse; a variable with a fixed corner; rows in a cone of three; and a
/// second cone on the same variable.
fn semidefinite_model(seed: u64, variant: usize) -> Model {
    let (order, rng, mut model) = (12, &mut rng(seed), Model::new());
    let mut draw = || outer(&(0..order).map(|_| gaussian(rng)).collect::<Vec<_>>());
    let w = model.hermitian_variable("W", order);
    let power = |r: Expr| (r * &w).trace().real();
    model.constrain("covariance", w.semidefinite());
    model.constrain("rank one", power(draw()).at_least(1.0));
    model.constrain("indefinite", power(draw() - 0.1 * draw() - 0.1 * draw()).at_least(2.0));
    model.constrain("dense", power((1..order).fold(draw(), |sum, _| sum + draw())).at_least(9.0));
    model.constrain("sparse", w.entry(0, 1).real().equals(0.01));
    match variant {
        0 => {}
        1 => model.constrain("exponential", exp(power(draw())).at_most(power(draw()))),
        2 => {
            model.constrain("ball", norm(Expr::vstack([power(draw()), power(draw())])).at_most(0.1))
        }
        3 => model.constrain("second cone", (&w - 0.01 * draw()).semidefinite()),
        _ => {
            let x = model.symmetric_variable("X", 5);
            let v = model.variable("v", 5, 1);
            let top = Expr::hstack([x.clone(), v.clone()]);
            let bottom = Expr::hstack([v.transpose(), 1.0.into()]);
            model.constrain("lifted", Expr::vstack([top, bottom]).semidefinite());
            model.constrain("reach", v.sum().at_least(1.0));
            model.constrain("link", x.trace().at_most(w.entry(2, 2).real()));
        }
    }
    model.minimise(w.trace().real());
    model
}

#[test]
fn semidefinite_programs_of_each_structure_pass_the_referee() {
    for (seed, variant) in (0..4).flat_map(|seed| (0..5).map(move |variant| (seed, variant))) {
        let template = semidefinite_model(seed, variant).compile().unwrap();
        let (program, _) = template.stuffer().unwrap().finish().unwrap();
        let mut solver = solver(&program, Method::Interior);
        let solution = solver.solve().unwrap();
        assert_eq!(solution.status, Status::Solved, "variant {variant}");
        assert!(
            program_error(&program, solution) <= 1.001 * TOLERANCE && solution.iterations <= 30
        );
    }
}

#[test]
fn the_interior_point_method_allocates_nothing_after_its_first_solve() {
    let model = semidefinite_model(0, 1).compile().unwrap().stuffer().unwrap().finish().unwrap().0;
    let planted = (0..40).map(|seed| solvable(&mut rng(seed)).0);
    for program in planted.chain([model, infeasible(&mut rng(1)), unbounded(&mut rng(1))]) {
        let mut solver = solver(&program, Method::Interior);
        solver.solve().unwrap();
        let scaled: Vec<f64> = program.a.data().iter().map(|entry| 1.001 * entry).collect();
        let counted = measure(|| {
            solver.update_a(&scaled).unwrap();
            solver.solve_from(Start::Last).unwrap();
            solver.solve().unwrap();
        });
        assert_eq!(counted.count_total, 0, "{:?}", program.cones);
    }
}

#[test]
fn a_near_start_saves_iterations_and_a_far_one_costs_none() {
    let (mut cold, mut near, mut far) = (0, 0, 0);
    for seed in 0..60 {
        let (program, value) = solvable(&mut rng(seed));
        let mut solver = solver(&program, Method::Auto);
        let first = solver.solve().unwrap().clone();
        cold += first.iterations;
        for (total, factor) in [(&mut near, 1.0001), (&mut far, -1e6)] {
            let x: Vec<f64> = first.x.iter().map(|x| factor * x).collect();
            let solution =
                solver.solve_from(Start::Point { x: &x, y: &first.y, s: &first.s }).unwrap();
            assert!((solution.objective - value).abs() <= 1e-5 * (1.0 + value.abs()));
            *total += solution.iterations;
        }
    }
    assert!(3 * near < 2 * cold && far <= cold + cold / 20, "cold {cold}, near {near}, far {far}");
}

#[test]
fn auto_hands_over_when_the_first_method_cannot_finish() {
    // No method reaches this tolerance, so each has its turn.
    let mut solver = solver(&solvable(&mut rng(5)).0, Method::Auto);
    (solver.settings_mut().tolerance, solver.settings_mut().max_iterations) = (1e-18, 600);
    let lines = record(solver.settings_mut());
    assert_eq!(solver.solve().unwrap().status, Status::Undecided(Limit::Iterations));
    let methods: Vec<String> =
        lines.lock().unwrap().iter().filter(|line| line.starts_with("method")).cloned().collect();
    assert!(
        methods[0].starts_with("method interior")
            && methods[methods.len() - 1].starts_with("method admm")
    );
}

#[test]
fn auto_begins_with_admm_where_the_schur_complement_is_dear() {
    // The nearest semidefinite matrix: 1,830 unknowns in either form.
    let (order, mut model) = (60, Model::new());
    let x = model.symmetric_variable("X", order);
    let target: Vec<f64> = (0..order * order)
        .map(|at| if at % (order + 1) == 0 { at as f64 % 2.0 - 0.5 } else { 0.0 })
        .collect();
    model.constrain("cone", x.semidefinite());
    model.minimise(norm(&x - Expr::constant(order, order, &target)));
    let mut solver = model.compile().unwrap().solver(Settings::default()).unwrap();
    let answer = solver.solve().unwrap();
    assert_eq!(answer.standard_form().method, Method::Admm);
    assert!((answer.objective() / (0.5 * 30f64.sqrt()) - 1.0).abs() < 1e-3);
}

#[test]
fn the_log_has_the_sizes_the_method_and_each_check() {
    let (program, value) = solvable(&mut rng(3));
    let mut solver = solver(&program, Method::Auto);
    let objectives = Arc::new(Mutex::new(Vec::new()));
    let sink = objectives.clone();
    solver.settings_mut().log = Some(Log::new(move |event| {
        if let Event::Check(check) = event {
            sink.lock().unwrap().push(check.objective);
        }
    }));
    let iterations = solver.solve().unwrap().iterations;
    let objectives = objectives.lock().unwrap();
    assert!(objectives.len() == iterations + 1 && (objectives[iterations] - value).abs() < 1e-5);

    let lines = record(solver.settings_mut());
    solver.solve().unwrap();
    let lines = lines.lock().unwrap();
    assert!(lines[0].starts_with(&format!("{} variables", program.c.len())), "{lines:?}");
    assert!(lines[1].starts_with("method interior: it is predicted"));
    assert_eq!(lines[lines.len() - 1], format!("solved after {iterations} iterations"));
}

#[test]
fn beamforming_by_the_interior_point_method_has_the_same_proof() {
    for name in [
        "small",
        "uneven",
        "just-feasible",
        "just-infeasible",
        "overloaded-infeasible",
        "exact-zeros",
    ] {
        let instance = case(name);
        let mut solver = networks::solver(&instance, wireless::Method::Interior, |_| {});
        let answer = solver.solve(&instance).unwrap();
        assert_eq!(
            (answer.route, fault(&instance, answer, 1e-4)),
            (Route::Interior, None),
            "{name}"
        );
    }
}
