//! Cell-free power control, against the paper's formulas and a simulation of the link.

use std::time::Duration;

use conecast::Complex64;
use conecast::solver::{Limit, Settings, Status};
use conecast::wireless::CellFreeAlgorithm::{Apg, Best, Sca};
use conecast::wireless::{Allocation, CellFree, CellFreeAlgorithm, CellFreeSolver};
use conecast_workspace::networks::{gaussian, rng};

fn solve(network: &CellFree, algorithm: CellFreeAlgorithm) -> Allocation {
    CellFreeSolver::new(Settings::default()).unwrap().solve(network, algorithm).unwrap()
}

fn payload(network: &CellFree) -> f64 {
    1.0 - network.pilot_length as f64 / network.coherence as f64
}

/// The paper's γ.
fn estimate(network: &CellFree, ap: usize, user: usize) -> f64 {
    let beta = &network.beta[ap * network.pilot.len()..];
    let gain = network.pilot_length as f64 * network.pilot_power / network.noise;
    let sharing = network.pilot.iter().zip(beta).filter(|other| *other.0 == network.pilot[user]);
    gain * beta[user].powi(2) / (gain * sharing.map(|other| other.1).sum::<f64>() + 1.0)
}

/// Checks the limits and the stated figures by the paper's equations, and returns each SINR over its target.
fn recompute(network: &CellFree, found: &Allocation) -> Vec<f64> {
    let (aps, users) = network.shape();
    let (mut drawn, mut rates, mut shares) = (0.0, Vec::new(), Vec::new());
    let sent = |m: usize| {
        let load = (0..users).map(|k| found.eta[m * users + k] * estimate(network, m, k));
        network.power[m] * network.antennas[m] as f64 * load.sum::<f64>()
    };
    let sent: Vec<f64> = (0..aps).map(sent).collect();
    for (m, sent) in sent.iter().enumerate() {
        assert!(*sent <= network.power[m] * (1.0 + 1e-12));
        drawn += sent / network.efficiency[m] + network.backhaul_power[m];
        drawn += network.antennas[m] as f64 * network.circuit_power[m];
    }
    for k in 0..users {
        let beta = |m: usize, user: usize| network.beta[m * users + user];
        let from = |j: usize| {
            let term = |m: usize| {
                let amplitude = (network.power[m] * found.eta[m * users + j]).sqrt();
                network.antennas[m] as f64 * amplitude * estimate(network, m, j) * beta(m, k)
                    / beta(m, j)
            };
            (0..aps).map(term).sum::<f64>().powi(2)
        };
        let sharers = (0..users).filter(|j| *j != k && network.pilot[*j] == network.pilot[k]);
        let spread: f64 = (0..aps).map(|m| sent[m] * beta(m, k)).sum();
        let sinr = from(k) / (sharers.map(from).sum::<f64>() + spread + network.noise);
        rates.push(payload(network) * (1.0 + sinr).log2());
        shares.push(sinr / ((network.min_rate[k] / payload(network)).exp2() - 1.0));
        assert!((rates[k] - found.rate[k]).abs() < 1e-9);
    }
    let bits = network.bandwidth * rates.iter().sum::<f64>();
    let traffic = bits * 1e-9 * network.traffic_power.iter().sum::<f64>();
    assert!((bits / drawn / found.before_traffic - 1.0).abs() < 1e-9);
    assert!((bits / (drawn + traffic) / found.objective - 1.0).abs() < 1e-9);
    shares
}

fn solved(network: &CellFree, algorithm: CellFreeAlgorithm) -> Allocation {
    let found = solve(network, algorithm);
    assert_eq!(found.status, Status::Solved, "{algorithm:?}");
    let least = if algorithm == Apg { 1.0 - 1e-4 } else { 1.0 - 1e-12 };
    assert!(recompute(network, &found).iter().all(|share| *share >= least), "{algorithm:?}");
    found
}

/// Shared pilots, and APs that differ in everything.
fn uneven(seed: u64) -> CellFree {
    let mut network = CellFree::draw(16, 6, 400.0, seed, 0);
    (network.pilot, network.pilot_length) = (vec![0, 2, 0, 1, 2, 0], 4);
    network.antennas = (0..16).map(|ap| 1 + ap % 3).collect();
    network.power = (0..16).map(|ap| 0.02 + 0.1 * f64::from(ap % 4)).collect();
    network.efficiency[3] = 0.1;
    network.min_rate = vec![0.6, 0.0, 0.8, 1.0, 0.5, 0.6];
    network
}

#[test]
fn the_closed_form_rate_matches_a_simulation_of_the_link() {
    const TRIALS: usize = 60_000;
    let (network, rng) = (uneven(1), &mut rng(1));
    let (found, (aps, users)) = (solved(&network, Best), network.shape());
    let gain = network.pilot_length as f64 * network.pilot_power / network.noise;
    let (mut mean, mut energy) = (vec![Complex64::ZERO; users], vec![0.0; users]);
    let size = (0..TRIALS).map(|_| gaussian(rng).norm_sqr()).sum::<f64>() / TRIALS as f64;
    let mut fade = || gaussian(rng) / size.round().sqrt();
    for _ in 0..TRIALS {
        let mut heard = vec![Complex64::ZERO; users * users];
        for m in (0..aps).flat_map(|m| vec![m; network.antennas[m]]) {
            let beta = &network.beta[m * users..][..users];
            let g: Vec<Complex64> = beta.iter().map(|beta| fade() * beta.sqrt()).collect();
            let mut pilots: Vec<_> = (0..network.pilot_length).map(|_| (fade(), 1.0)).collect();
            for (k, pilot) in network.pilot.iter().enumerate() {
                pilots[*pilot].0 += g[k] * gain.sqrt();
                pilots[*pilot].1 += gain * beta[k];
            }
            for j in 0..users {
                let (received, variance) = pilots[network.pilot[j]];
                let estimate = received * gain.sqrt() * beta[j] / variance;
                let sent = estimate.conj() * (network.power[m] * found.eta[m * users + j]).sqrt();
                (0..users).for_each(|k| heard[k * users + j] += g[k] * sent);
            }
        }
        for (k, row) in heard.chunks(users).enumerate() {
            mean[k] += row[k] / TRIALS as f64;
            energy[k] += row.iter().map(Complex64::norm_sqr).sum::<f64>() / TRIALS as f64;
        }
    }
    for k in 0..users {
        let sinr = mean[k].norm_sqr() / (energy[k] - mean[k].norm_sqr() + network.noise);
        let rate = payload(&network) * (1.0 + sinr).log2();
        assert!((rate - found.rate[k]).abs() < 0.02, "{rate} {}", found.rate[k]);
    }
}

#[test]
fn the_three_methods_agree_within_a_percent() {
    for network in [CellFree::draw(100, 40, 1000.0, 1, 0), uneven(1)] {
        let [best, apg, sca] = [Best, Apg, Sca].map(|each| solved(&network, each).objective);
        assert!((apg / sca - 1.0).abs() < 0.01, "{apg} {sca}");
        assert!(best >= apg.max(sca) * (1.0 - 1e-3), "{best} {apg} {sca}");
    }
}

#[test]
fn the_papers_network_gets_its_published_figure_with_traffic_power() {
    let draw = |index| solved(&CellFree::draw(200, 40, 1000.0, 1, index), Best).objective;
    let mean = (0..5).map(draw).sum::<f64>() / 5.0;
    assert!((mean / 5.5e6 - 1.0).abs() < 0.05, "{mean}");
}

/// The inequality of the manual, from the instance's own numbers.
fn refutes(network: &CellFree, certificate: &[f64]) -> bool {
    let (aps, users) = network.shape();
    let z: Vec<&[f64]> = certificate.chunks(users + aps + 1).collect();
    let gain = |m: usize| {
        let snr = network.power[m] / network.noise;
        let a = |k: usize| (network.antennas[m] as f64 * snr * estimate(network, m, k)).sqrt();
        let worth = |j: usize| {
            let target = (network.min_rate[j] / payload(network)).exp2() - 1.0;
            let length = z[j].iter().map(|z| z * z).sum::<f64>().sqrt();
            let sharers = (0..users).filter(|k| *k != j && network.pilot[*k] == network.pilot[j]);
            let own = if length > 0.0 { length * a(j) / target.sqrt() } else { 0.0 };
            (own - sharers.map(|k| z[k][j] * a(k)).sum::<f64>()).max(0.0).powi(2)
        };
        let charge =
            (0..users).map(|k| z[k][users + m] * (snr * network.beta[m * users + k]).sqrt());
        ((0..users).map(worth).sum::<f64>().sqrt() - charge.sum::<f64>()).max(0.0)
    };
    (0..aps).map(gain).sum::<f64>() < z.iter().map(|row| row[users + aps]).sum()
}

#[test]
fn every_method_gives_the_same_proven_verdict_as_the_targets_rise() {
    let mut verdicts = [0; 2];
    for (seed, factor) in
        (2..6).flat_map(|seed| [0.5, 1.0, 1.5, 2.0, 3.0, 8.0].map(|factor| (seed, factor)))
    {
        let mut network = uneven(seed);
        network.min_rate.iter_mut().for_each(|rate| *rate *= factor);
        let infeasible = solve(&network, Sca).status == Status::Infeasible;
        verdicts[usize::from(infeasible)] += 1;
        for algorithm in [Best, Apg, Sca] {
            if infeasible {
                let found = solve(&network, algorithm);
                assert_eq!(found.status, Status::Infeasible, "{seed} {factor} {algorithm:?}");
                assert!(refutes(&network, &found.certificate) && found.eta[0].is_nan());
            } else {
                solved(&network, algorithm);
            }
        }
    }
    assert!(verdicts.iter().all(|count| *count >= 4), "{verdicts:?}");
}

#[test]
fn a_user_out_of_reach_is_infeasible_unless_it_asks_for_nothing() {
    let mut network = uneven(1);
    network.beta.iter_mut().skip(3).step_by(6).for_each(|beta| *beta = 0.0);
    let found = solve(&network, Best);
    assert!(found.status == Status::Infeasible && refutes(&network, &found.certificate));
    network.min_rate[3] = 0.0;
    let best = solve(&network, Best).objective;
    for algorithm in [Best, Apg, Sca] {
        let found = solve(&network, algorithm);
        assert!(found.status == Status::Solved && found.rate[3] == 0.0 && found.rate[0] >= 0.5999);
        assert!((found.objective / best - 1.0).abs() < 0.01, "{algorithm:?}");
    }
}

#[test]
fn a_time_limit_gives_no_verdict_and_bad_values_are_named() {
    let mut settings = Settings::default();
    settings.time_limit = Some(Duration::ZERO);
    let mut solver = CellFreeSolver::new(settings).unwrap();
    for algorithm in [Best, Apg, Sca] {
        assert_eq!(
            solver.solve(&uneven(1), algorithm).unwrap().status,
            Status::Undecided(Limit::Time)
        );
    }
    type Fault = fn(&mut CellFree);
    let faults: [(&str, Fault); 6] = [
        ("beta", |network| network.beta[7] = -80.0),
        ("beta", |network| network.beta.truncate(5)),
        ("noise", |network| network.noise = f64::NAN),
        ("pilot", |network| network.pilot[0] = 4),
        ("pilot_length", |network| network.coherence = 4),
        ("efficiency", |network| network.efficiency[0] = 40.0),
    ];
    for (field, fault) in faults {
        let mut network = uneven(1);
        fault(&mut network);
        let error = solver.solve(&network, Best).unwrap_err().to_string();
        assert!(error.starts_with(&format!("{field}: ")), "{error}");
    }
}
