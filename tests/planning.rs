//! The planning algorithms, against known answers, exhaustive search and grids.

use std::time::Duration;

use conecast::Complex64;
use conecast::solver::{Limit, Status};
use conecast::wireless::*;
use conecast_workspace::networks::{case, ratio, solver, square};
use conecast_workspace::plans::{edge_optimum, green_optimum, plan_fault};
use conecast_workspace::{path, referee};

fn auto(instance: &Instance) -> PowerMinSolver {
    solver(instance, Method::Auto, |_| {})
}

fn with_targets(instance: &Instance, targets: impl IntoIterator<Item = f64>) -> Instance {
    let mut instance = instance.clone();
    instance.sinr.iter_mut().zip(targets).for_each(|(sinr, target)| *sinr = target);
    instance
}

fn refutes(instance: &Instance, plan: &Plan) -> bool {
    referee::bound(instance, &plan.user_price, &plan.rau_price, 0.0) > 0.0
}

#[test]
fn max_min_matches_the_known_answers_with_both_ends_proven() {
    let table = std::fs::read_to_string(path("tests/data/cases/expected.csv")).unwrap();
    let known: Vec<(&str, f64)> = table
        .lines()
        .filter_map(|line| Some((line.split(',').next()?, line.rsplit(',').next()?.parse().ok()?)))
        .collect();
    assert_eq!(known.len(), 6);
    for (name, decibels) in known {
        let instance = with_targets(&case(name), std::iter::repeat(1.0));
        let plan = auto(&instance).max_min(&instance, MaxMinAlgorithm::Best).unwrap();
        assert!(
            plan.status == Status::Solved
                && (10.0 * plan.objective.log10() - decibels).abs() < 0.01,
            "{name}"
        );
        assert!(
            plan.bound <= plan.objective * 1.0001
                && refutes(&with_targets(&instance, std::iter::repeat(plan.bound)), &plan)
        );
        assert_eq!(
            plan_fault(&with_targets(&instance, std::iter::repeat(plan.objective)), &plan, 1e-9),
            None
        );
    }
}

#[test]
fn baselines_balance_the_weighted_sinrs_and_stay_below_the_optimum() {
    let instance = with_targets(&case("small"), [1.0, 2.0, 4.0, 0.5]);
    let mut solver = auto(&instance);
    let best = solver.max_min(&instance, MaxMinAlgorithm::Best).unwrap();
    for algorithm in [MaxMinAlgorithm::Zf, MaxMinAlgorithm::Rzf, MaxMinAlgorithm::Mrt] {
        let plan = solver.max_min(&instance, algorithm).unwrap();
        assert_eq!(
            plan_fault(
                &with_targets(
                    &instance,
                    instance.sinr.iter().map(|weight| weight * plan.objective)
                ),
                &plan,
                1e-9
            ),
            None
        );
        assert!(
            plan.objective < best.bound
                && plan
                    .sinr
                    .iter()
                    .zip(&instance.sinr)
                    .all(|(sinr, weight)| sinr / weight < plan.bound)
        );
    }
    let overloaded = case("overloaded");
    assert!(
        auto(&overloaded)
            .max_min(&overloaded, MaxMinAlgorithm::Zf)
            .unwrap_err()
            .to_string()
            .contains("zero forcing")
    );
}

/// Two users on one antenna with gains 16 and 4: each SINR depends on the two powers alone.
fn shared_antenna() -> (Instance, impl Fn(f64, f64) -> [f64; 2]) {
    let instance = Instance::new(
        Network::uniform(2, 1, 1).unwrap(),
        vec![Complex64::new(0.0, 4.0), 2.0.into()],
    );
    (instance, |p: f64, q: f64| {
        [16.0 * p / (16.0 * q + 1.0), 4.0 * q / (4.0 * p + 1.0)].map(|sinr| (1.0 + sinr).log2())
    })
}

#[test]
fn zero_forcing_on_orthogonal_channels_is_optimal() {
    let instance = Instance::new(
        Network::uniform(2, 1, 2).unwrap(),
        [3.0, 0.0, 0.0, 4.0].map(Complex64::from).into(),
    );
    for algorithm in [MaxMinAlgorithm::Best, MaxMinAlgorithm::Zf] {
        assert!(
            (auto(&instance).max_min(&instance, algorithm).unwrap().objective / 5.76 - 1.0).abs()
                < 1e-4
        );
    }
}

#[test]
fn the_rate_region_of_one_antenna_uses_all_its_power() {
    let (instance, rates) = shared_antenna();
    assert_eq!(
        rate_profiles(3, 4).filter(|profile| profile.iter().sum::<f64>() == 1.0).count(),
        15
    );
    for profile in rate_profiles(2, 8) {
        let plan = auto(&instance).rate_point(&instance, &profile).unwrap();
        let share = plan.beams[0].norm_sqr() / plan.rau_power[0];
        let boundary = rates(share, 1.0 - share);
        assert!(
            (0..2).all(|user| (boundary[user] - profile[user] * plan.objective).abs() < 2e-3),
            "{profile:?}"
        );
    }
}

const UTILITIES: [Utility; 3] =
    [Utility::SumRate, Utility::ProportionalFair, Utility::HarmonicMean];

fn utility_of(utility: Utility, [a, b]: [f64; 2]) -> f64 {
    match utility {
        Utility::SumRate => a + 3.0 * b,
        Utility::ProportionalFair => a.powf(0.25) * b.powf(0.75),
        _ => 1.0 / (0.25 / a + 0.75 / b),
    }
}

fn check_utilities(instance: &Instance, grid: &[[f64; 2]]) {
    for utility in UTILITIES {
        let plan = auto(instance).utility(instance, utility, &[1.0, 3.0]).unwrap();
        let best = grid.iter().map(|rates| utility_of(utility, *rates)).fold(0.0, f64::max);
        assert!(
            plan.status == Status::Solved && best <= plan.bound && plan.objective <= best * 1.001,
            "{utility:?}: {best} {plan:?}"
        );
        assert!(
            (utility_of(utility, plan.rates().try_into().unwrap()) / plan.objective - 1.0).abs()
                < 1e-9
        );
        assert!(
            plan.bound <= plan.objective * 1.00011
                && plan_fault(&with_targets(instance, [0.0; 2]), &plan, 1e-9).is_none()
        );
    }
}

#[test]
fn utility_agrees_with_a_fine_grid() {
    let (instance, rates) = shared_antenna();
    check_utilities(
        &instance,
        &(0..=5000)
            .map(|step| f64::from(step) / 5000.0)
            .map(|p| rates(p, 1.0 - p))
            .collect::<Vec<_>>(),
    );
    for draw in 0..3 {
        let instance = CloudRan::new(Network::uniform(2, 2, 1).unwrap(), 1000.0).draw(4, draw);
        let mut solver = auto(&instance);
        let boundary = rate_profiles(2, 1000).map(|profile| {
            solver.rate_point(&instance, &profile).unwrap().rates().try_into().unwrap()
        });
        check_utilities(&instance, &boundary.collect::<Vec<_>>());
    }
}

#[test]
fn a_time_limit_leaves_a_bracket() {
    let instance = case("uneven");
    let mut solver = solver(&instance, Method::Auto, |options| {
        options.settings.time_limit = Some(Duration::from_millis(30))
    });
    let plan = solver.utility(&instance, Utility::SumRate, &[1.0; 7]).unwrap();
    assert!(
        plan.status == Status::Undecided(Limit::Time)
            && plan.objective <= plan.bound
            && plan.bound.is_finite()
    );
}

fn drawn(instance: &Instance, model: &PowerModel, plan: &Plan) -> f64 {
    let (users, width) = (instance.sinr.len(), plan.active.len() / instance.power.len());
    let owners: Vec<usize> = instance
        .network
        .antennas()
        .iter()
        .enumerate()
        .flat_map(|(rau, count)| vec![rau; *count])
        .collect();
    let mut total: f64 =
        model.fixed.iter().zip(&plan.active).filter(|entry| *entry.1).map(|entry| entry.0).sum();
    for (at, entry) in plan.beams.iter().enumerate() {
        let rau = owners[at / users];
        assert!(plan.active[rau * width + at % width] || *entry == Complex64::ZERO);
        total += entry.norm_sqr() / model.efficiency[rau];
    }
    assert_eq!((plan.status, plan_fault(instance, plan, 1e-4)), (Status::Solved, None));
    assert!((total / plan.objective - 1.0).abs() < 1e-9);
    total
}

#[test]
fn green_is_within_two_percent_of_exhaustive_search() {
    let model = PowerModel::new(
        (0..9).map(|rau| 3.0 + 0.5 * f64::from(rau)).collect(),
        (0..9).map(|rau| 0.2 + 0.03 * f64::from(rau)).collect(),
    );
    let mut gaps = Vec::new();
    for draw in 0..25 {
        let instance = CloudRan::new(Network::uniform(6, 9, 2).unwrap(), 2000.0).draw(6, draw);
        let (Some(optimum), mut solver) = (green_optimum(&instance, &model), auto(&instance))
        else {
            continue;
        };
        let algorithms = [GreenAlgorithm::Best, GreenAlgorithm::GroupSparse, GreenAlgorithm::Cb];
        let [best, sparse, all] = algorithms.map(|algorithm| {
            drawn(&instance, &model, &solver.green(&instance, &model, algorithm).unwrap())
        });
        assert!(optimum * 0.9998 <= best && best <= sparse.min(all));
        gaps.push(best / optimum - 1.0);
    }
    assert!(gaps.len() >= 20 && gaps.iter().sum::<f64>() <= 0.02 * gaps.len() as f64, "{gaps:?}");
}

#[test]
fn edge_is_within_two_percent_of_exhaustive_search() {
    let (model, mut gaps) = (PowerModel::new(vec![0.45; 9], vec![0.25; 3]), Vec::new());
    for draw in 0..12 {
        let mut instance =
            EdgeInference::new(Network::uniform(3, 3, 2).unwrap(), 700.0).draw(6, draw);
        instance.set_sinr_db(6.0);
        let (Some(optimum), mut solver) = (edge_optimum(&instance, &model), auto(&instance)) else {
            continue;
        };
        let algorithms =
            [EdgeAlgorithm::Best, EdgeAlgorithm::LogSum, EdgeAlgorithm::L12, EdgeAlgorithm::Cb];
        let [best, others @ ..] = algorithms.map(|algorithm| {
            drawn(&instance, &model, &solver.edge(&instance, &model, algorithm).unwrap())
        });
        assert!(
            optimum * 0.9998 <= best && others.iter().all(|other| best <= *other),
            "{optimum} {best} {others:?}"
        );
        gaps.push(best / optimum - 1.0);
    }
    assert!(gaps.len() >= 8 && gaps.iter().sum::<f64>() <= 0.02 * gaps.len() as f64, "{gaps:?}");
}

#[test]
fn the_log_sum_objective_falls_and_a_plan_does_not_depend_on_units_or_history() {
    let (mut instance, model) = (
        EdgeInference::new(Network::uniform(15, 8, 2).unwrap(), 1000.0).draw(1, 1),
        PowerModel::new(vec![0.45; 120], vec![0.25; 8]),
    );
    (instance.user_mask[3], instance.rau_mask[5]) = (false, false);
    let mut solver = auto(&instance);
    let plan = solver.edge(&instance, &model, EdgeAlgorithm::LogSum).unwrap();
    assert!(
        plan.history.len() > 2 && plan.history.windows(2).all(|pair| pair[1] <= pair[0] * 1.005),
        "{:?}",
        plan.history
    );
    let (mut milliwatts, scaled) =
        (instance.clone(), PowerModel::new(vec![450.0; 120], vec![0.25; 8]));
    milliwatts.power.iter_mut().chain(&mut milliwatts.noise).for_each(|power| *power *= 1e3);
    let other = solver.edge(&milliwatts, &scaled, EdgeAlgorithm::LogSum).unwrap();
    assert!(
        (drawn(&milliwatts, &scaled, &other) / drawn(&instance, &model, &plan) / 1e3 - 1.0).abs()
            < 1e-3
    );
    assert_eq!(solver.edge(&instance, &model, EdgeAlgorithm::LogSum).unwrap().beams, plan.beams);
}

#[test]
fn an_infeasible_input_gives_the_proof_and_no_plan() {
    let instance = case("just-infeasible");
    let (users, raus, mut solver) = (instance.sinr.len(), instance.power.len(), auto(&instance));
    let model = |len: usize| {
        PowerModel::new(vec![1.0; len], (1..=raus).map(|rau| 1.0 / rau as f64).collect())
    };
    let plans = [
        solver.green(&instance, &model(raus), GreenAlgorithm::Best),
        solver.edge(&instance, &model(raus * users), EdgeAlgorithm::Best),
    ];
    for plan in plans.map(Result::unwrap) {
        assert!(
            plan.status == Status::Infeasible
                && refutes(&instance, &plan)
                && plan.beams[0].is_nan()
        );
    }
    assert!(
        solver
            .green(&instance, &model(2), GreenAlgorithm::Best)
            .unwrap_err()
            .to_string()
            .starts_with("fronthaul_power: has 2 entries")
    );
}

#[test]
fn admission_drops_about_as_few_users_as_exhaustive_search() {
    let (mut dropped, mut fewest) = (0, 0);
    for draw in 0..20 {
        let mut instance = square(8, 5000.0).draw(8, draw);
        instance.sinr.fill(ratio(8.0));
        let mut solver = auto(&instance);
        let plan = solver.admit(&instance).unwrap();
        instance.user_mask.clone_from(&plan.active);
        assert_eq!(plan_fault(&instance, &plan, 1e-4), None);
        assert!(
            referee::bound(&instance, &plan.user_price, &plan.rau_price, 1.0)
                >= plan.objective * (1.0 - 1e-4)
        );
        let feasible = |set: &u32| {
            instance.user_mask = (0..8).map(|user| set >> user & 1 == 0).collect();
            conecast_workspace::plans::proven_power(&mut solver, &instance).is_some()
        };
        fewest += (0..256).filter(feasible).map(u32::count_ones).min().unwrap() as usize;
        dropped += plan.active.iter().filter(|on| !**on).count();
    }
    assert!(fewest >= 20 && dropped <= fewest + fewest / 20, "{dropped} against {fewest}");
}
