//! `edge`: the stations that compute each user's task.

use anyhow::Result;
use conecast::wireless::{EdgeAlgorithm, Plan, PowerMinSolver};

use super::plans;
use super::switching::{
    COMPUTE_POWER, EFFICIENCY, NETWORK_POWER, Switching, TASKS, TRANSMIT_POWER,
};
use crate::family::{About, Algorithm, Family, Metric};
use crate::field::Fields;
use crate::input::instances::{Instances, NETWORK, TARGETS};
use crate::record::Record;
use crate::text::{Row, row};
use crate::verdict::{Proof, Saved};

const INPUTS: Fields = Fields(&[NETWORK, TARGETS, &[COMPUTE_POWER, EFFICIENCY]]);

pub struct Edge;

impl Family for Edge {
    const ABOUT: About = About {
        summary: "Choose the stations that compute each user's task, for the least network power",
        example: "conecast edge network.npz --compute-power 0.45 --efficiency 0.25",
        algorithm_help: "`best` is never worse than the published methods; `cb` runs every task everywhere",
        metrics: &[Metric::FEASIBLE, NETWORK_POWER, TRANSMIT_POWER, TASKS, Metric::SECONDS],
        ..plans::about("edge", "network power", INPUTS)
    };
    const ALGORITHMS: &[Algorithm<EdgeAlgorithm>] = &[
        Algorithm::new("best", EdgeAlgorithm::Best),
        Algorithm::new("log-sum", EdgeAlgorithm::LogSum).with_history("log-sum objective"),
        Algorithm::new("l12", EdgeAlgorithm::L12),
        Algorithm::new("cb", EdgeAlgorithm::Cb),
    ];

    type Algorithm = EdgeAlgorithm;
    type Batch = Instances;
    type Problem = Switching;
    type Answer = Plan;

    fn problem(batch: &Instances, index: usize) -> Result<Switching> {
        Switching::read(batch, &COMPUTE_POWER, index)
    }

    fn solve(
        solver: &mut PowerMinSolver,
        problem: &Switching,
        algorithm: EdgeAlgorithm,
    ) -> Result<Plan> {
        Ok(solver.edge(&problem.instance, problem.model()?, algorithm)?)
    }

    fn record(
        batch: &Instances,
        solved: Option<(&Switching, &Plan)>,
        record: &mut Record,
    ) -> Result<()> {
        Switching::record(batch, &COMPUTE_POWER, solved, record)
    }

    fn describe(problem: &Switching, plan: &Plan) -> Vec<Row> {
        problem.describe(plan, [row("tasks", plans::show_active_count(plan))])
    }

    fn remark(_: &Switching, plan: &Plan) -> String {
        plans::remark(plan)
    }

    fn verify(problem: &Switching, saved: &Saved, _: EdgeAlgorithm) -> Result<Proof> {
        problem.verify(saved)
    }

    fn plot(batch: &Instances, plan: &Plan, title: &str) -> Result<String> {
        plans::plot(batch, plan, title)
    }
}
