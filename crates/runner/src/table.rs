//! Gathers one record for each instance into arrays with a batch axis.

use anyhow::Result;
use conecast::formats::{Array, Format, Values};

use crate::record::{Form, Meaning, Record};

struct Column {
    name: String,
    /// That of one instance.
    shape: Vec<usize>,
    values: Values,
}

pub struct Table {
    format: Format,
    batched: bool,
    count: usize,
    columns: Vec<Column>,
    meanings: Vec<(&'static str, Meaning)>,
}

impl Table {
    /// With the batch axis where this format has it. Unless `batched`, there is one record and no axis.
    pub fn of(format: Format, batched: bool) -> Self {
        Self { format, batched, count: 0, columns: Vec::new(), meanings: Vec::new() }
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// Adds a record with the same arrays and shapes as the first.
    pub fn push(&mut self, record: Record) {
        self.count += 1;
        if self.count == 1 {
            let column = |(name, array): (&str, &Array)| Column {
                name: name.into(),
                shape: array.shape().into(),
                values: array.values().clone(),
            };
            self.columns = record.arrays.iter().map(column).collect();
            self.meanings = record.meanings;
            return;
        }
        for (column, (_, array)) in self.columns.iter_mut().zip(record.arrays.iter()) {
            match (&mut column.values, array.values()) {
                (Values::Real(all), Values::Real(more)) => all.extend(more),
                (Values::Complex(all), Values::Complex(more)) => all.extend(more),
                (Values::Integer(all), Values::Integer(more)) => all.extend(more),
                (Values::Text(all), Values::Text(more)) => all.extend_from_slice(more),
                // The lengths then disagree, and `into_record` says so.
                _ => {}
            }
        }
    }

    pub fn into_record(self) -> Result<Record> {
        let mut record = Record::new(Form::File(self.format));
        record.meanings = self.meanings;
        for Column { name, mut shape, values } in self.columns {
            if self.batched {
                shape.insert(0, self.count);
            }
            let array = Array::new(shape, values)?;
            let batch_last = self.batched && self.format == Format::Mat;
            record.insert(&name, if batch_last { array.first_axis_last() } else { array });
        }
        Ok(record)
    }
}
