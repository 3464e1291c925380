//! Arrays that hold one value, one for each user or RAU, or a row of those for each instance.

use anyhow::{Result, bail, ensure};
use conecast::formats::Arrays;
use conecast::wireless::Network;

use crate::spelling::{is_known, nearest};

/// The names that one quantity goes by: linear, and in decibels with the offset of their unit.
pub type Names = (&'static str, Option<(&'static str, f64)>);
pub const POWER: Names = ("power", Some(("power_dbm", -30.0)));
pub const NOISE: Names = ("noise", Some(("noise_dbm", -30.0)));
pub const SINR: Names = ("sinr", Some(("sinr_db", 0.0)));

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

    /// One instance's row of a mask.
    pub fn switches(&self, name: &str, instance: usize) -> Result<Vec<bool>> {
        let switch = |(at, value): (usize, f64)| {
            ensure!(
                value == 0.0 || value == 1.0,
                "{name}: entry {at} is {value}; it must be 1 (on) or 0 (off)"
            );
            Ok(value == 1.0)
        };
        self.get(instance).into_iter().enumerate().map(switch).collect()
    }

    /// One instance's row.
    pub fn get(&self, instance: usize) -> Vec<f64> {
        let row = &self.values[instance * self.width % self.values.len()..][..self.width];
        row.iter().copied().cycle().take(self.len).collect()
    }
}

pub fn show_shape(shape: &[usize]) -> String {
    if shape.is_empty() {
        return "scalar".into();
    }
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join("×")
}

/// Reads the arrays that go with a channel of known shape.
pub struct Reader<'a> {
    pub arrays: &'a Arrays,
    pub count: usize,
    /// Rows and columns of `H`.
    pub shape: (usize, usize),
}

impl Reader<'_> {
    /// A hint, if `H` would fit better the other way round.
    fn hint(&self, fits_transposed: bool) -> String {
        let (rows, cols) = self.shape;
        match fits_transposed && rows != cols {
            true => {
                format!(
                    "; H is {rows}×{cols} and looks transposed: it must be antennas × users, or give --y-equals-hx or --axes"
                )
            }
            false => String::new(),
        }
    }

    /// Refuses an array that looks like a slip for one that is absent.
    pub fn check_spelling(&self, name: &str) -> Result<()> {
        let names = self.arrays.iter().map(|entry| entry.0).filter(|other| !is_known(other));
        match nearest(name, names).filter(|_| self.arrays.get(name).is_none()) {
            Some(slip) => bail!(
                "{name}: is missing, but there is `{slip}`; if that is it, rename it or give --variable {name}={slip}, and otherwise give --{}",
                name.replace('_', "-")
            ),
            None => Ok(()),
        }
    }

    pub fn network(&self) -> Result<Network> {
        self.check_spelling("antennas")?;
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

    pub fn rows(&self, name: &str, width: usize, each: &str) -> Result<Rows> {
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

    pub fn quantity(&self, (linear, decibels): Names, width: usize, each: &str) -> Result<Rows> {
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
            _ => {
                [linear, other].into_iter().try_for_each(|name| self.check_spelling(name))?;
                bail!(
                    "{linear}: is missing; add the array {linear} or {other}, or give --{} or --{}",
                    linear.replace('_', "-"),
                    other.replace('_', "-")
                )
            }
        }
    }

    pub fn mask(&self, name: &str, width: usize, each: &str) -> Result<Rows> {
        if self.arrays.get(name).is_none() {
            self.check_spelling(name)?;
            return Ok(Rows::ones(width));
        }
        self.rows(name, width, each)
    }
}

/// Puts a quantity's flags in place of its arrays.
pub fn supply(arrays: &mut Arrays, (linear, decibels): Names, plain: &[f64], logarithmic: &[f64]) {
    let other = decibels.map_or(linear, |names| names.0);
    for (name, values) in [(linear, plain), (other, logarithmic)] {
        if !values.is_empty() {
            arrays.remove(linear);
            arrays.remove(other);
            arrays.insert(name, values.to_vec());
        }
    }
}
