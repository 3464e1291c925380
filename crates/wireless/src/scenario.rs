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
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(index);
        let mut places = |count: usize| -> Vec<[f64; 2]> {
            (0..count).map(|_| [(); 2].map(|()| self.side * rng.random::<f64>())).collect()
        };
        let (raus, users) = (places(self.network.raus()), places(self.network.users()));
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let mut channel = Vec::with_capacity(self.network.total_antennas() * users.len());
        for (rau, antennas) in raus.iter().zip(self.network.antennas()) {
            let gain = |user: &[f64; 2]| {
                let distance = (user[0] - rau[0]).hypot(user[1] - rau[1]) + 10.0;
                4.4e5 / distance.powf(1.88) / 10f64.powf(6.3 * normal() / 20.0) / 2f64.sqrt()
            };
            let gains: Vec<f64> = users.iter().map(gain).collect();
            for _ in 0..*antennas {
                channel.extend(gains.iter().map(|gain| Complex64::new(normal(), normal()) * gain));
            }
        }
        let mut instance = Instance::new(self.network.clone(), channel);
        instance.power.fill(self.power);
        instance.set_sinr_db(self.sinr_db);
        instance
    }
}
