//! From named arrays to the parameters of a user's own template.

use anyhow::{Context, Result, bail, ensure};
use conecast::formats::{Array, Arrays};
use conecast::model::{Parameters, Symbol, Template};

use crate::reader::show_shape;

/// One array for each parameter. One with an extra axis makes a batch.
pub struct ModelData {
    pub template: Template,
    /// Each parameter's values, and whether they have a batch axis, which is then first.
    arrays: Vec<(Array, bool)>,
    pub batched: bool,
    pub count: usize,
}

/// The shape that a symbol has in a file: a vector has one axis, and a scalar none.
pub fn file_shape(symbol: &Symbol) -> Vec<usize> {
    match (symbol.rows, symbol.cols) {
        (1, 1) => vec![],
        (len, 1) => vec![len],
        (rows, cols) => vec![rows, cols],
    }
}

fn fits(shape: &[usize], symbol: &Symbol) -> bool {
    let long = |axes: &[usize]| axes.iter().copied().filter(|len| *len != 1).collect::<Vec<_>>();
    long(shape) == long(&[symbol.rows, symbol.cols])
}

impl ModelData {
    pub fn new(template: Template, mut file: Arrays) -> Result<Self> {
        for symbol in template.parameters() {
            file.require(&symbol.name).context("the template needs this parameter")?;
        }
        let (mut arrays, mut count) = (Vec::new(), None);
        for symbol in template.parameters() {
            let array = file.remove(&symbol.name).context("two parameters share a name")?;
            let array = if symbol.complex { array.into_complex() } else { array.into_real() }
                .context(symbol.name.clone())?;
            if fits(array.shape(), symbol) {
                arrays.push((array, false));
                continue;
            }
            let found = show_shape(array.shape());
            let array = if file.is_matlab() { array.last_axis_first() } else { array };
            let Some((&len, _)) =
                array.shape().split_first().filter(|(len, shape)| **len > 0 && fits(shape, symbol))
            else {
                bail!(
                    "{}: has shape {found}, but the template needs {}×{}",
                    symbol.name,
                    symbol.rows,
                    symbol.cols
                );
            };
            ensure!(
                *count.get_or_insert(len) == len,
                "{}: is a batch of {len}, unlike the parameters before it",
                symbol.name
            );
            arrays.push((array, true));
        }
        Ok(Self { template, arrays, batched: count.is_some(), count: count.unwrap_or(1) })
    }

    /// Sets every parameter for one instance.
    pub fn set(&self, index: usize, parameters: &mut Parameters) -> Result<()> {
        for (symbol, (array, batched)) in self.template.parameters().iter().zip(&self.arrays) {
            let (len, index) = (symbol.rows * symbol.cols, if *batched { index } else { 0 });
            match symbol.complex {
                true => parameters
                    .set_complex(&symbol.name, &array.complexes()?[index * len..][..len])?,
                false => parameters.set(&symbol.name, &array.reals()?[index * len..][..len])?,
            }
        }
        Ok(())
    }
}
