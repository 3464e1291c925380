//! From named arrays to what a planner needs for each instance.

use anyhow::{Result, ensure};
use conecast::formats::Arrays;
use conecast::wireless::{PowerMinSolver, PowerModel, rate_profiles};

use crate::instances::{DataFlags, Instances};
use crate::planned::Planned;
use crate::planner::{Planner, Subject};
use crate::reader::Rows;
use crate::surfaces::Surfaces;

const MAX_POINTS: usize = 100_000;

pub struct Subjects {
    pub instances: Instances,
    planner: Planner,
    extras: [Rows; 3],
    surfaces: Option<Surfaces>,
}

/// The weights, the fixed powers and the efficiencies, for every instance.
fn extras(planner: Planner, instances: &Instances) -> Result<[Rows; 3]> {
    let (users, raus) = (instances.network().users(), instances.network().raus());
    let efficiency = || instances.extra("efficiency", &[raus], "RAU");
    Ok(match planner {
        Planner::MaxMin(_) | Planner::Utility(_) if instances.has("weights") => {
            [instances.extra("weights", &[users], "user")?, Rows::ones(0), Rows::ones(raus)]
        }
        Planner::Green(_) => {
            [Rows::ones(users), instances.extra("fronthaul_power", &[raus], "RAU")?, efficiency()?]
        }
        Planner::Edge(_) | Planner::Ris(_) => [
            Rows::ones(users),
            instances.extra("compute_power", &[raus, users], "RAU and user")?,
            efficiency()?,
        ],
        _ => [users, 0, raus].map(Rows::ones),
    })
}

impl Subjects {
    pub fn new(planner: Planner, arrays: Arrays, flags: &DataFlags, seed: u64) -> Result<Self> {
        let flags = if planner.uses_targets() { flags.clone() } else { flags.without_targets() };
        let instances = Instances::new(arrays, &flags)?;
        if let Planner::RateRegion(steps) = planner {
            let users = instances.network().users();
            ensure!(
                rate_profiles(users, steps).nth(MAX_POINTS).is_none(),
                "{users} users and --steps {steps} make over {MAX_POINTS} points; lower --steps"
            );
        }
        let surfaces = matches!(planner, Planner::Ris(_))
            .then(|| Surfaces::new(&instances, seed))
            .transpose()?;
        Ok(Self { extras: extras(planner, &instances)?, instances, planner, surfaces })
    }

    pub fn plan(&self, solver: &mut PowerMinSolver, index: usize) -> Planned {
        let [weights, fixed, efficiency] = self.extras.each_ref().map(|rows| rows.get(index));
        let subject = Subject {
            instance: self.instances.unchecked(index),
            weights,
            model: PowerModel::new(fixed, efficiency),
            surface: self.surfaces.as_ref().map(|all| all.get(index)).unwrap_or_default(),
        };
        match self.instances.get(index) {
            Ok(_) => Planned::new(self.planner, solver, subject),
            Err(error) => Planned {
                planner: self.planner,
                subject,
                plans: Err(error.to_string()),
                seconds: 0.0,
            },
        }
    }
}
