//! `conecast generate`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use conecast::formats::{Array, Arrays, Values, write_whole};
use conecast::wireless::CloudRan;

use crate::exit::Exit;
use crate::output::{Table, check_destination, is_json_lines};

/// The most channel entries in a file that is built in memory: 4 GiB of them.
const MAX_ENTRIES: usize = 1 << 28;

#[derive(clap::ValueEnum, Clone, Copy)]
enum Scenario {
    /// Users and RAUs uniform in a square, with path loss, shadowing and Rayleigh fading
    CloudRan,
}

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  conecast generate cloud-ran --users 50 --raus 50 --side 6000 --seed 1 --count 100 -o draws.npz")]
pub struct Args {
    /// The model to draw from
    scenario: Scenario,
    /// Draw number i of a seed is the same for any count
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many instances; more than one makes a batch
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    count: u64,
    /// Users
    #[arg(long, value_name = "K", default_value_t = 20)]
    users: usize,
    /// RAUs [default: as many as users, or the length of the --antennas list]
    #[arg(long, value_name = "L")]
    raus: Option<usize>,
    /// Antennas of each RAU: one number or a comma list
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "2")]
    antennas: Vec<usize>,
    /// The side of the square
    #[arg(long, value_name = "METRES", default_value_t = 2000.0, allow_hyphen_values = true)]
    side: f64,
    /// Every user's SINR target
    #[arg(long, value_name = "DB", default_value_t = 5.0, allow_hyphen_values = true)]
    sinr_db: f64,
    /// Every RAU's power limit
    #[arg(long, value_name = "WATTS", default_value_t = 1.0, allow_hyphen_values = true)]
    power: f64,
    /// An .npz, .mat, .json or .jsonl file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

pub fn run(args: &Args) -> Result<Exit> {
    let Scenario::CloudRan = args.scenario;
    ensure!(
        args.side > 0.0 && args.side.is_finite(),
        "--side is {}; give a positive number of metres",
        args.side
    );
    let raus = args.raus.or((args.antennas.len() == 1).then_some(args.users));
    let network = super::template::network(args.users, raus, &args.antennas)?;
    let mut scenario = CloudRan::new(network.clone(), args.side);
    (scenario.sinr_db, scenario.power) = (args.sinr_db, args.power);
    scenario.draw(args.seed, 0).validate()?;

    let shape = vec![network.total_antennas(), network.users()];
    let channel = |index: u64| -> Result<Arrays> {
        let mut record = Arrays::new();
        record.insert(
            "H",
            Array::new(shape.clone(), Values::Complex(scenario.draw(args.seed, index).channel))?,
        );
        Ok(record)
    };
    let complete = |mut arrays: Arrays| {
        arrays.insert("antennas", network.antennas());
        arrays.insert("power", vec![args.power; network.raus()]);
        arrays.insert("noise", vec![1.0; network.users()]);
        arrays.insert("sinr_db", vec![args.sinr_db; network.users()]);
        arrays
    };
    if is_json_lines(&args.output) {
        check_destination(&args.output, None)?;
        write_whole(&args.output, |out| {
            (0..args.count).try_for_each(|index| {
                complete(channel(index).map_err(std::io::Error::other)?).write_json(out)
            })
        })?;
        return Ok(Exit::Answered);
    }
    let entries = (args.count as usize).saturating_mul(shape[0] * shape[1]);
    ensure!(
        entries <= MAX_ENTRIES,
        "--count {} would need over 4 GiB; write a .jsonl file, or several files",
        args.count
    );
    let mut table = Table::new(&args.output, None, args.count > 1)?;
    for index in 0..args.count {
        table.push(&channel(index)?);
    }
    complete(table.into_arrays()?).write(&args.output)?;
    Ok(Exit::Answered)
}
