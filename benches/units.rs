//! Solves programs with known answers in units from 1e-14 to 1e14, and counts the verdicts.
//!
//! `cargo bench --bench units -- [COUNT] [admm|interior] [TOLERANCE] [seed=N]`
//!
//! With a seed, it solves that one case and prints its log.

use std::collections::BTreeMap;

use conecast::solver::{Log, Method, Settings};
use conecast_workspace::networks::rng;
use conecast_workspace::rescaled::{Case, KINDS, Outcome};

#[derive(Default)]
struct Tally {
    right: usize,
    undecided: usize,
    unproven: usize,
    wrong: usize,
    iterations: Vec<usize>,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let args: Vec<String> = std::env::args().collect();
    let numbers = || args.iter().filter_map(|arg| arg.parse::<f64>().ok());
    let mut seeds = 0..numbers().find(|number| *number >= 1.0).unwrap_or(1e5) as u64;
    let mut settings = Settings::default();
    settings.tolerance = numbers().find(|number| *number < 1.0).unwrap_or(1e-7);
    let asked = |method: &Method| args.contains(&method.to_string());
    settings.method = [Method::Admm, Method::Interior].into_iter().find(asked).unwrap_or_default();
    if let Some(seed) = args.iter().find_map(|arg| arg.strip_prefix("seed=")?.parse().ok()) {
        (seeds, settings.log) = (seed..seed + 1, Some(Log::to_standard_error()));
    }

    let mut tallies = BTreeMap::<&str, Tally>::new();
    for seed in seeds {
        let rng = &mut rng(seed);
        let mut case = Case::draw(rng, seed as usize % KINDS);
        case.rescale(rng, 14.0);
        let (outcome, iterations) = case.judge(&settings);
        if outcome != Outcome::Right {
            eprintln!("seed {seed}, {}: {outcome:?}", case.kind);
        }
        let tally = tallies.entry(case.kind).or_default();
        tally.iterations.push(iterations);
        *match outcome {
            Outcome::Right => &mut tally.right,
            Outcome::Undecided => &mut tally.undecided,
            Outcome::Unproven(_) => &mut tally.unproven,
            Outcome::Wrong(_) => &mut tally.wrong,
        } += 1;
    }

    println!("| Kind | Right | Undecided | Right but unproven | Wrong | Median iterations | 99% |");
    println!("|---|---|---|---|---|---|---|");
    for (kind, Tally { right, undecided, unproven, wrong, iterations }) in &mut tallies {
        iterations.sort_unstable();
        let [median, high] = [50, 99].map(|percent| iterations[iterations.len() * percent / 100]);
        println!("| {kind} | {right} | {undecided} | {unproven} | {wrong} | {median} | {high} |");
    }
    let sound = tallies.values().all(|tally| tally.wrong == 0);
    if sound { Ok(()) } else { Err("some answers are wrong".into()) }
}
