//! Random networks.

use conecast_linalg::Complex64;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::{Instance, Network};

/// The Cloud-RAN model of Shi, Zhang, O'Donoghue and Letaief (2015).
///
/// Users and RAUs are uniform in a square. At `d` metres the amplitude gain over noise is
/// `4.4e5 / (d + 10)^1.88`, with 6.3 dB of log-normal shadowing and Rayleigh fading.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CloudRan {
    /// The sizes.
    pub network: Network,
    /// The side of the square, in metres.
    pub side: f64,
    /// Every user's target. Default 5 dB.
    pub sinr_db: f64,
    /// Every RAU's limit, in watts. Default 1.
    pub power: f64,
}

impl CloudRan {
    /// The scenario in a square of `side` metres.
    pub fn new(network: Network, side: f64) -> Self {
        Self { network, side, sinr_db: 5.0, power: 1.0 }
    }

    /// Draw number `index` of a seed, with unit noise. It does not depend on the other draws.
    pub fn draw(&self, seed: u64, index: u64) -> Instance {
        let gain = |distance: f64, shadow: f64| {
            4.4e5 / (distance + 10.0).powf(1.88) / 10f64.powf(6.3 * shadow / 20.0)
        };
        let mut instance = faded(&self.network, self.side, stream(seed, index), gain);
        instance.power.fill(self.power);
        instance.set_sinr_db(self.sinr_db);
        instance
    }
}

/// The edge-inference model: stations and users are uniform in a square, with a path loss of
/// `128.1 + 37.6 log₁₀(d / km)` dB, Rayleigh fading, limits of 1 W and noise of −95.5 dBm.
///
/// Its paper states a noise power of 1, which cannot go with that path loss. This one gives the
/// paper's powers for coordinated beamforming.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EdgeInference {
    /// The sizes.
    pub network: Network,
    /// The side of the square, in metres.
    pub side: f64,
}

impl EdgeInference {
    /// The scenario in a square of `side` metres.
    pub fn new(network: Network, side: f64) -> Self {
        Self { network, side }
    }

    /// Draw number `index` of a seed, with targets of 0 dB.
    pub fn draw(&self, seed: u64, index: u64) -> Instance {
        let gain = |distance: f64, _| 10f64.powf(-(128.1 + 37.6 * (distance / 1e3).log10()) / 20.0);
        let mut instance = faded(&self.network, self.side, stream(seed, index), gain);
        instance.noise.fill(10f64.powf(-12.55));
        instance
    }
}

/// Where a network's RAUs and users are, in metres.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layout {
    /// Each RAU's `[x, y]`.
    pub raus: Vec<[f64; 2]>,
    /// Each user's `[x, y]`.
    pub users: Vec<[f64; 2]>,
}

impl Layout {
    /// A layout from its positions.
    pub fn new(raus: Vec<[f64; 2]>, users: Vec<[f64; 2]>) -> Self {
        Self { raus, users }
    }

    /// The positions behind a scenario's draw number `index` of a seed.
    pub fn draw(network: &Network, side: f64, seed: u64, index: u64) -> Self {
        Self::uniform(network, side, &mut stream(seed, index))
    }

    fn uniform(network: &Network, side: f64, rng: &mut ChaCha8Rng) -> Self {
        let mut places = |count: usize| {
            (0..count).map(|_| [(); 2].map(|()| side * rng.random::<f64>())).collect()
        };
        Self::new(places(network.raus()), places(network.users()))
    }
}

fn stream(seed: u64, index: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(index);
    rng
}

/// Rayleigh fading on amplitude gains that depend on the distance and a standard normal number.
fn faded(
    network: &Network,
    side: f64,
    mut rng: ChaCha8Rng,
    gain: impl Fn(f64, f64) -> f64,
) -> Instance {
    let Layout { raus, users } = Layout::uniform(network, side, &mut rng);
    let mut normal = || rng.sample::<f64, _>(StandardNormal);
    let mut channel = Vec::with_capacity(network.total_antennas() * users.len());
    for (rau, antennas) in raus.iter().zip(network.antennas()) {
        let gain = |user: &[f64; 2]| {
            gain((user[0] - rau[0]).hypot(user[1] - rau[1]), normal()) / 2f64.sqrt()
        };
        let gains: Vec<f64> = users.iter().map(gain).collect();
        for _ in 0..*antennas {
            channel.extend(gains.iter().map(|gain| Complex64::new(normal(), normal()) * gain));
        }
    }
    Instance::new(network.clone(), channel)
}
