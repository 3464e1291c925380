//! From named arrays and flags to cell-free networks.

use anyhow::{Context, Result, bail, ensure};
use conecast::formats::Arrays;
use conecast::wireless::CellFree;

use crate::reader::{NOISE, POWER, Reader, Rows, show_shape, supply};

#[derive(clap::Args, Default)]
#[command(
    next_help_heading = "Data (each is one number or a comma list, and overrides the input's array)"
)]
pub struct CellFreeFlags {
    /// Antennas of each AP
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "N")]
    antennas: Vec<f64>,
    /// Power limit of each AP
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "WATTS")]
    power: Vec<f64>,
    /// The same in dBm
    #[arg(
        long,
        value_delimiter = ',',
        allow_hyphen_values = true,
        value_name = "DBM",
        conflicts_with = "power"
    )]
    power_dbm: Vec<f64>,
    /// Noise power
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "WATTS")]
    noise: Vec<f64>,
    /// The same in dBm
    #[arg(
        long,
        value_delimiter = ',',
        allow_hyphen_values = true,
        value_name = "DBM",
        conflicts_with = "noise"
    )]
    noise_dbm: Vec<f64>,
    /// Least rate of each user [default: 1]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "BIT/S/HZ")]
    min_rate: Vec<f64>,
    /// Each user's pilot, from 0 [default: in turn]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "INDEX")]
    pilot: Vec<f64>,
    /// Length of a pilot [default: one for each user, or each pilot]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "SYMBOLS")]
    pilot_length: Vec<f64>,
    /// Power of a pilot symbol [default: 0.2]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "WATTS")]
    pilot_power: Vec<f64>,
    /// Length of a coherence interval [default: 200]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "SYMBOLS")]
    coherence: Vec<f64>,
    /// Bandwidth [default: 20e6]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "HERTZ")]
    bandwidth: Vec<f64>,
    /// Amplifier efficiency of each AP [default: 0.4]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "SHARE")]
    efficiency: Vec<f64>,
    /// What each antenna draws [default: 0.2]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "WATTS")]
    circuit_power: Vec<f64>,
    /// What each AP's backhaul draws when idle [default: 0.825]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "WATTS")]
    backhaul_power: Vec<f64>,
    /// What it draws for each Gbit/s [default: 0.25]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "WATTS")]
    traffic_power: Vec<f64>,
}

impl CellFreeFlags {
    fn apply(&self, arrays: &mut Arrays) {
        supply(arrays, POWER, &self.power, &self.power_dbm);
        supply(arrays, NOISE, &self.noise, &self.noise_dbm);
        for (name, values) in [
            ("antennas", &self.antennas),
            ("min_rate", &self.min_rate),
            ("pilot", &self.pilot),
            ("pilot_length", &self.pilot_length),
            ("pilot_power", &self.pilot_power),
            ("coherence", &self.coherence),
            ("bandwidth", &self.bandwidth),
            ("efficiency", &self.efficiency),
            ("circuit_power", &self.circuit_power),
            ("backhaul_power", &self.backhaul_power),
            ("traffic_power", &self.traffic_power),
        ] {
            supply(arrays, (name, None), values, &[]);
        }
    }
}

/// The networks of one input: a batch of one size.
pub struct Networks {
    beta: Vec<f64>,
    /// APs and users.
    pub shape: (usize, usize),
    pub batched: bool,
    pub count: usize,
    /// The other arrays that the input has.
    rows: Vec<(&'static str, Rows)>,
}

fn whole(name: &str, values: &[f64]) -> Result<Vec<usize>> {
    let number = |(at, value): (usize, &f64)| {
        ensure!(
            (0.0..1e9).contains(value) && value.fract() == 0.0,
            "{name}: entry {at} is {value}; it must be a whole number, and not negative"
        );
        Ok(*value as usize)
    };
    values.iter().enumerate().map(number).collect()
}

impl Networks {
    pub fn new(mut arrays: Arrays, flags: &CellFreeFlags) -> Result<Self> {
        flags.apply(&mut arrays);
        let mut beta = arrays.require("beta")?.clone();
        let batched = beta.shape().len() == 3;
        if batched && arrays.is_matlab() {
            beta = beta.last_axis_first();
        }
        let (count, aps, users) = match *beta.shape() {
            [aps, users] if aps * users > 0 => (1, aps, users),
            [count, aps, users] if count * aps * users > 0 => (count, aps, users),
            ref shape => bail!(
                "beta: has shape {}, but must be APs × users, or a batch of those, and not empty",
                show_shape(shape)
            ),
        };
        ensure!(
            arrays.get("antennas").is_some(),
            "antennas: is missing; add that array, or give --antennas"
        );
        let reader = Reader { arrays: &arrays, count, shape: (0, 0) };
        let mut rows = vec![
            ("power", reader.quantity(POWER, aps, "AP")?),
            ("noise", reader.quantity(NOISE, users, "user")?),
        ];
        let by_ap = ["antennas", "efficiency", "circuit_power", "backhaul_power", "traffic_power"];
        for (names, width, each) in [
            (&by_ap[..], aps, "AP"),
            (&["pilot_length", "pilot_power", "coherence", "bandwidth"], 1, "instance"),
            (&["min_rate", "pilot"], users, "user"),
        ] {
            names.iter().try_for_each(|name| reader.check_spelling(name))?;
            for name in names.iter().filter(|name| arrays.get(name).is_some()) {
                rows.push((name, reader.rows(name, width, each)?));
            }
        }
        let beta = beta.reals().context("beta")?.into_owned();
        Ok(Self { beta, shape: (aps, users), batched, count, rows })
    }

    /// One network. The solver checks its values.
    pub fn get(&self, index: usize) -> Result<CellFree> {
        let ((aps, users), mut has_length) = (self.shape, false);
        let mut network =
            CellFree::new(aps, users, self.beta[index * aps * users..][..aps * users].to_vec());
        for (name, rows) in &self.rows {
            let values = rows.get(index);
            match *name {
                "noise" => {
                    ensure!(
                        values.iter().all(|noise| noise.total_cmp(&values[0]).is_eq()),
                        "noise: differs between users, but this model has one for every receiver"
                    );
                    network.noise = values[0];
                }
                "pilot_length" => {
                    network.share_pilots(whole(name, &values)?[0]);
                    has_length = true;
                }
                "pilot" => {
                    network.pilot = whole(name, &values)?;
                    if !has_length {
                        network.pilot_length =
                            network.pilot.iter().max().map_or(0, |last| last + 1);
                    }
                }
                "antennas" => network.antennas = whole(name, &values)?,
                "coherence" => network.coherence = whole(name, &values)?[0],
                "pilot_power" => network.pilot_power = values[0],
                "bandwidth" => network.bandwidth = values[0],
                "power" => network.power = values,
                "min_rate" => network.min_rate = values,
                "efficiency" => network.efficiency = values,
                "circuit_power" => network.circuit_power = values,
                "backhaul_power" => network.backhaul_power = values,
                _ => network.traffic_power = values,
            }
        }
        Ok(network)
    }
}
