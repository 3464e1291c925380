//! Networks at the feasibility edge and in extreme units: a seeded slice of the `stress` benchmark.

use conecast::Complex64;
use conecast::solver::Status;
use conecast::wireless::{Instance, Method, Network, PowerMin};
use conecast_workspace::networks::{METHODS, at_edge, awkward, case, raised, solver};
use conecast_workspace::oracle;
use conecast_workspace::referee::{fault, program_error};

fn check_edges(method: Method, seeds: std::ops::Range<u64>, decibels: f64) {
    let mut checked = 0;
    for seed in seeds.clone() {
        let drawn = awkward(seed);
        let mut solver = solver(&drawn, method, |_| {});
        assert_eq!(fault(&drawn, solver.solve(&drawn).unwrap(), 1e-4), None, "seed {seed}");
        let Some(edge) = at_edge(&drawn) else { continue };
        for (offset, expected) in [(-decibels, Status::Solved), (decibels, Status::Infeasible)] {
            let instance = raised(&edge, offset);
            let answer = solver.solve(&instance).unwrap();
            assert_eq!(
                (answer.status, fault(&instance, answer, 1e-4)),
                (expected, None),
                "seed {seed}"
            );
        }
        checked += 1;
    }
    assert!(checked * 100 >= seeds.count() * 99);
}

#[test]
fn auto_is_right_a_tenth_of_a_decibel_from_the_edge() {
    check_edges(Method::Auto, 0..1000, 0.1);
}

#[test]
fn admm_is_right_either_side_of_the_edge() {
    check_edges(Method::Admm, 1000..1200, 0.3);
    check_edges(Method::Admm, 1200..1400, 0.1);
}

#[test]
fn clarabel_puts_the_edge_in_the_same_place() {
    for name in ["small", "uneven", "overloaded"] {
        let edge = at_edge(&case(name)).unwrap();
        let template = PowerMin::template(&edge.network).unwrap();
        let optimum = |offset| oracle::optimum(&template.export(&raised(&edge, offset)).unwrap().0);
        assert!(optimum(-0.1).is_finite() && optimum(0.1) == f64::INFINITY, "{name}");
    }
}

#[test]
fn infeasible_answers_map_to_farkas_vectors() {
    for seed in 0..150 {
        let Some(edge) = at_edge(&awkward(seed)) else { continue };
        let instance = raised(&edge, [0.3, 10.0][seed as usize % 2]);
        let (program, _) =
            PowerMin::template(&instance.network).unwrap().export(&instance).unwrap();
        let mut solver = solver(&instance, Method::Auto, |_| {});
        assert_eq!(solver.solve(&instance).unwrap().status, Status::Infeasible);
        let error = program_error(&program, solver.standard_form().unwrap());
        assert!(error < 1e-4, "seed {seed}: {error}");
    }
}

#[test]
fn a_change_of_units_changes_no_answer() {
    for (name, method) in ["just-feasible", "just-infeasible", "uneven"]
        .into_iter()
        .flat_map(|name| METHODS.map(|m| (name, m)))
    {
        let original = case(name);
        let mut solver = solver(&original, method, |_| {});
        let reference = solver.solve(&original).unwrap().clone();
        for exponent in [-20, -7, 9, 20] {
            let factor = 10f64.powi(exponent);
            let (mut gains, mut powers) = (original.clone(), original.clone());
            gains.channel.iter_mut().for_each(|h| *h *= factor.sqrt());
            gains
                .noise
                .iter_mut()
                .chain(&mut powers.noise)
                .chain(&mut powers.power)
                .for_each(|value| *value *= factor);
            for (instance, unit) in [(gains, 1.0), (powers, factor)] {
                let answer = solver.solve(&instance).unwrap();
                assert_eq!(
                    (answer.status, fault(&instance, answer, 1e-4)),
                    (reference.status, None),
                    "{name} {exponent}"
                );
                assert!(
                    answer.status == Status::Infeasible
                        || (answer.objective / unit / reference.objective - 1.0).abs() < 1e-4
                );
            }
        }
    }
}

#[test]
fn one_user_gets_the_matched_filter() {
    let h = vec![Complex64::new(3.0, 0.0), Complex64::new(0.0, 4.0)];
    let mut instance = Instance::new(Network::uniform(1, 1, 2).unwrap(), h.clone());
    (instance.sinr[0], instance.noise[0]) = (10.0, 2.0);
    for method in METHODS {
        let answer = solver(&instance, method, |_| {}).solve(&instance).unwrap().clone();
        assert!((answer.objective - 0.8).abs() < 1e-9);
        assert!(
            (answer.beams[1] / answer.beams[0] - h[1] / h[0]).norm() < 1e-5,
            "the user hears hᴴx, not hᵀx"
        );
    }
}
