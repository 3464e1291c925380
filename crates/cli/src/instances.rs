//! From named arrays and flags to beamforming instances.

use anyhow::{Context, Result, bail, ensure};
use conecast::Complex64;
use conecast::formats::{Array, Arrays, Values};
use conecast::wireless::{Instance, Network};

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
}

/// The names that one quantity goes by: linear, and in decibels with the offset of their unit.
type Names = (&'static str, Option<(&'static str, f64)>);
const POWER: Names = ("power", Some(("power_dbm", -30.0)));
const NOISE: Names = ("noise", Some(("noise_dbm", -30.0)));
const SINR: Names = ("sinr", Some(("sinr_db", 0.0)));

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
        for ((linear, decibels), plain, logarithmic) in flags {
            let other = decibels.map_or(linear, |names| names.0);
            for (name, values) in [(linear, plain), (other, logarithmic)]
                .into_iter()
                .filter(|flag| !flag.1.is_empty())
            {
                arrays.remove(linear);
                arrays.remove(other);
                arrays.insert(name, values.clone());
            }
        }
    }
}

/// A quantity of each user or RAU: one row for all instances, or one for each.
pub struct Rows {
    values: Vec<f64>,
    /// The stored entries of a row, which are one or `len`.
    width: usize,
    len: usize,
}

impl Rows {
    pub fn ones(len: usize) -> Self {
        Self { values: vec![1.0], width: 1, len }
    }

    /// One instance's row.
    pub fn get(&self, instance: usize) -> Vec<f64> {
        let row = &self.values[instance * self.width % self.values.len()..][..self.width];
        row.iter().copied().cycle().take(self.len).collect()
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

pub fn show_shape(shape: &[usize]) -> String {
    if shape.is_empty() {
        return "scalar".into();
    }
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join("×")
}

/// Reads the arrays that go with a channel of known shape.
struct Reader<'a> {
    arrays: &'a Arrays,
    count: usize,
    /// Rows and columns of `H`.
    shape: (usize, usize),
}

impl Reader<'_> {
    /// A hint, if `H` would fit better the other way round.
    fn hint(&self, fits_transposed: bool) -> String {
        let (rows, cols) = self.shape;
        match fits_transposed && rows != cols {
            true => {
                format!("; H is {rows}×{cols} and looks transposed: it must be antennas × users")
            }
            false => String::new(),
        }
    }

    fn network(&self) -> Result<Network> {
        let (rows, users) = self.shape;
        ensure!(
            self.arrays.get("antennas").is_some(),
            "antennas: is missing; add that array, or give --antennas"
        );
        ensure!(
            self.arrays.require("antennas")?.shape().iter().filter(|len| **len != 1).count() <= 1,
            "antennas: must be one number or a list, the same for every instance"
        );
        let antennas = match self.arrays.counts("antennas")?[..] {
            [0] => vec![0],
            [each] if rows % each == 0 => vec![each; rows / each],
            [each] => bail!(
                "antennas: {each} for each RAU does not divide the {rows} rows of H{}",
                self.hint(users % each == 0)
            ),
            ref counts => {
                let total = counts.iter().fold(0usize, |sum, count| sum.saturating_add(*count));
                ensure!(
                    total == rows,
                    "antennas: add up to {total}, but H has {rows} rows{}",
                    self.hint(total == users)
                );
                counts.to_vec()
            }
        };
        Ok(Network::new(users, antennas)?)
    }

    fn rows(&self, name: &str, width: usize, each: &str) -> Result<Rows> {
        let (array, values) = (self.arrays.require(name)?, self.arrays.reals(name)?.into_owned());
        let is_vector = array.shape().iter().filter(|len| **len != 1).count() <= 1;
        // B×1 in NumPy, like 1×B in MATLAB, is one value for each instance.
        let per_instance =
            |width| if self.arrays.is_matlab() { [width, self.count] } else { [self.count, width] };
        let column = self.count > 1 && array.shape() == per_instance(1);
        let deep = self.count > 1
            && array.shape()
                == if self.arrays.is_matlab() { [1, 1, self.count] } else { [self.count, 1, 1] };
        if is_vector
            && (values.len() == 1 || values.len() == width)
            && !deep
            && (!column || self.arrays.is_matlab())
        {
            return Ok(Rows { width: values.len(), values, len: width });
        }
        if column || deep || array.shape() == per_instance(width) {
            let values = if self.arrays.is_matlab() {
                array.clone().last_axis_first().reals()?.into_owned()
            } else {
                values
            };
            return Ok(Rows { width: values.len() / self.count, values, len: width });
        }
        let batch = if self.count > 1 {
            format!(", or {} for the batch", show_shape(&per_instance(width)))
        } else {
            String::new()
        };
        let hint = self.hint(if each == "user" {
            values.len() == self.shape.0
        } else {
            self.shape.1 * width == values.len() * self.shape.0
        });
        bail!(
            "{name}: has shape {}, but needs one value, or {width}: one for each {each}{batch}{hint}",
            show_shape(array.shape())
        )
    }

    fn quantity(&self, (linear, decibels): Names, width: usize, each: &str) -> Result<Rows> {
        let (other, offset) = decibels.unwrap_or((linear, 0.0));
        match [linear, other].map(|name| self.arrays.get(name).is_some()) {
            [true, true] => bail!("{linear} and {other} are both given; keep one"),
            [true, false] => self.rows(linear, width, each),
            [false, true] => {
                let mut rows = self.rows(other, width, each)?;
                rows.values
                    .iter_mut()
                    .for_each(|value| *value = 10f64.powf((*value + offset) / 10.0));
                Ok(rows)
            }
            _ => bail!(
                "{linear}: is missing; add the array {linear} or {other}, or give --{linear} or --{}",
                other.replace('_', "-")
            ),
        }
    }

    fn mask(&self, name: &str, width: usize, each: &str) -> Result<Rows> {
        if self.arrays.get(name).is_none() {
            return Ok(Rows::ones(width));
        }
        self.rows(name, width, each)
    }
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
             store it as complex (in JSON, {{\"re\": …, \"im\": …}})"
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
                "H: has shape {}, but must be antennas × users, or a batch of those, and not empty",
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

    /// One instance. The solver checks its values, except the masks.
    pub fn get(&self, index: usize) -> Result<Instance> {
        for (name, mask) in ["user_mask", "rau_mask"].into_iter().zip(&self.masks) {
            if let Some((at, value)) =
                mask.get(index).into_iter().enumerate().find(|(_, on)| *on != 0.0 && *on != 1.0)
            {
                bail!("{name}: entry {at} is {value}; it must be 1 (on) or 0 (off)");
            }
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
