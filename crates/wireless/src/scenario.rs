//! Random networks.

use conecast_linalg::Complex64;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::{CellFree, Instance, Network, Surface};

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

/// The reflecting-surface model of Hua, Zhou, Yang and Shi.
///
/// Stations, 30 m high, and users are uniform in a square, and the surface is 20 m high at the middle
/// of one side. The power gain is `0.1 / d^α`, with α of 3.5 on the direct path, 2 from a station to
/// the surface and 2.5 from there to a user, and 3 dB more on each of those two. Fading is Rayleigh,
/// and independent on the two links. Limits are 1 W; noise is −53 dBm at users and −63 dBm at stations.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReflectingSurface {
    /// The sizes.
    pub network: Network,
    /// The side of the square, in metres.
    pub side: f64,
    /// The surface's elements.
    pub elements: usize,
}

impl ReflectingSurface {
    /// The scenario in a square of `side` metres.
    pub fn new(network: Network, side: f64, elements: usize) -> Self {
        Self { network, side, elements }
    }

    /// Draw number `index` of a seed, with targets of 0 dB on the downlink and half that on the uplink.
    pub fn draw(&self, seed: u64, index: u64) -> (Instance, Surface) {
        let (network, mut rng) = (&self.network, stream(seed, index));
        let Layout { raus, users } = Layout::uniform(network, self.side, &mut rng);
        let antennas = raus.iter().zip(network.antennas());
        let antennas: Vec<_> =
            antennas.flat_map(|([x, y], count)| vec![[*x, *y, 30.0]; *count]).collect();
        let users: Vec<_> = users.iter().map(|[x, y]| [*x, *y, 0.0]).collect();
        let elements = vec![[self.side / 2.0, 0.0, 20.0]; self.elements];
        let mut fade = |rows: &[[f64; 3]], cols: &[[f64; 3]], gain: f64, exponent: f64| {
            let entry = |(a, b): (&[f64; 3], &[f64; 3])| {
                let distance = (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2]);
                let [re, im] = [(); 2].map(|()| rng.sample::<f64, _>(StandardNormal));
                Complex64::new(re, im) * (0.05 * gain / distance.powf(exponent)).sqrt()
            };
            rows.iter().flat_map(|a| cols.iter().map(move |b| (a, b))).map(entry).collect()
        };
        let [direct, direct_ul] = [(); 2].map(|()| fade(&antennas, &users, 1.0, 3.5));
        let (mut instance, gain) = (Instance::new(network.clone(), direct), 10f64.powf(0.3));
        instance.noise.fill(10f64.powf(-8.3));
        let surface = Surface {
            direct_ul,
            stations: fade(&elements, &antennas, gain, 2.0),
            stations_ul: fade(&elements, &antennas, gain, 2.0),
            users: fade(&elements, &users, gain, 2.5),
            users_ul: fade(&elements, &users, gain, 2.5),
            power_ul: vec![1.0; users.len()],
            noise_ul: vec![10f64.powf(-9.3); raus.len()],
            sinr_ul: vec![0.5; users.len()],
            seed: 0,
        };
        (instance, surface)
    }
}

impl CellFree {
    /// Draw number `index` of a seed, with APs and users uniform in a square of `side` metres that
    /// wraps around. The path loss is 140.7 dB at 1 km, with exponents 3.5 beyond 50 m, 2 beyond
    /// 10 m and 0 within that, and 8 dB of log-normal shadowing.
    pub fn draw(aps: usize, users: usize, side: f64, seed: u64, index: u64) -> Self {
        let mut rng = stream(seed, index);
        let places = [aps, users].map(|count| places(count, side, &mut rng));
        let gain = |(a, b): (&[f64; 2], &[f64; 2])| {
            let [x, y] =
                [0, 1].map(|axis| (a[axis] - b[axis]).abs()).map(|gap| gap.min(side - gap));
            let km = x.hypot(y) / 1e3;
            let loss = 140.7 + 15.0 * km.max(0.05).log10() + 20.0 * km.max(0.01).log10();
            10f64.powf((8.0 * rng.sample::<f64, _>(StandardNormal) - loss) / 10.0)
        };
        let pairs = places[0].iter().flat_map(|a| places[1].iter().map(move |b| (a, b)));
        Self::new(aps, users, pairs.map(gain).collect())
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
        Self::new(places(network.raus(), side, rng), places(network.users(), side, rng))
    }
}

fn places(count: usize, side: f64, rng: &mut ChaCha8Rng) -> Vec<[f64; 2]> {
    (0..count).map(|_| [(); 2].map(|()| side * rng.random::<f64>())).collect()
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
