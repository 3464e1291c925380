//! Numbers, lists and errors as a person reads them.

use std::path::Path;

use anyhow::Context;

/// A list of users or RAUs names this many.
const NAMED: usize = 8;

/// A name and a value, in a description of one result.
pub type Row = (String, String);

pub fn row(name: &str, value: impl Into<String>) -> Row {
    (name.into(), value.into())
}

/// Six significant digits, plainly where that is short.
pub fn figure(value: f64) -> String {
    match value.abs() {
        size if size.is_nan() => "-".into(),
        0.0 => "0".into(),
        size if (1e-3..1e6).contains(&size) => {
            format!("{value:.*}", (5.0 - size.log10().floor()) as usize)
        }
        _ => format!("{value:.5e}"),
    }
}

pub fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.3} ms", seconds * 1e3) } else { format!("{seconds:.2} s") }
}

/// The first few items, and how many more there are.
pub fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.len() > NAMED {
        let more = items.split_off(NAMED).len();
        items.push(format!("and {more} more"));
    }
    if items.is_empty() { "none".into() } else { items.join(", ") }
}

pub fn show_shape(shape: &[usize]) -> String {
    if shape.is_empty() {
        return "scalar".into();
    }
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join("×")
}

pub fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// Names the file that an error is in.
pub trait InFile<T> {
    fn in_file(self, path: &Path) -> anyhow::Result<T>;
}

impl<T, E: Into<anyhow::Error>> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> anyhow::Result<T> {
        self.map_err(Into::into).with_context(|| path.display().to_string())
    }
}
