//! The default method: descent on the phases, with the gradient that the prices give, in turn with
//! the local search for tasks.

use conecast_linalg::{Complex64, Dense, View};

use super::descent::descend;
use super::reception::Decoders;
use super::{DOWNLINK, Design, Site, UPLINK};
use crate::planning::Session;
use crate::planning::search::{Choice, Grouping, Search, cheaper, ranked};
use crate::{Error, Instance};

const MAX_ROUNDS: usize = 20;
/// The share of a power that a step must gain while the tasks are still open.
const ROUGH: f64 = 1e-2;

/// The derivative of the least transmit power in the channel's conjugate.
fn downlink_slopes(instance: &Instance, beams: &[Complex64], prices: &[f64]) -> Vec<Complex64> {
    let n = instance.network.total_antennas();
    let k = prices.len();
    let dense = Dense::new(0);
    let mut heard = vec![Complex64::ZERO; k * k];
    let mut slopes = beams.to_vec();
    let beams = View::new(beams, n, k);

    // The slope in h_k is λ_k (Σ_{j≠k} v_j v_jᴴh_k − v_k v_kᴴh_k/γ_k).
    dense.product(&mut heard, beams.adjoint(), View::new(&instance.channel, n, k));
    for (user, row) in heard.chunks_exact_mut(k).enumerate() {
        row[user] /= -instance.sinr[user];
        row.iter_mut().zip(prices).for_each(|(entry, price)| *entry *= price);
    }
    dense.product(&mut slopes, beams, View::new(&heard, k, k));
    slopes
}

impl Site<'_> {
    /// What the amplifiers draw for these tasks, and its gradient. It moves `near` to the solution.
    fn downlink_power(
        &self,
        session: &mut Session,
        theta: &[Complex64],
        near: &mut Choice,
    ) -> Option<(f64, Vec<f64>)> {
        let instance = self.downlink(theta);
        *near = self.transmit(session, &instance, &near.on, Some(near)).ok()??;
        let slopes = downlink_slopes(&instance, &self.beams(near), &near.user_price);
        Some((
            near.total - self.compute_power(&near.on),
            self.paths[DOWNLINK].gradient(theta, &slopes),
        ))
    }

    /// What the users send, and its gradient.
    fn uplink_power(
        &self,
        theta: &[Complex64],
        limits: &[f64],
        decoders: Decoders,
    ) -> Option<(f64, Vec<f64>)> {
        let uplink = self.uplink(theta, limits);
        let reception = uplink.control(decoders).ok()?;
        Some((
            reception.powers.iter().sum(),
            self.paths[UPLINK].gradient(theta, &uplink.slopes(&reception)?),
        ))
    }

    /// Turns the phases for the loosest problem: no limits, every task everywhere on the downlink,
    /// and any station on the uplink. That often makes an infeasible start feasible.
    fn warm_up(
        &self,
        session: &mut Session,
        [down, up]: &mut [Vec<Complex64>; 2],
    ) -> Result<(), Error> {
        let mut instance = self.instance.clone();
        instance.power.iter_mut().for_each(|power| *power *= super::UNLIMITED);
        let loose = Site { instance: &instance, ..*self };
        let tasks = vec![true; self.model.fixed.len()];
        if let Some(mut near) = loose.transmit(session, &loose.downlink(down), &tasks, None)? {
            descend(
                down,
                |power| ROUGH * power,
                |theta| loose.downlink_power(session, theta, &mut near),
            );
        }

        let limits = self.unlimited();
        descend(
            up,
            |power| ROUGH * power,
            |theta| {
                self.uplink_power(theta, &limits, Decoders::Any)
                    .filter(|_| session.interruption().is_none())
            },
        );
        Ok(())
    }

    /// Each user at the station that hears it best, and then the cheapest number of further tasks,
    /// in the order of their beams when every task runs.
    fn first_tasks(
        &self,
        session: &mut Session,
        theta: &[Vec<Complex64>; 2],
    ) -> Result<Option<Choice>, Error> {
        let users = self.instance.sinr.len();
        let everything = vec![true; self.model.fixed.len()];
        let instance = self.downlink(&theta[DOWNLINK]);
        let uplink = self.uplink(&theta[UPLINK], &self.surface.power_ul);
        let all = self.transmit(session, &instance, &everything, None)?;
        let (Some(all), Ok(nearest)) = (all, uplink.control(Decoders::Any)) else {
            return Ok(None);
        };

        let mut tasks = vec![false; everything.len()];
        nearest
            .deciding
            .iter()
            .enumerate()
            .for_each(|(user, station)| tasks[station * users + user] = true);

        let sizes = Grouping::Links.energies(&instance.network, &all.beams);
        let mut further = ranked(&sizes, |task| !tasks[task]);
        let mut best: Option<Choice> = None;
        let mut sent = nearest.powers.iter().sum::<f64>();
        while best.as_ref().is_none_or(|best| self.compute_power(&tasks) + sent < best.total) {
            if let Some(mut choice) = self.transmit(session, &instance, &tasks, Some(&all))? {
                choice.total += sent;
                best = [best, Some(choice)].into_iter().flatten().reduce(cheaper);
            }

            // Add the task with the largest beam that the uplink can still decode.
            let decodable = std::iter::from_fn(|| further.pop()).find_map(|task| {
                tasks[task] = true;
                let reception = uplink.control(Decoders::All(&tasks)).ok();
                tasks[task] = reception.is_some();
                reception
            });
            let Some(reception) = decodable else { break };
            sent = reception.powers.iter().sum();
        }
        Ok(best)
    }

    /// The local search of `edge`, with the users' power as one more cost of a set of tasks.
    fn search(
        &self,
        session: &mut Session,
        theta: &[Vec<Complex64>; 2],
        start: Choice,
    ) -> Result<Choice, Error> {
        let uplink = self.uplink(&theta[UPLINK], &self.surface.power_ul);
        let sent = |tasks: &[bool]| {
            uplink.control(Decoders::All(tasks)).map_or(f64::INFINITY, |at| at.powers.iter().sum())
        };
        let folded = self.model.fold_into(&self.downlink(&theta[DOWNLINK]));
        let allowed = vec![true; start.on.len()];
        let mut search = Search::new(session, folded, Grouping::Links, &self.model.fixed, allowed);
        search.surcharge = Some(&sent);
        search.improve(start)
    }

    pub(super) fn best(
        &self,
        session: &mut Session,
        mut theta: [Vec<Complex64>; 2],
        history: &mut Vec<f64>,
    ) -> Result<Option<Design>, Error> {
        self.warm_up(session, &mut theta)?;
        let Some(mut choice) = self.first_tasks(session, &theta)? else { return Ok(None) };
        let mut best = self.design(session, &theta, &choice.on, Some(&choice))?;

        for _ in 0..MAX_ROUNDS {
            // The tasks, for these phases.
            choice = self.search(session, &theta, choice)?;
            if history.last().is_some_and(|last| choice.total >= last * (1.0 - session.tolerance)) {
                break;
            }

            // The phases of each link, for these tasks.
            let enough = 0.1 * session.tolerance * choice.total;
            let [down, up] = &mut theta;
            descend(down, |_| enough, |theta| self.downlink_power(session, theta, &mut choice));
            descend(
                up,
                |_| enough,
                |theta| {
                    let power =
                        self.uplink_power(theta, &self.surface.power_ul, Decoders::All(&choice.on));
                    power.filter(|_| session.interruption().is_none())
                },
            );

            let Some(design) = self.design(session, &theta, &choice.on, Some(&choice))? else {
                break;
            };
            choice = Choice { total: design.total(), ..design.downlink.clone() };
            history.push(design.total());
            best = Some(design);
        }
        Ok(best)
    }
}

#[test]
fn the_gradients_match_finite_differences() -> Result<(), Error> {
    let network = crate::Network::uniform(3, 2, 4)?;
    let (instance, surface) = crate::ReflectingSurface::new(network.clone(), 100.0, 5).draw(1, 0);
    let model = crate::PowerModel::new(vec![0.45; 6], vec![0.25, 0.5]);
    let site = Site {
        instance: &instance,
        surface: &surface,
        model: &model,
        paths: surface.paths(&instance)?,
    };
    let mut solver = crate::PowerMin::template(&network)?.solver(Default::default())?;
    let (mut session, tasks) =
        (Session::new(&mut solver, &instance)?, [true, true, false, false, true, true]);
    let theta: Vec<Complex64> = (0..5).map(|at| Complex64::cis(f64::from(at))).collect();
    let mut near = site.transmit(&mut session, &site.downlink(&theta), &tasks, None)?.unwrap();
    for link in 0..2 {
        let mut power = |element: usize, turn: f64| {
            let mut theta = theta.clone();
            theta[element] *= Complex64::cis(turn);
            match link {
                0 => site.downlink_power(&mut session, &theta, &mut near).unwrap(),
                _ => site.uplink_power(&theta, &surface.power_ul, Decoders::All(&tasks)).unwrap(),
            }
        };
        let gradient = power(0, 0.0).1;
        for (element, slope) in gradient.iter().enumerate() {
            let difference = (power(element, 1e-3).0 - power(element, -1e-3).0) / 2e-3;
            let size = conecast_linalg::vector::max_abs(&gradient);
            assert!((slope - difference).abs() <= 1e-4 * size, "{link}: {slope} {difference}");
        }
    }
    Ok(())
}
