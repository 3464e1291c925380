//! What a study runs on each draw, and the figures that it takes.

use anyhow::{Result, anyhow, bail};
use conecast::solver::Status;
use conecast::wireless::{Instance, Method, PowerMinSolver, PowerModel};

use crate::batch::Shown;
use crate::planned::Planned;
use crate::planner::{self, Planner, Subject};
use crate::results::{decibels, status_code};
use crate::scenario::Source;

/// A figure's column name, and the label of its axis.
pub type Metric = (&'static str, &'static str);

pub const FEASIBLE: Metric = ("feasible", "share of draws that are feasible");
const SECONDS: Metric = ("seconds", "time for each draw (s)");
const TOTAL_POWER: Metric = ("total_power", "total transmit power (W)");
const NETWORK_POWER: Metric = ("network_power", "network power (W)");
const TRANSMIT_POWER: Metric = ("transmit_power", "power that the amplifiers draw (W)");

#[derive(Clone, Copy)]
pub enum Job {
    Solve(Method),
    Plan(Planner),
}

/// One draw's result. A figure that does not exist is NaN.
#[derive(Clone)]
pub struct Measurement {
    pub code: usize,
    pub figures: Vec<f64>,
    pub history: Vec<f64>,
}

impl Job {
    pub fn algorithms(command: &str) -> Vec<&'static str> {
        if command == "solve" { vec!["auto", "admm"] } else { planner::algorithms(command) }
    }

    pub fn named(command: &str, algorithm: &str) -> Result<Self> {
        Ok(match (command, algorithm) {
            ("solve", "auto") => Self::Solve(Method::Auto),
            ("solve", "admm") => Self::Solve(Method::Admm),
            ("solve", _) => bail!("`{algorithm}` is not a method of solve; it has auto, admm"),
            _ => Self::Plan(Planner::named(command, algorithm)?),
        })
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
                &[FEASIBLE, NETWORK_POWER, TRANSMIT_POWER, ("tasks", "inference tasks"), SECONDS]
            }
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
        instance: Instance,
    ) -> Result<Measurement> {
        let feasible = |code: usize| [1.0, 0.0].get(code).copied().unwrap_or(f64::NAN);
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
        let fixed = if let Planner::Edge(_) = planner {
            vec![source.compute_power; raus * users]
        } else {
            vec![source.fronthaul_power; raus]
        };
        let model = PowerModel::new(fixed, vec![source.efficiency; raus]);
        let planned =
            Planned::new(planner, solver, Subject { instance, weights: vec![1.0; users], model });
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
