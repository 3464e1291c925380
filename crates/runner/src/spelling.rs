//! Suggestions for misspelt names.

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
