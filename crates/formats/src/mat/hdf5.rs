//! Reads MATLAB's version 7.3, which is HDF5 with the axes in reverse.

use std::collections::HashMap;

use hdf5_reader::group::Group;
use hdf5_reader::{ByteOrder, Dataset, Datatype, Hdf5File};
use num_complex::Complex64;

use super::{MAX_NESTING, characters, sparse};
use crate::file::MAX_UNPACKED;
use crate::number::Number;
use crate::{Array, Arrays, Error, Values};

/// What deflate can make of a byte, with room to spare.
const MAX_EXPANSION: u64 = 2000;
/// What a variable counts for in the budget, besides its entries.
const OVERHEAD: u64 = 1 << 16;

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(format!("is truncated or corrupt ({error})"))
}

#[derive(Clone)]
enum Node {
    Group(Group),
    Dataset(Box<Dataset>),
}

struct Reader {
    /// What cells and struct arrays point to, by address.
    targets: HashMap<u64, Node>,
    /// The bytes that may still be unpacked. It also ends a cycle of references.
    budget: u64,
    arrays: Arrays,
}

fn members(group: &Group) -> Result<Vec<(String, u64, Node)>, Error> {
    let (groups, datasets) = group.members().map_err(damaged)?;
    let last = |name: &str| name.rsplit('/').next().unwrap_or_default().chars().take(64).collect();
    let groups = groups.into_iter().map(|g| (last(g.name()), g.address(), Node::Group(g)));
    let datasets =
        datasets.into_iter().map(|d| (last(d.name()), d.address(), Node::Dataset(d.into())));
    Ok(groups.chain(datasets).collect())
}

fn decode(datatype: &Datatype, bytes: &[u8]) -> Option<Vec<f64>> {
    let (number, order) = match datatype {
        Datatype::FixedPoint { size, signed: true, byte_order } => {
            (Number::Signed((*size).into()), byte_order)
        }
        Datatype::FixedPoint { size, byte_order, .. } => {
            (Number::Unsigned((*size).into()), byte_order)
        }
        Datatype::FloatingPoint { size, byte_order } => (Number::Float((*size).into()), byte_order),
        _ => return None,
    };
    number.decode(bytes, *order == ByteOrder::BigEndian)
}

/// Real numbers, or complex ones from a compound of two equal halves.
fn values(datatype: &Datatype, bytes: &[u8]) -> Option<Values> {
    let Datatype::Compound { size, fields } = datatype else {
        return decode(datatype, bytes).map(Values::Real);
    };
    let field = |name: &str| fields.iter().find(|field| field.name == name);
    let (re, im) = (field("real")?, field("imag")?);
    let packed = re.byte_offset == 0 && im.byte_offset == size / 2 && re.datatype == im.datatype;
    let parts = decode(&re.datatype, bytes).filter(|_| packed)?;
    Some(Values::Complex(parts.chunks_exact(2).map(|z| Complex64::new(z[0], z[1])).collect()))
}

impl Reader {
    fn spend(&mut self, bytes: u64) -> Result<(), Error> {
        let message =
            "declares more data than it can hold, or over 8 GiB; split it into smaller files";
        self.budget = self.budget.checked_sub(bytes).ok_or_else(|| Error::new(message))?;
        Ok(())
    }

    fn bytes(&mut self, dataset: &Dataset) -> Result<Vec<u8>, Error> {
        self.spend(dataset.raw_byte_len().map_err(damaged)? as u64)?;
        dataset.read_raw_bytes().map_err(damaged)
    }

    fn dense(&mut self, dataset: &Dataset) -> Result<Array, Error> {
        let shape = dataset.shape().iter().map(|len| *len as usize).collect();
        match values(dataset.dtype(), &self.bytes(dataset)?) {
            Some(values) => Ok(Array::new(shape, values)?.reversed()),
            None => Ok(Array::unreadable("of a type that is not numeric")),
        }
    }

    fn sparse(&mut self, group: &Group, rows: f64) -> Result<Array, Error> {
        let mut part = |name: &str| match group.dataset(name) {
            Ok(dataset) => self.dense(&dataset),
            // A matrix of zeros has only its column starts.
            Err(_) => Ok(Vec::<f64>::new().into()),
        };
        let (entries, places, starts) = (part("data")?, part("ir")?, part("jc")?);
        let indices = |array: &Array| {
            Ok::<_, Error>(array.reals()?.iter().map(|at| *at as usize).collect::<Vec<_>>())
        };
        let starts = indices(&starts)?;
        sparse(
            [rows as usize, starts.len().saturating_sub(1)],
            starts,
            indices(&places)?,
            &entries.complexes()?,
        )
    }

    /// Reads what each reference points to, under the name that `name` gives its position.
    fn follow(
        &mut self,
        dataset: &Dataset,
        depth: usize,
        name: impl Fn(usize) -> String,
    ) -> Result<(), Error> {
        for (address, at) in self.bytes(dataset)?.as_chunks().0.iter().zip(1..) {
            let target = self.targets.get(&u64::from_le_bytes(*address)).cloned();
            self.add(
                &target.ok_or_else(|| damaged("a reference leads nowhere"))?,
                name(at),
                depth + 1,
            )?;
        }
        Ok(())
    }

    fn add(&mut self, node: &Node, path: String, depth: usize) -> Result<(), Error> {
        self.spend(OVERHEAD)?;
        let attribute = |name: &str| match node {
            Node::Group(group) => group.attribute(name).ok(),
            Node::Dataset(dataset) => dataset.attribute(name).ok(),
        };
        let class = attribute("MATLAB_class").and_then(|class| class.read_string().ok());
        let number = |name: &str| attribute(name).and_then(|value| value.read_as_f64().ok());
        let points = |dataset: &Dataset| matches!(dataset.dtype(), Datatype::Reference { .. });
        let array = match (node, number("MATLAB_sparse")) {
            _ if depth == MAX_NESTING => Ok(Array::unreadable("nested over 32 deep")),
            _ if attribute("MATLAB_object_decode").is_some() => {
                Ok(Array::unreadable("a MATLAB object"))
            }
            _ if number("MATLAB_empty") == Some(1.0) => {
                Array::new(vec![0, 0], Values::Real(Vec::new()))
            }
            (Node::Group(group), Some(rows)) => self.sparse(group, rows),
            (Node::Group(group), None) => {
                return members(group)?.iter().try_for_each(|(field, _, node)| match node {
                    Node::Dataset(each)
                        if points(each) && each.attribute("MATLAB_class").is_err() =>
                    {
                        self.follow(each, depth, |at| format!("{path}({at}).{field}"))
                    }
                    _ => self.add(node, format!("{path}.{field}"), depth + 1),
                });
            }
            (Node::Dataset(cell), _) if points(cell) => {
                return self.follow(cell, depth, |at| format!("{path}{{{at}}}"));
            }
            (Node::Dataset(text), _) if class.as_deref() == Some("char") => {
                self.dense(text).and_then(|codes| {
                    let rows = codes.shape().first().copied().unwrap_or(0);
                    characters(&codes.reversed().reals()?, rows)
                })
            }
            (Node::Dataset(dataset), _) => self.dense(dataset),
        };
        let array = array.map_err(|error| Error::in_field(&path, error))?;
        self.arrays.push(path, array);
        Ok(())
    }
}

pub(super) fn read(bytes: &[u8]) -> Result<Arrays, Error> {
    let root = Hdf5File::from_bytes(bytes).and_then(|file| file.root_group()).map_err(damaged)?;
    let targets = root.group("#refs#").map_or(Ok(Vec::new()), |group| members(&group))?;
    let mut reader = Reader {
        targets: targets.into_iter().map(|(_, address, node)| (address, node)).collect(),
        budget: (bytes.len() as u64 * MAX_EXPANSION).min(MAX_UNPACKED),
        arrays: Arrays::matlab(),
    };
    for (name, _, node) in members(&root)?.into_iter().filter(|member| !member.0.starts_with('#')) {
        reader.add(&node, name, 0)?;
    }
    Ok(reader.arrays)
}
