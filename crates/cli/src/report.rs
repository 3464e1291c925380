//! Results as a short table for a person.

use std::fmt::Write;

use conecast::solver::Status;

use crate::exit::Exit;
use crate::results::{Answered, Outcome, STATUSES, exit_of};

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

fn named(mut items: Vec<String>) -> String {
    if items.len() > NAMED {
        let more = items.split_off(NAMED).len();
        items.push(format!("and {more} more"));
    }
    if items.is_empty() { "none".into() } else { items.join(", ") }
}

fn shares(shares: &[(usize, f64)]) -> String {
    named(shares.iter().map(|(index, share)| format!("{index} ({:.0}%)", 100.0 * share)).collect())
}

/// Counts outcomes, and keeps the lines that will be shown.
#[derive(Default)]
pub struct Report {
    counts: [usize; STATUSES.len()],
    power: f64,
    lines: String,
    unsolved_listed: usize,
}

impl Report {
    /// Counts an outcome without describing it.
    pub fn count(&mut self, outcome: &Outcome) {
        self.counts[outcome.code()] += 1;
        if let Some(answered) =
            outcome.answered().filter(|answered| answered.answer.status == Status::Solved)
        {
            self.power += answered.answer.objective;
        }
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
    pub fn list(&mut self, outcome: &Outcome) {
        let index = self.total();
        if index >= LISTED {
            if outcome.code() == 0 || self.unsolved_listed == LISTED {
                return;
            }
            self.unsolved_listed += 1;
        }
        let mut line = format!("{index:>8}  {:<10}", STATUSES[outcome.code()]);
        if let Some(Answered { answer, seconds, cause, .. }) = outcome.answered() {
            let (power, route) = (figure(answer.objective), answer.route.to_string());
            let _ = write!(
                line,
                "  {power:>12}  {route:<7}  {:>10}  {:>11}",
                answer.iterations,
                duration(*seconds)
            );
            if answer.status == Status::Infeasible {
                let first = |all: &[(usize, f64)]| shares(&all[..all.len().min(3)]);
                let _ =
                    write!(line, "  users {}; RAUs {}", first(&cause.users), first(&cause.raus));
            }
        }
        let _ = writeln!(
            self.lines,
            "{}",
            format!("{line}  {}", outcome.reason().unwrap_or_default()).trim_end()
        );
    }

    pub fn batch(&self, seconds: f64) -> String {
        let counts = STATUSES
            .iter()
            .zip(self.counts)
            .filter(|entry| entry.1 > 0)
            .map(|(name, count)| format!("{count} {name}"));
        let mut text = format!(
            "instance  status       total power  method   iterations         time\n{}",
            self.lines
        );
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
                "mean total power of those solved: {}",
                figure(self.power / self.counts[0] as f64)
            );
        }
        text
    }
}

/// One instance, in more detail.
pub fn single(outcome: &Outcome) -> String {
    let reason = outcome.reason().map(|reason| format!(" ({reason})")).unwrap_or_default();
    let mut rows = vec![("status", format!("{}{reason}", STATUSES[outcome.code()]))];
    if let Some(Answered { answer, seconds, cause, .. }) = outcome.answered() {
        if answer.status == Status::Infeasible {
            rows.push((
                "users at fault",
                format!("{}: lower their targets, or drop them", shares(&cause.users)),
            ));
            let raus = if cause.raus.is_empty() {
                "none reaches them".into()
            } else {
                shares(&cause.raus)
            };
            rows.push(("RAUs short", raus));
        } else {
            let served =
                answer.sinr.iter().filter(|sinr| **sinr > 0.0).map(|sinr| 10.0 * sinr.log10());
            let (least, most) =
                (served.clone().fold(f64::NAN, f64::min), served.fold(f64::NAN, f64::max));
            let priced = answer.rau_price.iter().enumerate().filter(|(_, price)| **price > 1e-6);
            rows.push(("total power", figure(answer.objective)));
            rows.push(("proven bound", figure(answer.bound)));
            rows.push(("SINR", format!("{least:.2} to {most:.2} dB").replace("-0.00", "0.00")));
            rows.push(("RAUs at limit", named(priced.map(|(rau, _)| rau.to_string()).collect())));
        }
        rows.push((
            "method",
            format!("{}, {} iterations, {}", answer.route, answer.iterations, duration(*seconds)),
        ));
    }
    table(&rows)
}

/// Names and values in two columns.
pub fn table(rows: &[(impl AsRef<str>, String)]) -> String {
    let width = rows.iter().map(|row| row.0.as_ref().chars().count()).max().unwrap_or(0);
    rows.iter().map(|(name, value)| format!("{:width$}  {value}\n", name.as_ref())).collect()
}
