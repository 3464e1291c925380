//! One power-minimisation problem, in the user's units.

use std::ops::RangeInclusive;

use conecast_linalg::Complex64;
use conecast_linalg::vector::max_abs;

use crate::Network;
use crate::error::{Error, check_len, invalid};

/// Within these, no square or ratio that the solver forms can overflow.
pub(crate) const MAGNITUDES: RangeInclusive<f64> = 1e-60..=1e60;
/// The SINR targets that an instance may have, linear.
/// Above 120 dB the cone's slope `√(1 + 1/γ)` no longer holds the target.
pub const TARGETS: RangeInclusive<f64> = 1e-12..=1e12;

/// Minimise the total transmit power, subject to each user's SINR target and each RAU's limit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Instance {
    /// The sizes.
    pub network: Network,
    /// `H`, N×K in row-major order. Column `k` is `h_k`, and user `k` hears `h_kᴴx`.
    pub channel: Vec<Complex64>,
    /// Each RAU's power limit. An RAU with a limit of zero is off.
    pub power: Vec<f64>,
    /// Each user's noise power, in the unit of `power`.
    pub noise: Vec<f64>,
    /// Each user's SINR target, linear.
    pub sinr: Vec<f64>,
    /// False for a user that is not served.
    pub user_mask: Vec<bool>,
    /// False for an RAU that is off.
    pub rau_mask: Vec<bool>,
}

impl Instance {
    /// An instance with unit limits, noise and targets, and everything on.
    pub fn new(network: Network, channel: Vec<Complex64>) -> Self {
        let (users, raus) = (network.users(), network.raus());
        Self {
            network,
            channel,
            power: vec![1.0; raus],
            noise: vec![1.0; users],
            sinr: vec![1.0; users],
            user_mask: vec![true; users],
            rau_mask: vec![true; raus],
        }
    }

    /// Sets every user's target, in decibels.
    pub fn set_sinr_db(&mut self, decibels: f64) {
        self.sinr.fill(10f64.powf(decibels / 10.0));
    }

    /// Checks every size and value.
    pub fn validate(&self) -> Result<(), Error> {
        let (users, raus) = (self.network.users(), self.network.raus());
        check_len(
            "H",
            self.channel.len(),
            self.network.total_antennas() * users,
            "antenna and user",
        )?;
        check_len("power", self.power.len(), raus, "RAU")?;
        check_len("noise", self.noise.len(), users, "user")?;
        check_len("sinr", self.sinr.len(), users, "user")?;
        check_len("user_mask", self.user_mask.len(), users, "user")?;
        check_len("rau_mask", self.rau_mask.len(), raus, "RAU")?;
        if !(max_abs(bytemuck::cast_slice(&self.channel)) <= *MAGNITUDES.end()) {
            let sound = |h: &Complex64| max_abs(&[h.re, h.im]) <= *MAGNITUDES.end();
            let at = self.channel.iter().position(|h| !sound(h)).unwrap_or_default();
            let (row, col, value) = (at / users, at % users, self.channel[at]);
            return invalid(
                "H",
                format!("entry [{row}, {col}] is {value:e}; it must be finite and under 1e60"),
            );
        }
        let limit = |power: &f64| *power == 0.0 || MAGNITUDES.contains(power);
        check(
            "power",
            &self.power,
            limit,
            "a limit is linear, not in dB: zero, or from 1e-60 to 1e60",
        )?;
        let noise = |noise: &f64| MAGNITUDES.contains(noise);
        check(
            "noise",
            &self.noise,
            noise,
            "a noise power is linear, not in dB: from 1e-60 to 1e60",
        )?;
        check(
            "sinr",
            &self.sinr,
            |sinr| TARGETS.contains(sinr),
            "a target must be positive, from -120 to 120 dB",
        )
    }
}

pub(crate) fn check(
    field: &'static str,
    values: &[f64],
    sound: impl Fn(&f64) -> bool,
    rule: &str,
) -> Result<(), Error> {
    let Some(at) = values.iter().position(|value| !sound(value)) else { return Ok(()) };
    let kind = if values[at] < 0.0 { "negative: " } else { "" };
    invalid(field, format!("entry {at} is {kind}{:?}; {rule}", values[at]))
}
