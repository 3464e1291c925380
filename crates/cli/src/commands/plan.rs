//! `conecast max-min`, `rate-region`, `utility`, `green`, `edge`, `ris` and `admit`.

use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::{Context, Result, ensure};
use clap::builder::PossibleValuesParser;
use conecast::formats::Arrays;
use conecast::wireless::{Layout, PowerMinSolver};

use crate::batch::{self, Files};
use crate::exit::{Exit, InFile};
use crate::instances::{DataFlags, Instances};
use crate::output::check_destination;
use crate::planner::{Planner, algorithms};
use crate::plots;
use crate::solving::{SolverFlags, TemplateFlag};
use crate::subjects::Subjects;
use crate::surfaces::UplinkFlags;

#[derive(clap::Args)]
pub struct Common {
    #[command(flatten)]
    files: Files,
    /// Draw the first instance in this SVG file: the network, or the rate region of two users
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    template: TemplateFlag,
    #[command(flatten)]
    solver: SolverFlags,
    #[command(flatten)]
    data: DataFlags,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  conecast max-min network.npz --weights 1,1,2 -o beams.npz")]
pub struct MaxMin {
    /// The optimum, or fixed directions with optimal powers
    #[arg(long, default_value = "best", value_parser = PossibleValuesParser::new(algorithms("max-min")))]
    algorithm: String,
    /// Each user's SINR counts divided by its weight [default: 1]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true)]
    weights: Vec<f64>,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  conecast rate-region two-users.npz --steps 40 --plot region.svg"
)]
pub struct RateRegion {
    /// Split the sum rate among the users in this many equal shares, in every way
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    steps: u32,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  conecast utility network.npz --utility proportional-fair --tol 1e-3"
)]
pub struct Utility {
    /// What to maximise
    #[arg(long, default_value = "sum-rate", value_parser = PossibleValuesParser::new(algorithms("utility")))]
    utility: String,
    /// Each user's weight [default: 1]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true)]
    weights: Vec<f64>,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  conecast green network.npz --fronthaul-power 5.6 --efficiency 0.25"
)]
pub struct Green {
    /// `best` is never worse than the published method, `group-sparse`; `cb` keeps every RAU on
    #[arg(long, default_value = "best", value_parser = PossibleValuesParser::new(algorithms("green")))]
    algorithm: String,
    /// What each RAU draws for being on
    #[arg(long, value_name = "P", value_delimiter = ',', allow_hyphen_values = true)]
    fronthaul_power: Vec<f64>,
    /// Each RAU's amplifier efficiency, from 0 to 1
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true)]
    efficiency: Vec<f64>,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  conecast edge network.npz --compute-power 0.45 --efficiency 0.25"
)]
pub struct Edge {
    /// `best` is never worse than the published methods; `cb` runs every task everywhere
    #[arg(long, default_value = "best", value_parser = PossibleValuesParser::new(algorithms("edge")))]
    algorithm: String,
    #[command(flatten)]
    tasks: Tasks,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  conecast ris surface.npz --algorithm dc -o plan.npz")]
pub struct Ris {
    /// `dc` is the published method; `sdr`, `random` and `none` are its baselines
    #[arg(long, default_value = "best", value_parser = PossibleValuesParser::new(algorithms("ris")))]
    algorithm: String,
    #[command(flatten)]
    tasks: Tasks,
    #[command(flatten)]
    uplink: UplinkFlags,
}

#[derive(clap::Args)]
struct Tasks {
    /// What a station draws for each user's task
    #[arg(long, value_name = "P", value_delimiter = ',', allow_hyphen_values = true)]
    compute_power: Vec<f64>,
    /// Each station's amplifier efficiency, from 0 to 1
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true)]
    efficiency: Vec<f64>,
    #[command(flatten)]
    common: Common,
}

impl Tasks {
    fn plan(&self, planner: Planner, uplink: Option<&UplinkFlags>) -> Result<Exit> {
        let flags = [("compute_power", &self.compute_power), ("efficiency", &self.efficiency)];
        plan(planner, &self.common, &flags, uplink)
    }
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// The best common or weighted SINR, with a proven bracket
    MaxMin(MaxMin),
    /// Points on the boundary of the rate region
    RateRegion(RateRegion),
    /// The global maximum of a utility of the rates, for a few users; 60 s at most by default
    Utility(Utility),
    /// Choose the RAUs to switch on, for the least network power
    Green(Green),
    /// Choose the stations that compute each user's task, for the least network power
    Edge(Edge),
    /// The same with a reflecting surface, and with the uplink
    Ris(Box<Ris>),
    /// Drop as few users as can be found, and solve for the rest
    #[command(after_help = "Example:\n  conecast admit network.npz --sinr-db 10")]
    Admit(Common),
}

pub fn run(command: &Command) -> Result<Exit> {
    match command {
        Command::MaxMin(args) => plan(
            Planner::named("max-min", &args.algorithm)?,
            &args.common,
            &[("weights", &args.weights)],
            None,
        ),
        Command::RateRegion(args) => {
            plan(Planner::RateRegion(args.steps as usize), &args.common, &[], None)
        }
        Command::Utility(args) => plan(
            Planner::named("utility", &args.utility)?,
            &args.common,
            &[("weights", &args.weights)],
            None,
        ),
        Command::Green(args) => {
            let flags =
                [("fronthaul_power", &args.fronthaul_power), ("efficiency", &args.efficiency)];
            plan(Planner::named("green", &args.algorithm)?, &args.common, &flags, None)
        }
        Command::Edge(args) => args.tasks.plan(Planner::named("edge", &args.algorithm)?, None),
        Command::Ris(args) => {
            args.tasks.plan(Planner::named("ris", &args.algorithm)?, Some(&args.uplink))
        }
        Command::Admit(common) => plan(Planner::Admit, common, &[], None),
    }
}

/// Where the first instance's RAUs and users are.
fn layout(instances: &Instances) -> Result<Layout> {
    let places = |name: &str, count: usize| -> Result<Vec<[f64; 2]>> {
        ensure!(
            instances.has(name),
            "{name}: is missing; --plot needs the positions, as `generate` writes them"
        );
        Ok(instances.extra(name, &[count, 2], "coordinate")?.get(0).as_chunks().0.to_vec())
    };
    Ok(Layout::new(
        places("rau_position", instances.network().raus())?,
        places("user_position", instances.network().users())?,
    ))
}

fn plan(
    planner: Planner,
    common: &Common,
    flags: &[(&str, &Vec<f64>)],
    uplink: Option<&UplinkFlags>,
) -> Result<Exit> {
    let input = &common.files.input;
    let mut arrays = common.data.selection.apply(Arrays::read(input)?, "H").in_file(input)?;
    flags
        .iter()
        .filter(|flag| !flag.1.is_empty())
        .for_each(|(name, values)| arrays.insert(name, (*values).clone()));
    uplink.into_iter().for_each(|uplink| uplink.apply(&mut arrays));
    let subjects =
        Subjects::new(planner, arrays, &common.data, uplink.map_or(0, |flags| flags.seed))
            .in_file(input)?;
    let (instances, users) = (&subjects.instances, subjects.instances.network().users());
    let mut places = None;
    if let Planner::RateRegion(_) = planner {
        ensure!(
            common.plot.is_none() || users == 2,
            "--plot draws the rate region of two users, but there are {users}"
        );
    } else if common.plot.is_some() {
        places = Some(layout(instances).in_file(input)?);
    }
    common.plot.iter().try_for_each(|path| check_destination(path, Some(input)))?;
    let (template, options) = (
        common.template.library()?.template(instances.network())?,
        planner.limit(common.solver.options()),
    );
    let picture = Mutex::new(None);
    let work = |solver: &mut PowerMinSolver, index: usize| {
        let planned = subjects.plan(solver, index);
        if let (0, Some(_), Ok(mut picture)) = (index, &common.plot, picture.lock()) {
            *picture = Some(places.as_ref().map_or_else(
                || plots::rate_region(&planned),
                |layout| plots::network(&planned, layout),
            ));
        }
        planned
    };
    let exit = batch::run(
        &common.files,
        (instances.count, instances.batched),
        (&template, &options),
        [planner.objective(), "active  subproblems         time"],
        work,
    )?;
    if let Some((path, svg)) = common.plot.as_ref().zip(picture.into_inner().ok().flatten()) {
        plots::save(path, &svg.context("cannot draw").in_file(path)?)?;
    }
    Ok(exit)
}
