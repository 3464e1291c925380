//! The planning algorithms, by the names that commands and studies know them by.

use anyhow::{Result, bail};
use conecast::wireless::{
    EdgeAlgorithm, GreenAlgorithm, Instance, MaxMinAlgorithm, Options, Plan, PowerMinSolver,
    PowerModel, RisAlgorithm, Surface, Utility, rate_profiles,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Planner {
    MaxMin(MaxMinAlgorithm),
    /// With the sum rate split into this many equal shares.
    RateRegion(usize),
    Utility(Utility),
    Green(GreenAlgorithm),
    Edge(EdgeAlgorithm),
    Ris(RisAlgorithm),
    Admit,
}

/// Each command's algorithms, with the default first.
const NAMES: [(&str, &str, Planner); 20] = [
    ("max-min", "best", Planner::MaxMin(MaxMinAlgorithm::Best)),
    ("max-min", "zf", Planner::MaxMin(MaxMinAlgorithm::Zf)),
    ("max-min", "rzf", Planner::MaxMin(MaxMinAlgorithm::Rzf)),
    ("max-min", "mrt", Planner::MaxMin(MaxMinAlgorithm::Mrt)),
    ("utility", "sum-rate", Planner::Utility(Utility::SumRate)),
    ("utility", "proportional-fair", Planner::Utility(Utility::ProportionalFair)),
    ("utility", "harmonic-mean", Planner::Utility(Utility::HarmonicMean)),
    ("green", "best", Planner::Green(GreenAlgorithm::Best)),
    ("green", "group-sparse", Planner::Green(GreenAlgorithm::GroupSparse)),
    ("green", "cb", Planner::Green(GreenAlgorithm::Cb)),
    ("edge", "best", Planner::Edge(EdgeAlgorithm::Best)),
    ("edge", "log-sum", Planner::Edge(EdgeAlgorithm::LogSum)),
    ("edge", "l12", Planner::Edge(EdgeAlgorithm::L12)),
    ("edge", "cb", Planner::Edge(EdgeAlgorithm::Cb)),
    ("ris", "best", Planner::Ris(RisAlgorithm::Best)),
    ("ris", "dc", Planner::Ris(RisAlgorithm::Dc)),
    ("ris", "sdr", Planner::Ris(RisAlgorithm::Sdr)),
    ("ris", "random", Planner::Ris(RisAlgorithm::Random)),
    ("ris", "none", Planner::Ris(RisAlgorithm::None)),
    ("admit", "best", Planner::Admit),
];

/// An instance, with what the planners need beyond it.
pub struct Subject {
    pub instance: Instance,
    pub weights: Vec<f64>,
    pub model: PowerModel,
    pub surface: Surface,
}

/// A command's algorithms; none if it is not a planner's.
pub fn algorithms(command: &str) -> Vec<&'static str> {
    NAMES.iter().filter(|entry| entry.0 == command).map(|entry| entry.1).collect()
}

impl Planner {
    pub fn named(command: &str, algorithm: &str) -> Result<Self> {
        match NAMES.iter().find(|entry| (entry.0, entry.1) == (command, algorithm)) {
            Some(entry) => Ok(entry.2),
            None => bail!(
                "`{algorithm}` is not an algorithm of {command}; it has {}",
                algorithms(command).join(", ")
            ),
        }
    }

    /// The command and the algorithm.
    pub fn names(self) -> (&'static str, &'static str) {
        NAMES
            .iter()
            .find(|entry| entry.2 == self)
            .map_or(("rate-region", "best"), |entry| (entry.0, entry.1))
    }

    /// The options, with this planner's time limit if they have none.
    pub fn limit(self, mut options: Options) -> Options {
        if let Self::Utility(_) = self {
            options.settings.time_limit.get_or_insert(std::time::Duration::from_secs(60));
        }
        options
    }

    pub fn uses_targets(self) -> bool {
        matches!(self, Self::Green(_) | Self::Edge(_) | Self::Ris(_) | Self::Admit)
    }

    /// What its objective is, for a person.
    pub fn objective(self) -> &'static str {
        match self {
            Self::MaxMin(_) => "least SINR",
            Self::RateRegion(_) => "top sum rate",
            Self::Utility(_) => "utility",
            Self::Green(_) | Self::Edge(_) | Self::Ris(_) => "network power",
            Self::Admit => "total power",
        }
    }

    /// One plan, or one for each point of a rate region.
    pub fn run(
        self,
        solver: &mut PowerMinSolver,
        Subject { instance, weights, model, surface }: &Subject,
    ) -> Result<Vec<Plan>> {
        Ok(vec![match self {
            Self::MaxMin(algorithm) => {
                let mut weighted = instance.clone();
                weighted.sinr.clone_from(weights);
                if let Some(at) = weights.iter().position(|weight| !(1e-12..=1e12).contains(weight))
                {
                    bail!(
                        "weights: entry {at} is {}; it must be positive, from 1e-12 to 1e12",
                        weights[at]
                    );
                }
                solver.max_min(&weighted, algorithm)
            }
            Self::RateRegion(steps) => {
                return rate_profiles(weights.len(), steps)
                    .map(|profile| Ok(solver.rate_point(instance, &profile)?))
                    .collect();
            }
            Self::Utility(utility) => solver.utility(instance, utility, weights),
            Self::Green(algorithm) => solver.green(instance, model, algorithm),
            Self::Edge(algorithm) => solver.edge(instance, model, algorithm),
            Self::Ris(algorithm) => solver.ris(instance, model, surface, algorithm),
            Self::Admit => solver.admit(instance),
        }?])
    }
}
