//! A Monte Carlo study, as its TOML file describes it.

pub mod journal;
pub mod measure;
pub mod summary;
pub mod sweep;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use self::measure::Job;
use crate::scenario::{Scenario, Source};
use crate::spelling::suggest;

/// The most runs in a study, all of which it holds in memory.
const MAX_RUNS: usize = 20_000_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    title: Option<String>,
    command: String,
    algorithms: Option<Vec<String>>,
    #[serde(default)]
    seed: u64,
    draws: usize,
    tol: Option<f64>,
    feasible_at_db: Option<f64>,
    scenario: toml::Table,
    #[serde(default)]
    grid: toml::Table,
}

/// One combination of the grid's values.
pub struct Point {
    pub values: Vec<f64>,
    pub source: Source,
}

pub struct Study {
    pub title: String,
    /// The grid's parameters. The first is the plots' horizontal axis.
    pub parameters: Vec<String>,
    pub points: Vec<Point>,
    pub jobs: Vec<(String, Job)>,
    pub seed: u64,
    pub draws: usize,
    pub tolerance: Option<f64>,
    /// Only draws that are feasible at this target count.
    pub feasible_at_db: Option<f64>,
}

fn number(value: &toml::Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64))
}

/// Every combination of the grid's values, over the scenario's.
fn points(scenario: toml::Table, grid: &toml::Table, runs: usize) -> Result<Vec<Point>> {
    let mut tables = vec![(Vec::new(), scenario)];
    for (name, values) in grid {
        let numbers = values.as_array().and_then(|values| {
            values.iter().map(|value| Some((number(value)?, value))).collect::<Option<Vec<_>>>()
        });
        let numbers = numbers
            .filter(|numbers| !numbers.is_empty())
            .with_context(|| format!("grid.{name}: must be a list of numbers"))?;
        ensure!(
            numbers
                .iter()
                .enumerate()
                .all(|(at, one)| numbers[..at].iter().all(|other| other.0 != one.0)),
            "grid.{name}: repeats a value"
        );
        ensure!(
            (tables.len() * numbers.len()).saturating_mul(runs.max(200)) <= MAX_RUNS,
            "the study has over {MAX_RUNS} runs; split it"
        );
        let extend = |(values, table): &(Vec<f64>, toml::Table),
                      (number, value): &(f64, &toml::Value)| {
            let mut table = table.clone();
            table.insert(name.clone(), (*value).clone());
            ([values, &[*number][..]].concat(), table)
        };
        tables = tables
            .iter()
            .flat_map(|table| numbers.iter().map(move |number| extend(table, number)))
            .collect();
    }
    let point = |(values, table): (Vec<f64>, toml::Table)| {
        Ok(Point { values, source: table.try_into::<Scenario>().map_err(suggest)?.source()? })
    };
    tables.into_iter().map(point).collect::<Result<_>>().context("scenario and grid")
}

impl Study {
    pub fn parse(text: &str) -> Result<Self> {
        let file: File = toml::from_str(text).map_err(suggest)?;
        let known = Job::algorithms(&file.command);
        if known.is_empty() {
            bail!(
                "command: `{}` is unknown; a study runs solve, max-min, utility, green, edge, ris, cell-free or admit",
                file.command
            );
        }
        let names = file.algorithms.unwrap_or_else(|| vec![known[0].into()]);
        ensure!(
            !names.is_empty() && (1..names.len()).all(|at| !names[..at].contains(&names[at])),
            "algorithms: list each once, and at least one"
        );
        let jobs = names
            .into_iter()
            .map(|name| Job::named(&file.command, &name).map(|job| (name, job)))
            .collect::<Result<Vec<_>>>()
            .context("algorithms")?;
        ensure!(
            file.draws > 0 && file.draws <= MAX_RUNS / jobs.len(),
            "draws: give a number from 1 to {}",
            MAX_RUNS / jobs.len()
        );
        ensure!(
            file.tol.is_none_or(|tol| tol > 0.0 && tol < 1.0),
            "tol: give a number between 0 and 1"
        );
        let points = points(file.scenario, &file.grid, file.draws * jobs.len())?;
        ensure!(
            jobs[0].1.suits(points[0].source.name),
            "scenario.name: has not the data that {} needs; ris and cell-free each have a scenario of that name",
            file.command
        );
        ensure!(
            file.feasible_at_db.is_none() || file.command != "cell-free",
            "feasible_at_db: cell-free has no SINR target; leave it out"
        );
        Ok(Self {
            title: file.title.unwrap_or(file.command),
            parameters: file.grid.keys().cloned().collect(),
            points,
            jobs,
            seed: file.seed,
            draws: file.draws,
            tolerance: file.tol,
            feasible_at_db: file.feasible_at_db,
        })
    }

    pub fn metrics(&self) -> &'static [measure::Metric] {
        self.jobs[0].1.metrics()
    }
}
