//! Tells apart the kinds of problem that a command takes.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use conecast::formats::{Arrays, Document, StandardForm};

use crate::exit::InFile;
use crate::instances::{DataFlags, Instances};
use crate::own_model::ModelData;
use crate::solving::TemplateFlag;

pub enum Input {
    Beamforming(Box<Instances>),
    Program(Box<StandardForm>),
    /// Parameters for a template of the user's own model.
    OwnModel(Box<ModelData>),
}

/// A file in which a variable is picked is never taken for a cone program.
fn read(path: &Path, flags: &DataFlags) -> Result<Document> {
    let picked = flags.selection != Default::default();
    Ok(if picked { Document::Arrays(Arrays::read(path)?) } else { Document::read(path)? })
}

impl Input {
    pub fn read(path: &Path, flags: &DataFlags, template: &TemplateFlag) -> Result<Self> {
        let input = match template.own_model()? {
            Some(template) => {
                Self::OwnModel(ModelData::new(template, Arrays::read(path)?).in_file(path)?.into())
            }
            None => match read(path, flags)? {
                Document::Arrays(arrays) => {
                    let arrays = flags.selection.apply(arrays, "H").in_file(path)?;
                    return Ok(Self::Beamforming(
                        Instances::new(arrays, flags).in_file(path)?.into(),
                    ));
                }
                Document::Program(form) if template.template.is_none() => Self::Program(form),
                _ => bail!(
                    "{}: is a whole cone program, which needs no template; drop --template",
                    path.display()
                ),
            },
        };
        ensure!(
            flags.is_empty(),
            "{}: is not a beamforming instance, so flags such as --power do not apply",
            path.display()
        );
        Ok(input)
    }
}
