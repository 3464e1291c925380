//! The online stage allocates nothing, as a counting allocator shows.

use allocation_counter::measure;
use conecast::model::Kkt;
use conecast::solver::Status;
use conecast::wireless::{Method, PowerMin};
use conecast_workspace::networks::{at_edge, awkward, raised, solver, square, stuffer};

#[test]
fn a_solver_allocates_nothing_after_its_first_solve() {
    let routes = [
        (Method::Auto, Kkt::Auto, 50),
        (Method::Admm, Kkt::Structured, 50),
        (Method::Admm, Kkt::Sparse, 12),
    ];
    for (method, kkt, size) in routes {
        let draws = (0..12).map(|index| {
            raised(&square(size, 800.0 * (size as f64).sqrt()).draw(3, index), index as f64)
        });
        let mut instances: Vec<_> = draws.collect();
        (instances[2].user_mask[1], instances[3].rau_mask[0]) = (false, false);
        let mut solver = solver(&instances[0], method, |options| options.kkt = kkt);
        solver.solve(&instances[0]).unwrap();
        let (mut binding, mut infeasible) = (0, 0);
        let counted = measure(|| {
            for instance in &instances {
                solver.track(instance).unwrap();
                let answer = solver.solve(instance).unwrap();
                infeasible += usize::from(answer.status == Status::Infeasible);
                binding += usize::from(
                    answer.status == Status::Solved
                        && answer.rau_price.iter().any(|price| *price > 0.0),
                );
            }
        });
        assert!(binding > 0 && infeasible > 0, "the draws must take every path");
        assert_eq!(counted.count_total, 0, "{method:?} {kkt:?}");
    }
}

#[test]
fn ill_conditioned_and_overloaded_instances_allocate_nothing() {
    let edges: Vec<_> = (0..60).filter_map(|seed| Some((seed, at_edge(&awkward(seed))?))).collect();
    assert!(edges.len() >= 55, "only {} networks have an edge", edges.len());
    for (seed, edge) in edges {
        let instances = [raised(&edge, -0.1), raised(&edge, 0.1)];
        let mut solver = solver(&edge, Method::Auto, |options| options.settings.tolerance = 1e-8);
        let counted =
            measure(|| instances.iter().for_each(|instance| _ = solver.solve(instance).unwrap()));
        assert_eq!(counted.count_total, 0, "seed {seed}");
    }
}

#[test]
fn stuffing_allocates_nothing() {
    let scenario = square(10, 1000.0);
    let (first, second) = (scenario.draw(0, 0), scenario.draw(0, 1));
    let mut stuffer = stuffer(&PowerMin::template(&scenario.network).unwrap(), &first);
    let counted = measure(|| {
        stuffer.stuff().unwrap();
        stuffer.parameters().set_complex("H", &second.channel).unwrap();
        stuffer.stuff().unwrap();
    });
    assert_eq!(counted.count_total, 0);
}
