//! Exhaustive search, as the yardstick of the planning algorithms.

use conecast::model::{Expr, Model, norm, sum_squares};
use conecast::solver::Status;
use conecast::wireless::{Instance, Method, Plan, PowerMinSolver, PowerModel};

use crate::networks::solver;

/// The constraint that a plan's beams break, if any.
pub fn plan_fault(instance: &Instance, plan: &Plan, tolerance: f64) -> Option<String> {
    crate::referee::total_power(instance, &plan.beams, tolerance).err()
}

/// An instance's least power; none if it is infeasible. The solver only proposes: a value counts
/// once the referee, which shares no code with it, has checked its proof.
pub fn proven_power(solver: &mut PowerMinSolver, instance: &Instance) -> Option<f64> {
    let answer = solver.solve(instance).expect("a valid instance");
    assert_eq!(crate::referee::fault(instance, answer, 1e-4), None);
    (answer.status == Status::Solved).then_some(answer.objective)
}

/// The least total over every subset of the groups. `power(on)` is what the amplifiers then draw.
fn exhaustive(fixed: &[f64], mut power: impl FnMut(&[bool]) -> f64) -> Option<f64> {
    let (mut best, least) = (f64::INFINITY, power(&vec![true; fixed.len()]));
    for set in (1..1u32 << fixed.len()).take_while(|_| least.is_finite()) {
        let on: Vec<bool> = (0..fixed.len()).map(|group| set >> group & 1 == 1).collect();
        let cost: f64 = fixed.iter().zip(&on).filter(|entry| *entry.1).map(|entry| entry.0).sum();
        if cost + least < best {
            best = best.min(cost + power(&on));
        }
    }
    best.is_finite().then_some(best)
}

/// The least network power over every set of RAUs; none if the instance is infeasible.
pub fn green_optimum(instance: &Instance, model: &PowerModel) -> Option<f64> {
    let (mut drawn, users) = (instance.clone(), instance.sinr.len());
    let efficiencies = instance
        .network
        .antennas()
        .iter()
        .zip(&model.efficiency)
        .flat_map(|(count, efficiency)| vec![efficiency; count * users]);
    drawn.channel.iter_mut().zip(efficiencies).for_each(|(h, efficiency)| *h *= efficiency.sqrt());
    drawn
        .power
        .iter_mut()
        .zip(&model.efficiency)
        .for_each(|(power, efficiency)| *power /= efficiency);
    let mut solver = solver(instance, Method::Auto, |_| {});
    exhaustive(&model.fixed, |on| {
        drawn.rau_mask = on.to_vec();
        proven_power(&mut solver, &drawn).unwrap_or(f64::INFINITY)
    })
}

/// The least network power over every set of tasks, each solved by Clarabel.
pub fn edge_optimum(instance: &Instance, power: &PowerModel) -> Option<f64> {
    let (users, counts) = (instance.sinr.len(), instance.network.antennas());
    let over_noise: Vec<_> = instance
        .channel
        .iter()
        .zip(instance.noise.iter().cycle())
        .map(|(h, noise)| h / noise.sqrt())
        .collect();
    exhaustive(&power.fixed, |on| {
        if (0..users).any(|user| !on[user..].iter().step_by(users).any(|on| *on)) {
            return f64::INFINITY;
        }
        let (mut model, mut first, mut objective) = (Model::new(), 0, Expr::from(0.0));
        let v = model.complex_variable("V", over_noise.len() / users, users);
        for (rau, count) in counts.iter().enumerate() {
            let own = v.slice(first..first + count, ..);
            (first, objective) =
                (first + count, objective + sum_squares(&own) / power.efficiency[rau]);
            model.constrain(format!("limit{rau}"), norm(&own).at_most(instance.power[rau].sqrt()));
            (0..users).filter(|user| !on[rau * users + user]).for_each(|user| {
                model.constrain(format!("off{rau}-{user}"), own.col(user).equals(0.0))
            });
        }
        let heard = Expr::complex_constant(first, users, &over_noise).adjoint() * &v;
        for (user, target) in instance.sinr.iter().enumerate() {
            let all = norm(Expr::hstack([heard.row(user), 1.0.into()]));
            model.constrain(
                format!("sinr{user}"),
                all.at_most((1.0 + 1.0 / target).sqrt() * heard.entry(user, user).real()),
            );
        }
        model.minimise(objective);
        let (program, _) = model
            .compile()
            .and_then(|template| template.stuffer()?.finish())
            .expect("a sound model");
        Some(crate::oracle::optimum(&program))
            .filter(|value| !value.is_nan())
            .unwrap_or(f64::INFINITY)
    })
}
