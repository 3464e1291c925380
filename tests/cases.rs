//! Networks with known answers, by every method and linear system.

use conecast::model::Kkt;
use conecast::solver::Status;
use conecast::wireless::{Method, PowerMin, Route, verify};
use conecast_workspace::networks::{METHODS, case, solver, square};
use conecast_workspace::referee::{fault, program_error};
use conecast_workspace::{oracle, path};

/// Each case's name, and its power if it is feasible.
fn expected() -> Vec<(String, Option<f64>)> {
    let table = std::fs::read_to_string(path("tests/data/cases/expected.csv")).unwrap();
    let row = |line: &str| {
        let fields: Vec<_> = line.split(',').collect();
        (fields[0].to_owned(), fields[2].parse().ok())
    };
    let rows: Vec<_> = table.lines().skip(1).map(row).collect();
    assert_eq!(rows.len(), 16);
    rows
}

fn check_all(method: Method, kkt: Kkt, tolerance: f64) {
    for (name, power) in expected() {
        let instance = case(&name);
        if kkt == Kkt::Sparse && instance.network.users() > 20 {
            continue;
        }
        let mut solver = solver(&instance, method, |options| {
            (options.kkt, options.settings.tolerance) = (kkt, tolerance)
        });
        let answer = solver.solve(&instance).unwrap();
        assert_eq!(
            answer.status,
            if power.is_some() { Status::Solved } else { Status::Infeasible },
            "{name}"
        );
        assert_eq!(
            answer.route,
            if method == Method::Admm { Route::Admm } else { Route::Duality },
            "{name}"
        );
        assert_eq!(fault(&instance, answer, tolerance), None, "{name}");
        assert_eq!(verify(&instance, answer.claim(), tolerance).unwrap(), None, "{name}");
        // The table's own powers are proven to 1e-6.
        assert!(
            power.is_none_or(|power| (answer.objective / power - 1.0).abs() <= tolerance.max(1e-6)),
            "{name}"
        );
    }
}

#[test]
fn admm_on_the_structured_system() {
    check_all(Method::Admm, Kkt::Structured, 1e-4);
}

#[test]
fn admm_on_the_sparse_system() {
    check_all(Method::Admm, Kkt::Sparse, 1e-4);
}

#[test]
fn the_duality_method() {
    check_all(Method::Auto, Kkt::Auto, 1e-4);
}

#[test]
fn both_methods_reach_nine_digits() {
    METHODS.into_iter().for_each(|method| check_all(method, Kkt::Auto, 1e-9));
}

#[test]
fn the_smith_form_has_its_published_sizes() {
    for (size, expected) in [
        (20, (4101, 1641, 68_881)),
        (50, (25_251, 10_101, 1_030_201)),
        (100, (100_501, 40_201, 8_120_401)),
    ] {
        let smith =
            PowerMin::template(&square(size, 1.0).network).unwrap().as_template().smith_form();
        assert_eq!((smith.rows, smith.columns, smith.nonzeros), expected);
    }
}

#[test]
fn clarabel_solves_the_export_to_the_same_power() {
    for (name, power) in expected() {
        let instance = case(&name);
        if instance.network.users() < 20 || name == "k20-watts" {
            let template = PowerMin::template(&instance.network).unwrap();
            let (program, unit) = template.export(&instance).unwrap();
            assert_eq!(
                program.a.nnz(),
                template.as_template().smith_form().nonzeros,
                "a zero keeps its slot"
            );
            let found = (unit * oracle::optimum(&program)).powi(2);
            assert!(
                power.map_or(found == f64::INFINITY, |power| (found / power - 1.0).abs() < 1e-5),
                "{name}: {found}"
            );
        }
    }
}

#[test]
fn every_answer_maps_to_the_exported_program() {
    for (name, _) in expected() {
        let instance = case(&name);
        let (program, _) =
            PowerMin::template(&instance.network).unwrap().export(&instance).unwrap();
        for method in METHODS {
            let mut solver = solver(&instance, method, |options| options.settings.tolerance = 1e-9);
            let status = solver.solve(&instance).unwrap().status;
            let point = solver.standard_form().unwrap();
            assert_eq!(point.status, status);
            let error = program_error(&program, point);
            // The power is quadratic in the beams, so those of ADMM have only half of its digits.
            // A Farkas vector's residual is divided by its margin, which may be small.
            let has_half = method == Method::Admm || status == Status::Infeasible;
            let allowed = if has_half { 1e-9f64.sqrt() } else { 1e-7 };
            assert!(error < allowed, "{name}, {method:?}: {error}");
        }
    }
}
