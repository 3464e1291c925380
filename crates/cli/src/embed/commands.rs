//! The commands, on arrays in memory.

use anyhow::{Context, Result, bail, ensure};
use conecast::formats::{Arrays, Format};
use conecast::model::Template;
use conecast::wireless::{Options, PowerMin};
use serde_json::{Map, Value, json};

use super::keywords::{check_names, take_count, take_options, take_seed, take_text};
use super::{General, Host};
use crate::allocated::{self, Allocated};
use crate::batch::{Pool, Shown, in_order};
use crate::claims::{Claims, flags_for};
use crate::found::Found;
use crate::gains::Networks;
use crate::instances::Instances;
use crate::output::Table;
use crate::own_model::ModelData;
use crate::planner::{self, Planner};
use crate::results::{INVALID, Wanted};
use crate::scenario::Scenario;
use crate::spelling::{VALUES, WIRELESS};
use crate::subjects::Subjects;

/// A format with the batch axis where these arrays have it.
fn layout(arrays: &Arrays) -> Format {
    if arrays.is_matlab() { Format::Mat } else { Format::Npz }
}

/// Completes a record, which has its status by name. Outside a batch, an invalid instance is an error.
pub(super) fn explained(
    mut record: Arrays,
    code: usize,
    reason: Option<String>,
    batched: bool,
) -> Result<Arrays> {
    let reason = reason.unwrap_or_default();
    ensure!(batched || code != INVALID, "{reason}");
    record.insert("reason", &*reason);
    Ok(record)
}

/// One result's record. Outside a batch it has the figures that vary in length, and the time.
pub(super) fn record(result: &impl Shown, batched: bool) -> Result<Arrays> {
    let mut record = result.record(Some(Format::Json))?;
    if !batched {
        result.record(None)?.iter().for_each(|(name, array)| record.insert(name, array.clone()));
    }
    explained(record, result.code(), result.reason(), batched)
}

fn gather<P: Pool, T: Shown>(
    pool: P,
    (format, count, batched): (Format, usize, bool),
    work: impl Fn(&mut P::Solver, usize) -> T + Sync,
) -> Result<Arrays> {
    let mut table = Table::of(format, batched);
    let work = |solver: &mut P::Solver, index: usize| record(&work(solver, index), batched);
    in_order(pool, count, work, |record| record.map(|record| table.push(&record)))?;
    table.into_arrays()
}

fn power_min(template: Option<&Template>, instances: &Instances) -> Result<PowerMin> {
    let Some(template) = template else { return Ok(PowerMin::template(instances.network())?) };
    let template = PowerMin::from_template(template.clone())?;
    let (ours, theirs) = (template.network(), instances.network());
    ensure!(ours == theirs, "the template is for {ours}, but the instance has {theirs}");
    Ok(template)
}

fn beamform(mut arrays: Arrays, template: Option<&Template>, options: Options) -> Result<Arrays> {
    let mut flag = |name| anyhow::Ok(take_count(&mut arrays, name, 0, 1)? == Some(1));
    let wanted = Wanted { track: flag("track")?, standard_form: flag("standard_form")? };
    check_names(&arrays, &[VALUES, WIRELESS, "track standard_form"])?;
    let (format, instances) = (layout(&arrays), Instances::new(arrays, &Default::default())?);
    let template = power_min(template, &instances)?;
    let options = wanted.options(options, instances.count);
    let work = wanted.work(&instances, &template, &options);
    gather((&template, &options), (format, instances.count, instances.batched), work)
}

fn own_model(arrays: Arrays, template: &Template, options: Options) -> Result<Arrays> {
    let names: Vec<&str> = template.parameters().iter().map(|symbol| &*symbol.name).collect();
    check_names(&arrays, &names)?;
    let (format, data) = (layout(&arrays), ModelData::new(template.clone(), arrays)?);
    let (mut solver, mut table) =
        (template.solver_on(options.kkt, options.settings)?, Table::of(format, data.batched));
    for index in 0..data.count {
        let found = Found::of_model(&mut solver, &data, index, false, None)?;
        let record = found.record(Some(Format::Json), false)?;
        table.push(&explained(record, found.code(), found.reason(), data.batched)?);
    }
    table.into_arrays()
}

fn plan(
    command: &str,
    mut arrays: Arrays,
    template: Option<&Template>,
    options: Options,
) -> Result<Arrays> {
    let planner = match planner::algorithms(command).first() {
        Some(default) => {
            let name =
                take_text(&mut arrays, if command == "utility" { "utility" } else { "algorithm" })?;
            Planner::named(command, name.as_deref().unwrap_or(default))?
        }
        None if command == "rate-region" => {
            Planner::RateRegion(take_count(&mut arrays, "steps", 1, 1 << 20)?.unwrap_or(20) as usize)
        }
        None => bail!(
            "`{command}` is not a command; there are solve, max-min, rate-region, utility, green, edge, ris, cell-free and admit"
        ),
    };
    let (format, seed) = (layout(&arrays), take_seed(&mut arrays)?);
    check_names(&arrays, &[VALUES, WIRELESS, "algorithm"])?;
    ensure!(arrays.get("algorithm").is_none(), "algorithm: {command} has only one; leave it out");
    let subjects = Subjects::new(planner, arrays, &Default::default(), seed)?;
    let (instances, options) = (&subjects.instances, planner.limit(options));
    let pool = (&power_min(template, instances)?, &options);
    gather(pool, (format, instances.count, instances.batched), |solver, index| {
        subjects.plan(solver, index)
    })
}

fn cell_free(mut arrays: Arrays, options: Options) -> Result<Arrays> {
    let algorithm =
        allocated::algorithm(take_text(&mut arrays, "algorithm")?.as_deref().unwrap_or("best"))?;
    check_names(&arrays, &[VALUES, WIRELESS, "algorithm"])?;
    let (format, networks) = (layout(&arrays), Networks::new(arrays, &Default::default())?);
    gather(&options.settings, (format, networks.count, networks.batched), |solver, index| {
        Allocated::new(solver, algorithm, networks.shape, networks.get(index))
    })
}

/// Runs `solve` or a planning command. `solve` also takes a standard form, or a template's parameters.
pub fn run(
    command: &str,
    mut arrays: Arrays,
    template: Option<&Template>,
    host: &Host,
) -> Result<Arrays> {
    if command == "solve" && template.is_none() && arrays.get("A_data").is_some() {
        return General::new(arrays, host)?.solve(false);
    }
    let options = take_options(&mut arrays, host)?;
    let own = template.filter(|template| PowerMin::from_template((*template).clone()).is_err());
    match (command, own) {
        ("solve", Some(template)) => own_model(arrays, template, options),
        ("solve", None) => beamform(arrays, template, options),
        ("cell-free", _) => cell_free(arrays, options),
        _ => plan(command, arrays, template, options),
    }
}

/// Compiles power minimisation. `antennas` has one entry, or one for each RAU.
pub fn template(users: usize, raus: Option<usize>, antennas: &[usize]) -> Result<Template> {
    let network = crate::commands::template::network(users, raus, antennas)?;
    Ok(PowerMin::template(&network)?.as_template().clone())
}

/// Draws from a scenario. The arrays are `seed`, `count` and the scenario's values.
pub fn generate(scenario: &str, mut arrays: Arrays) -> Result<Arrays> {
    let (seed, count) = (take_seed(&mut arrays)?, take_count(&mut arrays, "count", 1, 1 << 40)?);
    let mut values = Map::from_iter([("name".into(), scenario.into())]);
    for (name, array) in arrays.iter() {
        let number = |value: &f64| match value.fract() == 0.0 && value.abs() < 1e15 {
            true => json!(*value as i64),
            false => json!(value),
        };
        let numbers = array.reals().context(name.to_owned())?;
        ensure!(numbers.iter().all(|number| number.is_finite()), "{name}: must be finite");
        let value =
            if let [one] = &*numbers { number(one) } else { numbers.iter().map(number).collect() };
        values.insert(name.into(), value);
    }
    let source = serde_json::from_value::<Scenario>(Value::Object(values))
        .map_err(crate::spelling::suggest)?
        .source()?;
    crate::draws::batch(
        &source,
        seed,
        count.unwrap_or(1),
        Table::of(layout(&arrays), count.is_some()),
    )
}

/// For each instance, whether its result is `proven`, and otherwise the `flaw`.
pub fn verify(mut arrays: Arrays, result: Arrays) -> Result<Arrays> {
    let tolerance = take_options(&mut arrays, &Host::default())?.settings.tolerance;
    check_names(&arrays, &[VALUES, WIRELESS])?;
    let instances = Instances::new(arrays, &flags_for(&result, &Default::default()))?;
    let (claims, mut table) =
        (Claims::new(result, &instances)?, Table::of(Format::Npz, instances.batched));
    for index in 0..instances.count {
        let (flaw, mut record) = (claims.flaw(&instances, index, tolerance)?, Arrays::new());
        record.insert("proven", usize::from(flaw.is_none()));
        record.insert("flaw", &*flaw.unwrap_or_default());
        table.push(&record);
    }
    table.into_arrays()
}
