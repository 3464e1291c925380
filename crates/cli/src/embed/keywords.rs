//! The options among a call's named arrays, and the names that a call knows.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use conecast::formats::{Arrays, Values};
use conecast::model::Kkt;
use conecast::solver::Log;
use conecast::wireless::{Method, Options};

use super::Host;
use crate::solving::set_method;
use crate::spelling::nearest;

const OPTIONS: &str = "tol time_limit max_iterations threads method kkt polish verbose";

/// Refuses a name that is in none of the lists, since it is most likely misspelt.
pub fn check_names(arrays: &Arrays, lists: &[&str]) -> Result<()> {
    let known = || lists.iter().flat_map(|list| list.split_whitespace());
    let Some((name, _)) = arrays.iter().find(|entry| !known().any(|known| known == entry.0)) else {
        return Ok(());
    };
    match nearest(name, known().chain(OPTIONS.split_whitespace())) {
        Some(best) => bail!("{name}: is not a name that this call takes; did you mean {best}?"),
        None => bail!("{name}: is not a name that this call takes; leave it out"),
    }
}

pub fn take_text(arrays: &mut Arrays, name: &str) -> Result<Option<String>> {
    match arrays.remove(name).as_ref().map(|array| array.values()) {
        Some(Values::Text(texts)) if texts.len() == 1 => Ok(Some(texts[0].clone())),
        Some(_) => bail!("{name}: must be a name, as text"),
        None => Ok(None),
    }
}

fn take_number(arrays: &mut Arrays, name: &str) -> Result<Option<f64>> {
    let Some(array) = arrays.remove(name) else { return Ok(None) };
    let [number] = *array.reals().context(name.to_owned())? else {
        bail!("{name}: must be one number")
    };
    Ok(Some(number))
}

/// A whole number from `least` to `most`.
pub fn take_count(arrays: &mut Arrays, name: &str, least: u64, most: u64) -> Result<Option<u64>> {
    let Some(number) = take_number(arrays, name)? else { return Ok(None) };
    ensure!(
        number.fract() == 0.0 && (least as f64..=most as f64).contains(&number),
        "{name}: is {number}; give a whole number from {least} to {most}"
    );
    Ok(Some(number as u64))
}

pub fn take_seed(arrays: &mut Arrays) -> Result<u64> {
    Ok(take_count(arrays, "seed", 0, (1 << 53) - 1)?.unwrap_or(0))
}

/// Removes the solver's options. An embedded solver uses one thread unless it is told otherwise.
pub fn take_options(arrays: &mut Arrays, host: &Host) -> Result<Options> {
    let mut options = Options::default();
    let method = match take_text(arrays, "method")?.as_deref() {
        None | Some("auto") => Method::Auto,
        Some("admm") => Method::Admm,
        Some("interior") => Method::Interior,
        Some(other) => bail!("method: `{other}` is unknown; give interior, auto or admm"),
    };
    set_method(&mut options, method);
    options.kkt = match take_text(arrays, "kkt")?.as_deref() {
        None | Some("auto") => Kkt::Auto,
        Some("structured") => Kkt::Structured,
        Some("sparse") => Kkt::Sparse,
        Some(other) => bail!("kkt: `{other}` is unknown; give auto, structured or sparse"),
    };
    let settings = &mut options.settings;
    settings.tolerance = take_number(arrays, "tol")?.unwrap_or(settings.tolerance);
    let limit = take_number(arrays, "time_limit")?.filter(|seconds| *seconds != f64::INFINITY);
    settings.time_limit = limit
        .map(Duration::try_from_secs_f64)
        .transpose()
        .ok()
        .context("time_limit: give a number of seconds from 0 to 1e18")?;
    let most = take_count(arrays, "max_iterations", 1, u32::MAX.into())?;
    settings.max_iterations = most.map_or(settings.max_iterations, |most| most as usize);
    settings.threads = take_count(arrays, "threads", 1, 1024)?.unwrap_or(1) as usize;
    settings.polish = take_count(arrays, "polish", 0, 1)? == Some(1);
    settings.log = (take_count(arrays, "verbose", 0, 1)? == Some(1))
        .then(|| host.log.clone().unwrap_or_else(Log::to_standard_error));
    settings.cancel = Some(host.cancel.clone());
    settings.validate()?;
    Ok(options)
}
