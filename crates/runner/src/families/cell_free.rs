//! `cell-free`: the powers with the most bits for each joule.

use anyhow::Result;
use conecast::solver;
use conecast::wireless::{Allocation, CellFree, CellFreeAlgorithm, CellFreeSolver, internal};

use crate::family::{About, Algorithm, Answer, Family, Metric};
use crate::field::Fields;
use crate::input::cell_free::{NETWORK, Networks};
use crate::record::Record;
use crate::status::Status;
use crate::text::{Row, figure, list, row};
use crate::verdict::{Proof, Saved, claim};

const EFFICIENCY: &str = "energy efficiency (Mbit/J)";
/// A user is blamed if its row of the certificate is at least this share of the longest.
const BLAMED: f64 = 0.1;

pub struct EnergyEfficiency;

impl Answer for Allocation {
    fn status(&self) -> solver::Status {
        self.status
    }

    fn objective(&self) -> f64 {
        self.objective
    }

    fn iterations(&self) -> usize {
        self.history.len()
    }

    fn history(&self) -> Vec<f64> {
        let solved = self.status == solver::Status::Solved;
        self.history.iter().filter(|_| solved).map(|efficiency| efficiency / 1e6).collect()
    }
}

fn certificate_shape(aps: usize, users: usize) -> [usize; 2] {
    [users, users + aps + 1]
}

/// The users, by their falling share of a certificate.
fn blamed(network: &CellFree, certificate: &[f64]) -> Vec<usize> {
    let (aps, users) = network.shape();
    let length = |row: &[f64]| row.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    let lengths: Vec<f64> =
        certificate.chunks(certificate_shape(aps, users)[1]).map(length).collect();

    let longest = lengths.iter().copied().fold(0.0, f64::max);
    let mut users: Vec<usize> = (0..users).filter(|k| lengths[*k] >= BLAMED * longest).collect();
    users.sort_by(|a, b| lengths[*b].total_cmp(&lengths[*a]));
    users
}

impl Family for EnergyEfficiency {
    const ABOUT: About = About {
        summary: "Set a cell-free network's powers, for the most bits for each joule",
        example: "conecast generate cell-free -o gains.npz\n  \
            conecast cell-free gains.npz --min-rate 1 --pilot-length 20 -o powers.npz",
        algorithm_help: "`apg` is the published penalty method, and `sca` the cone programs that it is compared with",
        on_template: false,
        metrics: &[
            Metric::FEASIBLE,
            Metric::new("energy_efficiency", EFFICIENCY, |record| record.sum("objective") / 1e6),
            Metric::new(
                "before_traffic",
                "energy efficiency before traffic power (Mbit/J)",
                |record| record.sum("before_traffic") / 1e6,
            ),
            Metric::new("sum_rate", "sum rate (bit/s/Hz)", |record| record.sum("rate")),
            Metric::SECONDS,
        ],
        ..About::new("cell-free", "bit/J", Fields(&[NETWORK]))
    };
    const ALGORITHMS: &[Algorithm<CellFreeAlgorithm>] = &[
        Algorithm::new("best", CellFreeAlgorithm::Best).with_history(EFFICIENCY),
        Algorithm::new("apg", CellFreeAlgorithm::Apg).with_history(EFFICIENCY),
        Algorithm::new("sca", CellFreeAlgorithm::Sca).with_history(EFFICIENCY),
    ];

    type Algorithm = CellFreeAlgorithm;
    type Batch = Networks;
    type Problem = CellFree;
    type Answer = Allocation;

    fn problem(batch: &Networks, index: usize) -> Result<CellFree> {
        batch.network(index)
    }

    fn solve(
        solver: &mut CellFreeSolver,
        network: &CellFree,
        algorithm: CellFreeAlgorithm,
    ) -> Result<Allocation> {
        Ok(solver.solve(network, algorithm)?)
    }

    fn record(
        &Networks { aps, users, .. }: &Networks,
        solved: Option<(&CellFree, &Allocation)>,
        record: &mut Record,
    ) -> Result<()> {
        let found = solved.map(|(_, allocation)| allocation);
        let part = |of: fn(&Allocation) -> &[f64]| found.map_or(&[][..], of).iter().copied();
        record.reals("before_traffic", &[], found.map(|found| found.before_traffic))?;
        record.reals("rate", &[users], part(|found| &found.rate))?;
        record.reals("ap_power", &[aps], part(|found| &found.ap_power))?;
        if record.form.has_matrices() {
            record.reals("eta", &[aps, users], part(|found| &found.eta))?;
            let shape = certificate_shape(aps, users);
            record.reals("certificate", &shape, part(|found| &found.certificate))?;
        }
        Ok(())
    }

    fn describe(network: &CellFree, found: &Allocation) -> Vec<Row> {
        if found.status == solver::Status::Infeasible {
            return vec![row("users at fault", list(blamed(network, &found.certificate)))];
        }
        let least_rate = found.rate.iter().copied().fold(f64::NAN, f64::min);
        vec![
            row("energy efficiency", format!("{} Mbit/J", figure(found.objective / 1e6))),
            row("before traffic", format!("{} Mbit/J", figure(found.before_traffic / 1e6))),
            row("sum rate", format!("{} bit/s/Hz", figure(found.rate.iter().sum()))),
            row("least rate", format!("{} bit/s/Hz", figure(least_rate))),
            row("radiated power", format!("{} W", figure(found.ap_power.iter().sum()))),
        ]
    }

    fn verify(network: &CellFree, saved: &Saved, _: CellFreeAlgorithm) -> Result<Proof> {
        let (aps, users) = network.shape();
        if saved.status == Status::Infeasible {
            let certificate = saved.reals("certificate", &certificate_shape(aps, users))?;
            claim!(
                internal::refutes_rates(network, &certificate)?,
                "the certificate proves nothing"
            );
            return Ok(Proof::Infeasibility);
        }
        saved.expect(Status::Solved)?;

        let eta = saved.reals("eta", &[aps, users])?;
        let is_power = |eta: &f64| (0.0..f64::INFINITY).contains(eta);
        claim!(eta.iter().all(is_power), "eta has an entry that is negative or not finite");
        let given = internal::allocate(network, &eta)?;
        for (ap, (sent, limit)) in given.ap_power.iter().zip(&network.power).enumerate() {
            let within = *sent <= limit * (1.0 + saved.tolerance);
            claim!(within, "AP {ap} sends {:.6} of its power limit", sent / limit);
        }
        for (user, (rate, least)) in given.rate.iter().zip(&network.min_rate).enumerate() {
            let enough = *rate >= least * (1.0 - saved.tolerance);
            claim!(enough, "user {user} gets {:.6} of its least rate", rate / least);
        }

        saved.check("rate", &given.rate)?;
        saved.check("ap_power", &given.ap_power)?;
        saved.check_number("before_traffic", given.before_traffic)?;
        saved.check_number("objective", given.objective)?;
        Ok(Proof::Feasibility)
    }
}
