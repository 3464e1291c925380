//! The papers' scenarios, with the values that `generate` and a study may change.

use anyhow::{Result, ensure};
use conecast::wireless::{
    CellFree, CloudRan, EdgeInference, Instance, Layout, Network, ReflectingSurface, Surface,
};

#[derive(clap::ValueEnum, serde::Deserialize, Clone, Copy, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub enum Name {
    /// 20 users and RAUs in a 2 km square at 5 dB, with path loss, shadowing and Rayleigh fading
    CloudRan,
    /// 15 users and 8 stations in a 1 km square at 4 dB, with path loss and Rayleigh fading
    Edge,
    /// 6 users, 5 stations of 8 antennas and a surface of 30 elements in a 300 m square at 0 dB
    Ris,
    /// 40 users and 200 single-antenna APs in a 1 km square that wraps around, at 1 bit/s/Hz
    CellFree,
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
    /// RAUs, stations or APs [default for cloud-ran: as many as users]
    #[arg(long, value_name = "L", alias = "aps")]
    #[serde(alias = "aps")]
    raus: Option<usize>,
    /// Antennas of each RAU: one number or a comma list [default: 2, but 8 for ris and 1 for cell-free]
    #[arg(long, value_name = "N", value_delimiter = ',')]
    #[serde(default, deserialize_with = "one_or_many")]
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
    /// The amplifiers' efficiency [default: 0.25, but 0.4 for cell-free]
    #[arg(long)]
    efficiency: Option<f64>,
    /// For ris, the surface's elements [default: 30]
    #[arg(long, value_name = "M")]
    elements: Option<usize>,
    /// For cell-free, every user's least rate [default: 1]
    #[arg(long, value_name = "BIT/S/HZ")]
    min_rate: Option<f64>,
    /// For cell-free, the pilots that the users take in turn [default: as many as users]
    #[arg(long, value_name = "SYMBOLS")]
    pilot_length: Option<usize>,
    /// For cell-free, the length of a coherence interval [default: 200]
    #[arg(long, value_name = "SYMBOLS")]
    coherence: Option<usize>,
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
    pub name: Name,
    pub network: Network,
    side: f64,
    pub sinr_db: f64,
    pub power: f64,
    pub fronthaul_power: f64,
    pub compute_power: f64,
    pub efficiency: f64,
    pub elements: usize,
    min_rate: f64,
    pilot_length: usize,
    coherence: usize,
}

impl Scenario {
    pub fn source(&self) -> Result<Source> {
        let (users, raus, antennas, side, sinr_db) = match self.name {
            Name::CloudRan => (20, self.users.unwrap_or(20), 2, 2000.0, 5.0),
            Name::Edge => (15, 8, 2, 1000.0, 4.0),
            Name::Ris => (6, 5, 8, 300.0, 0.0),
            Name::CellFree => (40, 200, 1, 1000.0, 0.0),
        };
        let is_cell_free = self.name == Name::CellFree;
        for (key, is_given, applies) in [
            ("elements", self.elements.is_some(), self.name == Name::Ris),
            ("min_rate", self.min_rate.is_some(), is_cell_free),
            ("pilot_length", self.pilot_length.is_some(), is_cell_free),
            ("coherence", self.coherence.is_some(), is_cell_free),
            ("sinr_db", self.sinr_db.is_some(), !is_cell_free),
        ] {
            ensure!(applies || !is_given, "{key} is not a value of this scenario; leave it out");
        }
        let antennas =
            if self.antennas.is_empty() { vec![antennas] } else { self.antennas.clone() };
        let (users, raus) =
            (self.users.unwrap_or(users), self.raus.or((antennas.len() == 1).then_some(raus)));
        ensure!(
            self.power.is_none() || self.power_dbw.is_none(),
            "power and power_dbw are both given; keep one"
        );
        let source = Source {
            name: self.name,
            network: crate::commands::template::network(users, raus, &antennas)?,
            side: self.side.unwrap_or(side),
            sinr_db: self.sinr_db.unwrap_or(sinr_db),
            power: self.power.or(self.power_dbw.map(|dbw| 10f64.powf(dbw / 10.0))).unwrap_or(1.0),
            fronthaul_power: self.fronthaul_power.unwrap_or(5.6),
            compute_power: self.compute_power.unwrap_or(0.45),
            efficiency: self.efficiency.unwrap_or(if is_cell_free { 0.4 } else { 0.25 }),
            elements: self.elements.unwrap_or(30),
            min_rate: self.min_rate.unwrap_or(1.0),
            pilot_length: self.pilot_length.unwrap_or(users),
            coherence: self.coherence.unwrap_or(200),
        };
        ensure!(
            source.side > 0.0 && source.side.is_finite(),
            "side is {}; give a positive number of metres",
            source.side
        );
        let most = (1 << 24) / source.network.total_antennas().max(users);
        ensure!(
            (1..=most).contains(&source.elements),
            "elements is {}; give a number from 1 to {most}",
            source.elements
        );
        match is_cell_free {
            true => source.cell_free(0, 0).validate()?,
            false => source.draw(0, 0).0.validate()?,
        }
        Ok(source)
    }
}

impl Source {
    /// A draw of any scenario but cell-free. The surface is empty except for ris.
    pub fn draw(&self, seed: u64, index: u64) -> (Instance, Surface) {
        let (network, side, none) = (self.network.clone(), self.side, Surface::default());
        let (mut instance, mut surface) = match self.name {
            Name::Edge => (EdgeInference::new(network, side).draw(seed, index), none),
            Name::Ris => ReflectingSurface::new(network, side, self.elements).draw(seed, index),
            _ => (CloudRan::new(network, side).draw(seed, index), none),
        };
        instance.power.fill(self.power);
        instance.set_sinr_db(self.sinr_db);
        surface.sinr_ul.fill(instance.sinr[0] / 2.0);
        (instance, surface)
    }

    pub fn layout(&self, seed: u64, index: u64) -> Layout {
        Layout::draw(&self.network, self.side, seed, index)
    }

    pub fn cell_free(&self, seed: u64, index: u64) -> CellFree {
        let mut drawn =
            CellFree::draw(self.network.raus(), self.network.users(), self.side, seed, index);
        (drawn.antennas, drawn.coherence) = (self.network.antennas().to_vec(), self.coherence);
        drawn.power.fill(self.power);
        drawn.efficiency.fill(self.efficiency);
        drawn.min_rate.fill(self.min_rate);
        drawn.share_pilots(self.pilot_length);
        drawn
    }
}
