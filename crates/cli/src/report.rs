//! Results as a short table for a person.

use std::fmt::Write;

use conecast::wireless::Cause;

use crate::batch::Shown;
use crate::exit::Exit;
use crate::results::{STATUSES, exit_of};

/// A batch lists this many instances, and then this many more of those not solved.
const LISTED: usize = 10;
/// A list of users or RAUs names this many.
const NAMED: usize = 8;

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

pub fn named(mut items: Vec<String>) -> String {
    if items.len() > NAMED {
        let more = items.split_off(NAMED).len();
        items.push(format!("and {more} more"));
    }
    if items.is_empty() { "none".into() } else { items.join(", ") }
}

pub fn shares(shares: &[(usize, f64)]) -> String {
    named(shares.iter().map(|(index, share)| format!("{index} ({:.0}%)", 100.0 * share)).collect())
}

/// Who makes an instance infeasible.
pub fn cause_rows(cause: &Cause) -> Vec<(&'static str, String)> {
    let raus = if cause.raus.is_empty() { "none reaches them".into() } else { shares(&cause.raus) };
    vec![
        ("users at fault", format!("{}: lower their targets, or drop them", shares(&cause.users))),
        ("RAUs short", raus),
    ]
}

/// Counts results, and keeps the lines that will be shown.
#[derive(Default)]
pub struct Report {
    counts: [usize; STATUSES.len()],
    /// The sum of the objectives of those solved.
    sum: f64,
    lines: String,
    unsolved_listed: usize,
}

impl Report {
    /// Counts a result without describing it.
    pub fn count(&mut self, result: &impl Shown) {
        self.counts[result.code()] += 1;
        self.sum += if result.code() == 0 { result.objective() } else { 0.0 };
    }

    pub fn total(&self) -> usize {
        self.counts.iter().sum()
    }

    pub fn exit(&self) -> Exit {
        (0..STATUSES.len())
            .filter(|code| self.counts[*code] > 0)
            .map(exit_of)
            .max()
            .unwrap_or(Exit::Answered)
    }

    /// Gives the next instance of a batch its line, if there is room.
    pub fn list(&mut self, result: &impl Shown) {
        let index = self.total();
        if index >= LISTED {
            if result.code() == 0 || self.unsolved_listed == LISTED {
                return;
            }
            self.unsolved_listed += 1;
        }
        let (status, objective, reason) = (
            STATUSES[result.code()],
            figure(result.objective()),
            result.reason().unwrap_or_default(),
        );
        let line = format!("{index:>8}  {status:<10}  {objective:>13}  {}  {reason}", result.row());
        let _ = writeln!(self.lines, "{}", line.trim_end());
    }

    pub fn batch(&self, [objective, rest]: [&str; 2], seconds: f64) -> String {
        let counts = STATUSES
            .iter()
            .zip(self.counts)
            .filter(|entry| entry.1 > 0)
            .map(|(name, count)| format!("{count} {name}"));
        let mut text = format!("instance  status      {objective:>13}  {rest}\n{}", self.lines);
        if self.total() > LISTED + self.unsolved_listed {
            text += "       …\n";
        }
        let _ = writeln!(
            text,
            "{} instances in {}: {}",
            self.total(),
            duration(seconds),
            counts.collect::<Vec<_>>().join(", ")
        );
        if self.counts[0] > 0 {
            let _ = writeln!(
                text,
                "mean {objective} of those solved: {}",
                figure(self.sum / self.counts[0] as f64)
            );
        }
        text
    }
}

/// One instance, in more detail.
pub fn single(result: &impl Shown) -> String {
    let reason = result.reason().map(|reason| format!(" ({reason})")).unwrap_or_default();
    table(
        &[vec![("status", format!("{}{reason}", STATUSES[result.code()]))], result.details()]
            .concat(),
    )
}

/// Names and values in two columns.
pub fn table(rows: &[(impl AsRef<str>, String)]) -> String {
    let width = rows.iter().map(|row| row.0.as_ref().chars().count()).max().unwrap_or(0);
    rows.iter().map(|(name, value)| format!("{:width$}  {value}\n", name.as_ref())).collect()
}
