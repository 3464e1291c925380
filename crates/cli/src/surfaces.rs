//! From named arrays and flags to a reflecting surface and an uplink.

use anyhow::Result;
use conecast::formats::{Array, Arrays, Values};
use conecast::wireless::Surface;

use crate::instances::Instances;
use crate::reader::{Names, Rows, supply};

const POWER: Names = ("power_ul", Some(("power_ul_dbm", -30.0)));
const NOISE: Names = ("noise_ul", Some(("noise_ul_dbm", -30.0)));
const SINR: Names = ("sinr_ul", Some(("sinr_ul_db", 0.0)));

#[derive(clap::Args)]
#[command(
    next_help_heading = "Uplink (each is one number or a comma list, and overrides the input's array)"
)]
pub struct UplinkFlags {
    /// Power limit of each user, linear
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "P")]
    power_ul: Vec<f64>,
    /// The same in dBm
    #[arg(
        long,
        value_delimiter = ',',
        allow_hyphen_values = true,
        value_name = "DBM",
        conflicts_with = "power_ul"
    )]
    power_ul_dbm: Vec<f64>,
    /// Noise power of each station, linear
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "P")]
    noise_ul: Vec<f64>,
    /// The same in dBm
    #[arg(
        long,
        value_delimiter = ',',
        allow_hyphen_values = true,
        value_name = "DBM",
        conflicts_with = "noise_ul"
    )]
    noise_ul_dbm: Vec<f64>,
    /// Uplink SINR target of each user, linear
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "RATIO")]
    sinr_ul: Vec<f64>,
    /// The same in dB
    #[arg(
        long,
        value_delimiter = ',',
        allow_hyphen_values = true,
        value_name = "DB",
        conflicts_with = "sinr_ul"
    )]
    sinr_ul_db: Vec<f64>,
    /// The seed of the first phases, and of the Gaussian draws
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
}

impl UplinkFlags {
    pub fn apply(&self, arrays: &mut Arrays) {
        supply(arrays, POWER, &self.power_ul, &self.power_ul_dbm);
        supply(arrays, NOISE, &self.noise_ul, &self.noise_ul_dbm);
        supply(arrays, SINR, &self.sinr_ul, &self.sinr_ul_db);
    }
}

/// The surface of each instance of an input.
pub struct Surfaces {
    matrices: [Array; 5],
    rows: [Rows; 3],
    seed: u64,
}

impl Surfaces {
    pub fn new(instances: &Instances, seed: u64) -> Result<Self> {
        let network = instances.network();
        let (antennas, users) = (network.total_antennas(), network.users());
        let stations = instances.matrices("G", None, antennas, "elements × antennas")?;
        let elements = stations.shape().iter().rev().nth(1).copied();
        let matrices = [
            stations,
            instances.matrices("R", elements, users, "elements × users")?,
            instances.matrices("H_ul", Some(antennas), users, "antennas × users")?,
            instances.matrices("G_ul", elements, antennas, "elements × antennas")?,
            instances.matrices("R_ul", elements, users, "elements × users")?,
        ];
        let rows = [
            instances.quantity(POWER, users, "user")?,
            instances.quantity(NOISE, network.raus(), "RAU")?,
            instances.quantity(SINR, users, "user")?,
        ];
        Ok(Self { matrices, rows, seed })
    }

    pub fn get(&self, index: usize) -> Surface {
        let matrix = |array: &Array| {
            let len: usize = array.shape().iter().rev().take(2).product();
            let Values::Complex(values) = array.values() else { return Vec::new() };
            values[index * len % values.len()..][..len].to_vec()
        };
        let mut s = Surface::default();
        [s.stations, s.users, s.direct_ul, s.stations_ul, s.users_ul] =
            self.matrices.each_ref().map(matrix);
        [s.power_ul, s.noise_ul, s.sinr_ul] = self.rows.each_ref().map(|rows| rows.get(index));
        s.seed = self.seed;
        s
    }
}
