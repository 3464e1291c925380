//! What a study runs on each draw, and the figures that it takes.

use anyhow::{Result, anyhow, bail};
use conecast::solver::Status;
use conecast::wireless::{
    CellFree, CellFreeSolver, EdgeAlgorithm, Instance, Method, PowerMinSolver, PowerModel,
    RisAlgorithm, Surface,
};

use crate::allocated::{self, Algorithm, Allocated};
use crate::batch::Shown;
use crate::planned::Planned;
use crate::planner::{self, Planner, Subject};
use crate::results::{decibels, status_code};
use crate::scenario::{Name, Source};

/// A figure's column name, and the label of its axis.
pub type Metric = (&'static str, &'static str);

pub const FEASIBLE: Metric = ("feasible", "share of draws that are feasible");
const SECONDS: Metric = ("seconds", "time for each draw (s)");
const EFFICIENCY: Metric = ("energy_efficiency", "energy efficiency (Mbit/J)");
const TASKS: Metric = ("tasks", "inference tasks");
const TOTAL_POWER: Metric = ("total_power", "total transmit power (W)");
const NETWORK_POWER: Metric = ("network_power", "network power (W)");
const TRANSMIT_POWER: Metric = ("transmit_power", "power that the amplifiers draw (W)");

#[derive(Clone, Copy)]
pub enum Job {
    Solve(Method),
    Plan(Planner),
    CellFree(Algorithm),
}

/// One draw's result. A figure that does not exist is NaN.
#[derive(Clone)]
pub struct Measurement {
    /// The status, as its number.
    pub code: usize,
    /// One for each of the study's metrics.
    pub figures: Vec<f64>,
    /// The objective by iteration.
    pub history: Vec<f64>,
}

impl Job {
    pub fn algorithms(command: &str) -> Vec<&'static str> {
        match command {
            "solve" => vec!["auto", "admm"],
            "cell-free" => allocated::algorithms(),
            _ => planner::algorithms(command),
        }
    }

    pub fn named(command: &str, algorithm: &str) -> Result<Self> {
        Ok(match (command, algorithm) {
            ("solve", "auto") => Self::Solve(Method::Auto),
            ("solve", "admm") => Self::Solve(Method::Admm),
            ("solve", "interior") => Self::Solve(Method::Interior),
            ("solve", _) => {
                bail!("`{algorithm}` is not a method of solve; it has auto, admm, interior")
            }
            ("cell-free", _) => Self::CellFree(allocated::algorithm(algorithm)?),
            _ => Self::Plan(Planner::named(command, algorithm)?),
        })
    }

    /// Whether a scenario has the data that this needs.
    pub fn suits(self, scenario: Name) -> bool {
        match self {
            Self::CellFree(_) => scenario == Name::CellFree,
            Self::Plan(Planner::Ris(_)) => scenario == Name::Ris,
            _ => scenario != Name::CellFree,
        }
    }

    /// What the history of a run is of, if it has one.
    pub fn history(self) -> Option<&'static str> {
        match self {
            Self::CellFree(_) => Some(EFFICIENCY.1),
            Self::Plan(Planner::Ris(RisAlgorithm::Dc | RisAlgorithm::Sdr)) => {
                Some("first stage's objective")
            }
            Self::Plan(Planner::Edge(EdgeAlgorithm::LogSum)) => Some("log-sum objective"),
            _ => None,
        }
    }

    pub fn metrics(self) -> &'static [Metric] {
        match self {
            Self::Solve(_) => &[FEASIBLE, TOTAL_POWER, SECONDS],
            Self::Plan(Planner::MaxMin(_)) => &[
                ("min_sinr_db", "least SINR (dB)"),
                ("min_rate", "least rate (bit/s/Hz)"),
                SECONDS,
            ],
            Self::Plan(Planner::Green(_)) => &[
                FEASIBLE,
                NETWORK_POWER,
                TRANSMIT_POWER,
                ("active_raus", "RAUs that are on"),
                SECONDS,
            ],
            Self::Plan(Planner::Edge(_)) => {
                &[FEASIBLE, NETWORK_POWER, TRANSMIT_POWER, TASKS, SECONDS]
            }
            Self::Plan(Planner::Ris(_)) => &[
                FEASIBLE,
                NETWORK_POWER,
                TRANSMIT_POWER,
                ("uplink_power", "power that the users send (W)"),
                TASKS,
                SECONDS,
            ],
            Self::CellFree(_) => &[
                FEASIBLE,
                EFFICIENCY,
                ("before_traffic", "energy efficiency before traffic power (Mbit/J)"),
                ("sum_rate", "sum rate (bit/s/Hz)"),
                SECONDS,
            ],
            Self::Plan(Planner::Admit) => {
                &[("served_users", "users that are served"), TOTAL_POWER, SECONDS]
            }
            Self::Plan(_) => &[("utility", "utility (bit/s/Hz)"), SECONDS],
        }
    }

    pub fn measure(
        self,
        solver: &mut PowerMinSolver,
        source: &Source,
        (instance, surface): (Instance, Surface),
    ) -> Result<Measurement> {
        let Self::Plan(planner) = self else {
            let began = std::time::Instant::now();
            let answer = solver.solve(&instance)?;
            let (code, power) = (
                status_code(answer.status),
                if answer.status == Status::Solved { answer.objective } else { f64::NAN },
            );
            return Ok(Measurement {
                code,
                figures: vec![feasible(code), power, began.elapsed().as_secs_f64()],
                history: Vec::new(),
            });
        };
        let (users, raus) = (source.network.users(), source.network.raus());
        let fixed = if let Planner::Edge(_) | Planner::Ris(_) = planner {
            vec![source.compute_power; raus * users]
        } else {
            vec![source.fronthaul_power; raus]
        };
        let model = PowerModel::new(fixed, vec![source.efficiency; raus]);
        let planned = Planned::new(
            planner,
            solver,
            Subject { instance, weights: vec![1.0; users], model, surface },
        );
        planned.plans.as_ref().map_err(|error| anyhow!("{error}"))?;
        let (code, objective) = (planned.code(), planned.objective());
        let solved = |figure: f64| if code == 0 { figure } else { f64::NAN };
        let [objective, transmit, active] =
            [objective, planned.transmit_power(), planned.active_count() as f64].map(solved);
        let mut figures = match planner {
            Planner::MaxMin(_) => {
                vec![decibels(objective), objective.ln_1p() / std::f64::consts::LN_2]
            }
            Planner::Green(_) | Planner::Edge(_) => {
                vec![feasible(code), objective, transmit, active]
            }
            // A search that finds no plan counts as infeasible, as in the paper.
            Planner::Ris(_) => vec![
                f64::from(code == 0),
                objective,
                transmit,
                solved(planned.uplink_power()),
                active,
            ],
            Planner::Admit => vec![active, objective],
            _ => vec![objective],
        };
        figures.push(planned.seconds);
        Ok(Measurement {
            code,
            figures,
            history: planned.plan().map(|plan| plan.history.clone()).unwrap_or_default(),
        })
    }
}

fn feasible(code: usize) -> f64 {
    [1.0, 0.0].get(code).copied().unwrap_or(f64::NAN)
}

pub fn cell_free(
    solver: &mut CellFreeSolver,
    algorithm: Algorithm,
    network: CellFree,
) -> Result<Measurement> {
    let allocated = Allocated::new(solver, algorithm, network.shape(), Ok(network));
    let (code, found) =
        (allocated.code(), allocated.allocation.map_err(|error| anyhow!("{error}"))?);
    let solved = if code == 0 { 1.0 } else { f64::NAN };
    let [after, before, rate] =
        [found.objective / 1e6, found.before_traffic / 1e6, found.rate.iter().sum()]
            .map(|figure| solved * figure);
    let history = found.history.iter().filter(|_| code == 0).map(|value| value / 1e6).collect();
    Ok(Measurement {
        code,
        figures: vec![feasible(code), after, before, rate, allocated.seconds],
        history,
    })
}
