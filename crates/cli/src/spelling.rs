//! The names of the arrays, and suggestions for misspelt ones.

/// What may change between the solves of one network size.
pub const VALUES: &str = "power power_dbm noise noise_dbm sinr sinr_db user_mask rau_mask";
/// Every other array of a wireless input. A call passes over those that it has no use for, so that
/// a whole file can be handed to it.
pub const WIRELESS: &str = "H antennas rau_position user_position weights fronthaul_power \
    compute_power efficiency G R H_ul G_ul R_ul power_ul power_ul_dbm noise_ul noise_ul_dbm sinr_ul \
    sinr_ul_db beta min_rate pilot pilot_length pilot_power coherence bandwidth circuit_power \
    backhaul_power traffic_power";

pub fn is_known(name: &str) -> bool {
    VALUES.split_whitespace().chain(WIRELESS.split_whitespace()).any(|known| known == name)
}

/// The candidate that a name differs from by a slip or two, or by its letter case.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let plain = |name: &str| name.to_lowercase().replace(['-', ' '], "_");
    let slips = |other: &&str| strsim::osa_distance(&plain(name), &plain(other));
    let others =
        candidates.into_iter().filter(|other| *other != name && other.len().max(name.len()) <= 64);
    others
        .min_by_key(slips)
        .filter(|other| slips(other) <= (name.len().min(other.len()) / 4).min(2))
}

/// Adds a suggestion to serde's message about an unknown key, which lists the known ones.
pub fn suggest(error: impl std::fmt::Display) -> anyhow::Error {
    let message = error.to_string();
    let quoted = message.split_once("unknown field").map_or("", |parts| parts.1).split('`');
    let mut names = quoted.skip(1).step_by(2);
    match names.next().and_then(|name| nearest(name, names)) {
        Some(name) => anyhow::anyhow!("{}; did you mean `{name}`?", message.trim_end()),
        None => anyhow::anyhow!("{}", message.trim_end()),
    }
}
