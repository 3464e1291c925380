//! `conecast solve`: its flags, and its work on a file of beamforming instances.

use anyhow::Result;
use conecast::wireless::PowerMin;

use crate::batch::{self, Files};
use crate::exit::Exit;
use crate::input::Input;
use crate::instances::DataFlags;
use crate::output::is_json_lines;
use crate::results::{Sizes, Wanted};
use crate::solving::{SolverFlags, TemplateFlag};

#[derive(clap::Args)]
#[command(after_help = "\
INPUT may also be JSON Lines (.jsonl, or `-` for standard input), or a cone program (CBF,
SDPA sparse, SeDuMi .mat, the .npz standard form).

Examples:
  conecast solve network.npz -o beams.npz
  conecast solve channels.mat --antennas 1 --power 1 --noise-dbm -94 --sinr-db 0 --json
  conecast solve program.cbf.gz --tol 1e-6 -o solution.npz
  conecast solve data.npz --template my-model.cct
  scheduler | conecast solve - --template templates --track")]
pub struct Args {
    #[command(flatten)]
    pub files: Files,
    /// Start each instance from the last answer, in order and on one solver
    #[arg(long)]
    pub track: bool,
    /// Add the cone program's x, y and s, in the coordinates of `export`
    #[arg(long)]
    pub standard_form: bool,
    #[command(flatten)]
    pub template: TemplateFlag,
    #[command(flatten)]
    pub solver: SolverFlags,
    #[command(flatten)]
    pub data: DataFlags,
}

impl Args {
    pub fn wanted(&self) -> Wanted {
        Wanted { track: self.track, standard_form: self.standard_form }
    }

    pub fn sizes(&self, template: &PowerMin) -> Sizes {
        Sizes::new(template, self.standard_form)
    }
}

pub fn run(args: &Args) -> Result<Exit> {
    let input = &args.files.input;
    if input.as_os_str() == "-" || is_json_lines(input) {
        return super::stream::run(args);
    }
    let instances = match Input::read(input, &args.data, &args.template)? {
        Input::Beamforming(instances) => instances,
        Input::Program(form) => return super::general::solve_program(args, *form),
        Input::OwnModel(data) => return super::general::solve_model(args, &data),
    };
    let template = args.template.library()?.template(instances.network())?;
    let options = args.wanted().options(args.solver.options(), instances.count);
    let work = args.wanted().work(&instances, &template, &options);
    batch::run(
        &args.files,
        (instances.count, instances.batched),
        (&template, &options),
        ["total power", "method   iterations         time"],
        work,
    )
}
