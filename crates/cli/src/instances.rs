//! From named arrays and flags to beamforming instances.

use anyhow::{Context, Result, bail, ensure};
use conecast::Complex64;
use conecast::formats::{Array, Arrays, Values};
use conecast::wireless::{Instance, Network};

use crate::reader::{NOISE, Names, POWER, Reader, Rows, SINR, show_shape, supply};
use crate::selection::Selection;

/// Values that supply or override the input's arrays. One number stands for all.
#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(
    next_help_heading = "Data (each is one number or a comma list, and overrides the input's array)"
)]
pub struct DataFlags {
    /// Antennas of each RAU, in the order of H's rows
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "N")]
    antennas: Vec<f64>,
    /// Power limit of each RAU, linear
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "P")]
    power: Vec<f64>,
    /// The same in dBm; powers are then in watts
    #[arg(
        long,
        value_delimiter = ',',
        allow_hyphen_values = true,
        value_name = "DBM",
        conflicts_with = "power"
    )]
    power_dbm: Vec<f64>,
    /// Noise power of each user, in the unit of the power
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "P")]
    noise: Vec<f64>,
    /// The same in dBm; powers are then in watts
    #[arg(
        long,
        value_delimiter = ',',
        allow_hyphen_values = true,
        value_name = "DBM",
        conflicts_with = "noise"
    )]
    noise_dbm: Vec<f64>,
    /// SINR target of each user, linear
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "RATIO")]
    sinr: Vec<f64>,
    /// The same in dB
    #[arg(
        long,
        value_delimiter = ',',
        allow_hyphen_values = true,
        value_name = "DB",
        conflicts_with = "sinr"
    )]
    sinr_db: Vec<f64>,
    /// 1 for each user that is served, 0 for one that is not
    #[arg(long, value_delimiter = ',', value_name = "0|1")]
    user_mask: Vec<f64>,
    /// 1 for each RAU that is on, 0 for one that is off
    #[arg(long, value_delimiter = ',', value_name = "0|1")]
    rau_mask: Vec<f64>,
    #[command(flatten)]
    pub selection: Selection,
}

impl DataFlags {
    /// The same flags, with unit targets in place of the input's.
    pub fn without_targets(&self) -> Self {
        Self { sinr: vec![1.0], sinr_db: Vec::new(), ..self.clone() }
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    fn apply(&self, arrays: &mut Arrays) {
        let none = Vec::new();
        let flags = [
            (("antennas", None), &self.antennas, &none),
            (POWER, &self.power, &self.power_dbm),
            (NOISE, &self.noise, &self.noise_dbm),
            (SINR, &self.sinr, &self.sinr_db),
            (("user_mask", None), &self.user_mask, &none),
            (("rau_mask", None), &self.rau_mask, &none),
        ];
        for (names, plain, logarithmic) in flags {
            supply(arrays, names, plain, logarithmic);
        }
    }
}

/// The instances of one input: a batch of one network size.
pub struct Instances {
    network: Network,
    channels: Array,
    /// The other arrays.
    arrays: Arrays,
    /// Whether the input has a batch axis, which the output then has too.
    pub batched: bool,
    pub count: usize,
    power: Rows,
    noise: Rows,
    sinr: Rows,
    masks: [Rows; 2],
}

impl Instances {
    pub fn new(mut arrays: Arrays, flags: &DataFlags) -> Result<Self> {
        flags.apply(&mut arrays);
        arrays.require("H")?;
        let channels = arrays.remove("H").context("H: is missing")?;
        ensure!(
            channels.kind() != "real"
                || arrays.is_matlab()
                || !matches!(channels.shape(), [_, _, 2]),
            "H: is real with a last axis of 2, which could be two users or real and imaginary parts; \
             say which with --parts, or store it as complex (in JSON, {{\"re\": …, \"im\": …}})"
        );
        let mut channels = channels.into_complex().context("H")?;
        let batched = channels.shape().len() == 3;
        if batched && arrays.is_matlab() {
            channels = channels.last_axis_first();
        }
        let (count, shape) = match *channels.shape() {
            [rows, cols] if rows * cols > 0 => (1, (rows, cols)),
            [count, rows, cols] if count * rows * cols > 0 => (count, (rows, cols)),
            ref shape => bail!(
                "H: has shape {}, but must be antennas × users, or a batch of those, and not empty; --axes says what each axis counts",
                show_shape(shape)
            ),
        };
        let reader = Reader { arrays: &arrays, count, shape };
        let network = reader.network()?;
        let (users, raus) = (network.users(), network.raus());
        Ok(Self {
            power: reader.quantity(POWER, raus, "RAU")?,
            noise: reader.quantity(NOISE, users, "user")?,
            sinr: reader.quantity(SINR, users, "user")?,
            masks: [
                reader.mask("user_mask", users, "user")?,
                reader.mask("rau_mask", raus, "RAU")?,
            ],
            network,
            channels,
            arrays,
            batched,
            count,
        })
    }

    pub fn network(&self) -> &Network {
        &self.network
    }

    pub fn has(&self, name: &str) -> bool {
        self.arrays.get(name).is_some()
    }

    /// A further array, of one value or of `shape` for each instance, in row-major order.
    pub fn extra(&self, name: &str, shape: &[usize], each: &str) -> Result<Rows> {
        ensure!(
            self.has(name),
            "{name}: is missing; add that array, or give --{}",
            name.replace('_', "-")
        );
        let (array, len, mut flat) =
            (self.arrays.require(name)?, shape.iter().product(), Arrays::new());
        let array = if self.arrays.is_matlab() && array.shape().len() == 3 {
            array.clone().last_axis_first()
        } else {
            array.clone()
        };
        let batch = array
            .shape()
            .strip_suffix(shape)
            .filter(|_| shape.len() == 2)
            .map(|batch| [batch, &[len]].concat());
        if let Some(shape) = &batch {
            flat.insert(
                name,
                Array::new(
                    shape.clone(),
                    Values::Real(array.reals().context(name.to_owned())?.into_owned()),
                )?,
            );
        }
        let (arrays, shape) = (
            if batch.is_some() { &flat } else { &self.arrays },
            (self.network.total_antennas(), self.network.users()),
        );
        Reader { arrays, count: self.count, shape }.rows(name, len, each)
    }

    /// A further quantity of each user or RAU, linear or in decibels.
    pub fn quantity(&self, names: Names, width: usize, each: &str) -> Result<Rows> {
        Reader { arrays: &self.arrays, count: self.count, shape: (0, 0) }
            .quantity(names, width, each)
    }

    /// A further complex matrix, for all instances or for each, with the batch axis first.
    pub fn matrices(
        &self,
        name: &str,
        rows: Option<usize>,
        cols: usize,
        axes: &str,
    ) -> Result<Array> {
        let mut array =
            self.arrays.require(name)?.clone().into_complex().context(name.to_owned())?;
        let given = show_shape(array.shape());
        if self.arrays.is_matlab() && array.shape().len() == 3 {
            array = array.last_axis_first();
        }
        let fits = |found: &[usize]| matches!(*found, [r, c] if r > 0 && rows.unwrap_or(r) == r && c == cols);
        ensure!(
            fits(array.shape()) || array.shape().strip_prefix(&[self.count]).is_some_and(fits),
            "{name}: has shape {given}, but must be {axes}, which is {}×{cols}, or one of those for each instance",
            rows.map_or("M".into(), |rows| rows.to_string())
        );
        Ok(array)
    }

    /// One instance. The solver checks its values, except the masks.
    pub fn get(&self, index: usize) -> Result<Instance> {
        for (name, mask) in ["user_mask", "rau_mask"].into_iter().zip(&self.masks) {
            mask.switches(name, index)?;
        }
        Ok(self.unchecked(index))
    }

    pub fn unchecked(&self, index: usize) -> Instance {
        let len = self.network.users() * self.network.total_antennas();
        let channel: &[Complex64] = match self.channels.values() {
            Values::Complex(values) => &values[index * len..][..len],
            _ => &[],
        };
        let mut instance = Instance::new(self.network.clone(), channel.to_vec());
        (instance.power, instance.noise, instance.sinr) =
            (self.power.get(index), self.noise.get(index), self.sinr.get(index));
        [instance.user_mask, instance.rau_mask] =
            self.masks.each_ref().map(|mask| mask.get(index).iter().map(|on| *on != 0.0).collect());
        instance
    }
}
