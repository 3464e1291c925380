//! `utility`: the global maximum of a utility of the rates.

use std::time::Duration;

use anyhow::Result;
use conecast::wireless::{Plan, PowerMinSolver, Utility};

use super::beams;
use super::plans::{self, Weighted};
use crate::family::{About, Algorithm, Family, Metric};
use crate::field::{Field, Fields};
use crate::input::instances::{Instances, NETWORK, NO_TARGETS};
use crate::record::Record;
use crate::status::Status;
use crate::text::{Row, figure, row};
use crate::verdict::{Proof, Saved, claim};

const WEIGHTS: Field = plans::weights("Each user's weight [default: 1]");

pub struct GlobalUtility;

/// `Σ w r`, `Π r^(w/W)` or `W / Σ (w/r)`, over the served users of positive weight, with `W = Σ w`.
fn value(utility: Utility, Weighted { instance, weights }: &Weighted, rates: &[f64]) -> f64 {
    let users = (0..rates.len()).filter(|user| instance.user_mask[*user] && weights[*user] > 0.0);
    let weighted_sum = |term: fn(f64) -> f64| -> f64 {
        users.clone().map(|user| weights[user] * term(rates[user])).sum()
    };
    let total = weighted_sum(|_| 1.0);
    match utility {
        Utility::ProportionalFair => (weighted_sum(f64::ln) / total).exp(),
        Utility::HarmonicMean => total / weighted_sum(f64::recip),
        _ => weighted_sum(|rate| rate),
    }
}

impl Family for GlobalUtility {
    const ABOUT: About = About {
        summary: "The global maximum of a utility of the rates, for a few users; 60 s at most by default",
        example: "conecast utility network.npz --utility proportional-fair --tol 1e-3",
        algorithm_option: "utility",
        algorithm_help: "What to maximise",
        time_limit: Some(Duration::from_secs(60)),
        metrics: &[Metric::objective("utility", "utility (bit/s/Hz)"), Metric::SECONDS],
        ..plans::about("utility", "utility", Fields(&[NETWORK, NO_TARGETS, &[WEIGHTS]]))
    };
    const ALGORITHMS: &[Algorithm<Utility>] = &[
        Algorithm::new("sum-rate", Utility::SumRate),
        Algorithm::new("proportional-fair", Utility::ProportionalFair),
        Algorithm::new("harmonic-mean", Utility::HarmonicMean),
    ];

    type Algorithm = Utility;
    type Batch = Instances;
    type Problem = Weighted;
    type Answer = Plan;

    fn problem(batch: &Instances, index: usize) -> Result<Weighted> {
        Weighted::read(batch, &WEIGHTS, index)
    }

    fn solve(solver: &mut PowerMinSolver, problem: &Weighted, utility: Utility) -> Result<Plan> {
        Ok(solver.utility(&problem.instance, utility, &problem.weights)?)
    }

    fn record(
        batch: &Instances,
        solved: Option<(&Weighted, &Plan)>,
        record: &mut Record,
    ) -> Result<()> {
        let (problem, plan) = solved.unzip();
        plans::record(batch, plan, record)?;
        let weights = problem.iter().flat_map(|problem| problem.weights.clone());
        record.reals(WEIGHTS.name, &[batch.network.users()], weights)
    }

    fn describe(problem: &Weighted, plan: &Plan) -> Vec<Row> {
        plans::describe(&problem.instance, plan, || {
            vec![
                row("utility", figure(plan.objective)),
                row("proven bound", figure(plan.bound)),
                row("rates", plans::show_rates(plan)),
            ]
        })
    }

    /// The bound rests on the whole search, which a result does not hold.
    fn verify(problem: &Weighted, saved: &Saved, utility: Utility) -> Result<Proof> {
        saved.expect(Status::Solved)?;
        let reached = value(utility, problem, &beams::measure(&problem.instance, saved)?.rates());
        saved.check_number("objective", reached)?;

        let bound = saved.number("bound")?;
        let is_above = bound >= reached * (1.0 - saved.tolerance);
        claim!(is_above, "the beams reach {reached:e}, which is above the bound of {bound:e}");
        Ok(Proof::Feasibility)
    }

    fn plot(batch: &Instances, plan: &Plan, title: &str) -> Result<String> {
        plans::plot(batch, plan, title)
    }
}
