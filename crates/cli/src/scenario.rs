//! The papers' scenarios, with the values that `generate` and a study may change.

use anyhow::{Result, ensure};
use conecast::wireless::{CloudRan, EdgeInference, Instance, Layout, Network};

#[derive(clap::ValueEnum, serde::Deserialize, Clone, Copy, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub enum Name {
    /// 20 users and RAUs in a 2 km square at 5 dB, with path loss, shadowing and Rayleigh fading
    CloudRan,
    /// 15 users and 8 stations in a 1 km square at 4 dB, with path loss and Rayleigh fading
    Edge,
}

/// What differs from the scenario's own values.
#[derive(clap::Args, serde::Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    /// The model to draw from
    #[arg(value_name = "SCENARIO")]
    pub name: Name,
    /// Users
    #[arg(long, value_name = "K")]
    users: Option<usize>,
    /// RAUs [default for cloud-ran: as many as users]
    #[arg(long, value_name = "L")]
    raus: Option<usize>,
    /// Antennas of each RAU: one number or a comma list
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "2")]
    #[serde(default = "two", deserialize_with = "one_or_many")]
    antennas: Vec<usize>,
    /// The side of the square
    #[arg(long, value_name = "METRES", allow_hyphen_values = true)]
    side: Option<f64>,
    /// Every user's SINR target
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    sinr_db: Option<f64>,
    /// Every RAU's power limit [default: 1]
    #[arg(long, value_name = "WATTS", allow_hyphen_values = true)]
    power: Option<f64>,
    /// The same in dBW
    #[arg(long, value_name = "DBW", allow_hyphen_values = true, conflicts_with = "power")]
    power_dbw: Option<f64>,
    /// What an RAU draws for being on [default: 5.6]
    #[arg(long, value_name = "WATTS")]
    fronthaul_power: Option<f64>,
    /// What a station draws for each task [default: 0.45]
    #[arg(long, value_name = "WATTS")]
    compute_power: Option<f64>,
    /// The amplifiers' efficiency [default: 0.25]
    #[arg(long)]
    efficiency: Option<f64>,
}

fn two() -> Vec<usize> {
    vec![2]
}

fn one_or_many<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<usize>, D::Error> {
    #[derive(serde::Deserialize)]
    #[serde(untagged, expecting = "antennas must be a whole number or a list of them")]
    enum Counts {
        One(usize),
        Many(Vec<usize>),
    }
    Ok(match serde::Deserialize::deserialize(deserializer)? {
        Counts::One(count) => vec![count],
        Counts::Many(counts) => counts,
    })
}

/// A scenario with every value settled.
pub struct Source {
    name: Name,
    pub network: Network,
    side: f64,
    pub sinr_db: f64,
    pub power: f64,
    pub fronthaul_power: f64,
    pub compute_power: f64,
    pub efficiency: f64,
}

impl Scenario {
    pub fn source(&self) -> Result<Source> {
        let (users, raus, side, sinr_db) = match self.name {
            Name::CloudRan => (20, self.users.unwrap_or(20), 2000.0, 5.0),
            Name::Edge => (15, 8, 1000.0, 4.0),
        };
        let raus = self.raus.or((self.antennas.len() == 1).then_some(raus));
        ensure!(
            self.power.is_none() || self.power_dbw.is_none(),
            "power and power_dbw are both given; keep one"
        );
        let source = Source {
            name: self.name,
            network: crate::commands::template::network(
                self.users.unwrap_or(users),
                raus,
                &self.antennas,
            )?,
            side: self.side.unwrap_or(side),
            sinr_db: self.sinr_db.unwrap_or(sinr_db),
            power: self.power.or(self.power_dbw.map(|dbw| 10f64.powf(dbw / 10.0))).unwrap_or(1.0),
            fronthaul_power: self.fronthaul_power.unwrap_or(5.6),
            compute_power: self.compute_power.unwrap_or(0.45),
            efficiency: self.efficiency.unwrap_or(0.25),
        };
        ensure!(
            source.side > 0.0 && source.side.is_finite(),
            "side is {}; give a positive number of metres",
            source.side
        );
        source.draw(0, 0).0.validate()?;
        Ok(source)
    }
}

impl Source {
    pub fn draw(&self, seed: u64, index: u64) -> (Instance, Layout) {
        let mut instance = match self.name {
            Name::CloudRan => CloudRan::new(self.network.clone(), self.side).draw(seed, index),
            Name::Edge => EdgeInference::new(self.network.clone(), self.side).draw(seed, index),
        };
        instance.power.fill(self.power);
        instance.set_sinr_db(self.sinr_db);
        (instance, Layout::draw(&self.network, self.side, seed, index))
    }
}
