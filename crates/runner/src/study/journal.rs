//! `draws.csv`: one row for each run, appended as it ends, so that a study can resume.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use conecast::formats::write_whole;

use super::Study;
use super::measure::Measurement;
use crate::status::Status;
use crate::text::InFile;

/// A run: its point, its algorithm and its draw.
pub type Key = (usize, usize, u64);

pub struct Journal {
    study: Arc<Study>,
    path: PathBuf,
    file: Option<csv::Writer<File>>,
    pub runs: BTreeMap<Key, Measurement>,
}

/// A number in a CSV cell, which is empty for NaN.
pub fn cell(value: f64) -> String {
    if value.is_nan() { String::new() } else { value.to_string() }
}

/// Writes a CSV file, whole or not at all.
pub fn write_csv(path: &Path, rows: impl IntoIterator<Item = Vec<String>>) -> Result<()> {
    Ok(write_whole(path, |out| {
        let mut out = csv::Writer::from_writer(out);
        rows.into_iter().try_for_each(|row| out.write_record(row))?;
        out.flush()
    })?)
}

impl Study {
    /// The cells that say which point and algorithm a row is for.
    pub fn label(&self, point: usize, job: usize) -> Vec<String> {
        self.points[point]
            .values
            .iter()
            .copied()
            .map(cell)
            .chain([self.jobs[job].name.into()])
            .collect()
    }

    /// The headings of those cells, followed by `rest`.
    pub fn header<'a>(&'a self, rest: impl IntoIterator<Item = &'a str>) -> Vec<String> {
        self.parameters
            .iter()
            .map(|name| &**name)
            .chain(["algorithm"])
            .chain(rest)
            .map(Into::into)
            .collect()
    }
}

impl Journal {
    /// Reads the runs that are already there. A row that was cut short is dropped.
    pub fn open(study: Arc<Study>, path: PathBuf) -> Result<Self> {
        let mut journal = Self { study: study.clone(), path, file: None, runs: BTreeMap::new() };
        if journal.path.exists() {
            let text = std::fs::read_to_string(&journal.path)
                .context("cannot read")
                .in_file(&journal.path)?;
            let whole = &text[..text.rfind('\n').map_or(0, |end| end + 1)];
            let pairs = (0..study.points.len())
                .flat_map(|point| (0..study.jobs.len()).map(move |job| (point, job)));
            let labels: BTreeMap<_, _> =
                pairs.map(|(point, job)| (study.label(point, job), (point, job))).collect();
            for (row, line) in csv::Reader::from_reader(whole.as_bytes()).records().zip(2..) {
                let run = row.ok().and_then(|row| journal.parse(&labels, row.iter().collect()));
                let (key, measurement) = run
                    .with_context(|| {
                        format!(
                            "line {line} is not a run of this study; remove the file to start again"
                        )
                    })
                    .in_file(&journal.path)?;
                journal.runs.insert(key, measurement);
            }
        }
        journal.tidy()?;
        Ok(journal)
    }

    fn parse(
        &self,
        labels: &BTreeMap<Vec<String>, (usize, usize)>,
        row: Vec<&str>,
    ) -> Option<(Key, Measurement)> {
        let (label, rest) = row.split_at_checked(self.study.parameters.len() + 1)?;
        let (point, job) =
            labels.get(&label.iter().map(|cell| cell.to_string()).collect::<Vec<_>>())?;
        let [draw, status, figures @ .., history] = rest else { return None };
        let figures: Vec<f64> = figures
            .iter()
            .map(|cell| if cell.is_empty() { Some(f64::NAN) } else { cell.parse().ok() })
            .collect::<Option<_>>()?;
        let history =
            history.split_whitespace().map(|value| value.parse().ok()).collect::<Option<_>>()?;
        let status =
            Status::named(status).filter(|_| figures.len() == self.study.metrics().len())?;
        Some(((*point, *job, draw.parse().ok()?), Measurement { status, figures, history }))
    }

    fn row(&self, (point, job, draw): Key, run: &Measurement) -> Vec<String> {
        let mut row = self.study.label(point, job);
        row.extend([draw.to_string(), run.status.name().into()]);
        row.extend(run.figures.iter().copied().map(cell));
        row.push(run.history.iter().map(f64::to_string).collect::<Vec<_>>().join(" "));
        row
    }

    /// Rewrites the file in order, and opens it for more rows.
    pub fn tidy(&mut self) -> Result<()> {
        self.file = None;
        let header = self.study.header(
            ["draw", "status"]
                .into_iter()
                .chain(self.study.metrics().iter().map(|metric| metric.name))
                .chain(["history"]),
        );
        write_csv(
            &self.path,
            [header].into_iter().chain(self.runs.iter().map(|(key, run)| self.row(*key, run))),
        )?;
        self.file = Some(csv::Writer::from_writer(
            File::options().append(true).open(&self.path).in_file(&self.path)?,
        ));
        Ok(())
    }

    pub fn record(&mut self, key: Key, run: Measurement) -> Result<()> {
        let row = self.row(key, &run);
        if let Some(file) = &mut self.file {
            file.write_record(row)
                .and_then(|()| Ok(file.flush()?))
                .context("cannot write")
                .in_file(&self.path)?;
        }
        self.runs.insert(key, run);
        Ok(())
    }
}
