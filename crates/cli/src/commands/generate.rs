//! `conecast generate`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use conecast::formats::{Array, Arrays, Values, write_whole};

use crate::exit::Exit;
use crate::output::{Table, check_destination, is_json_lines};
use crate::scenario::{Name, Scenario};

/// The most channel entries in a file that is built in memory: 4 GiB of them.
const MAX_ENTRIES: usize = 1 << 28;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  conecast generate cloud-ran --users 50 --raus 50 --side 6000 --seed 1 --count 100 -o draws.npz
  conecast generate edge --sinr-db 2 -o network.mat")]
pub struct Args {
    #[command(flatten)]
    scenario: Scenario,
    /// Draw number i of a seed is the same for any count
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many instances; more than one makes a batch
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    count: u64,
    /// An .npz, .mat, .json or .jsonl file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

pub fn run(args: &Args) -> Result<Exit> {
    let source = args.scenario.source()?;
    let (network, noise) = (&source.network, source.draw(args.seed, 0).0.noise);
    let (users, raus) = (network.users(), network.raus());
    let drawn = |index: u64| -> Result<Arrays> {
        let ((instance, layout), mut record) = (source.draw(args.seed, index), Arrays::new());
        record.insert(
            "H",
            Array::new(vec![network.total_antennas(), users], Values::Complex(instance.channel))?,
        );
        for (name, places) in [("rau_position", layout.raus), ("user_position", layout.users)] {
            record.insert(
                name,
                Array::new(vec![places.len(), 2], Values::Real(places.into_flattened()))?,
            );
        }
        Ok(record)
    };
    let complete = |mut arrays: Arrays| {
        arrays.insert("antennas", network.antennas());
        arrays.insert("power", vec![source.power; raus]);
        arrays.insert("noise", noise.clone());
        arrays.insert("sinr_db", vec![source.sinr_db; users]);
        arrays.insert("efficiency", source.efficiency);
        match args.scenario.name {
            Name::CloudRan => arrays.insert("fronthaul_power", source.fronthaul_power),
            Name::Edge => arrays.insert("compute_power", source.compute_power),
        }
        arrays
    };
    if is_json_lines(&args.output) {
        check_destination(&args.output, None)?;
        write_whole(&args.output, |out| {
            (0..args.count).try_for_each(|index| {
                complete(drawn(index).map_err(std::io::Error::other)?).write_json(out)
            })
        })?;
        return Ok(Exit::Answered);
    }
    let entries = (args.count as usize).saturating_mul(network.total_antennas() * users);
    ensure!(
        entries <= MAX_ENTRIES,
        "--count {} would need over 4 GiB; write a .jsonl file, or several files",
        args.count
    );
    let mut table = Table::new(&args.output, None, args.count > 1)?;
    for index in 0..args.count {
        table.push(&drawn(index)?);
    }
    complete(table.into_arrays()?).write(&args.output)?;
    Ok(Exit::Answered)
}
