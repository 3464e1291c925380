//! Output files: checked before the work starts, and written with the format's batch axis.

use std::path::Path;

use anyhow::{Result, ensure};
use conecast::formats::{Array, Arrays, Format, Values};

/// Whether a path names a file of JSON Lines.
pub fn is_json_lines(path: &Path) -> bool {
    path.extension().is_some_and(|extension| {
        ["jsonl", "ndjson"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    })
}

/// Refuses an output that has no folder, or that would replace the input.
pub fn check_destination(output: &Path, input: Option<&Path>) -> Result<()> {
    let folder =
        output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    ensure!(
        folder.is_dir(),
        "{}: cannot write: the folder does not exist; create it first",
        output.display()
    );
    ensure!(!output.is_dir(), "{}: cannot write: it is a folder; name a file", output.display());
    let same = |input: &Path| {
        output
            .canonicalize()
            .is_ok_and(|output| input.canonicalize().is_ok_and(|input| input == output))
    };
    ensure!(
        !input.is_some_and(same),
        "{}: the output would replace the input; name another file",
        output.display()
    );
    Ok(())
}

/// Gathers one record for each instance into arrays with a batch axis.
pub struct Table {
    format: Format,
    batched: bool,
    count: usize,
    columns: Vec<(String, Vec<usize>, Values)>,
}

impl Table {
    /// For the file at `output`. Unless `batched`, there is one record and no batch axis.
    pub fn new(output: &Path, input: Option<&Path>, batched: bool) -> Result<Self> {
        let format = Format::of(output)?;
        check_destination(output, input)?;
        Ok(Self::of(format, batched))
    }

    /// With the batch axis where this format has it.
    pub fn of(format: Format, batched: bool) -> Self {
        Self { format, batched, count: 0, columns: Vec::new() }
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// Adds a record with the same fields and shapes as the first.
    pub fn push(&mut self, record: &Arrays) {
        for (at, (name, array)) in record.iter().enumerate() {
            if self.count == 0 {
                self.columns.push((name.into(), array.shape().into(), array.values().clone()));
                continue;
            }
            match (&mut self.columns[at].2, array.values()) {
                (Values::Real(all), Values::Real(more)) => all.extend(more),
                (Values::Complex(all), Values::Complex(more)) => all.extend(more),
                (Values::Integer(all), Values::Integer(more)) => all.extend(more),
                (Values::Text(all), Values::Text(more)) => all.extend_from_slice(more),
                // The lengths then disagree, and `into_arrays` says so.
                _ => {}
            }
        }
        self.count += 1;
    }

    pub fn into_arrays(self) -> Result<Arrays> {
        let mut arrays = Arrays::new();
        for (name, mut shape, values) in self.columns {
            if self.batched {
                shape.insert(0, self.count);
            }
            let array = Array::new(shape, values)?;
            arrays.insert(
                &name,
                if self.batched && self.format == Format::Mat {
                    array.first_axis_last()
                } else {
                    array
                },
            );
        }
        Ok(arrays)
    }
}
