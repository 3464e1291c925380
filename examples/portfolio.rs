//! A family outside radio: a long-only portfolio under a factor model of risk.
//!
//! `cargo run --release --example portfolio -- portfolio.cct` also saves the template, for
//! `conecast solve examples/portfolio.json --template portfolio.cct`.

use conecast::model::{Error, Model, Template, norm1, sum_squares};
use conecast::solver::Settings;

const ASSETS: usize = 4;
const FACTORS: usize = 2;

fn template() -> Result<Template, Error> {
    let mut model = Model::new();
    model.set_label("portfolio");
    let weights = model.variable("weights", ASSETS, 1);
    let returns = model.parameter("returns", ASSETS, 1);
    let loadings = model.parameter("loadings", FACTORS, ASSETS);
    let own_risk = model.parameter("own_risk", ASSETS, 1);
    let held = model.parameter("held", ASSETS, 1);
    let aversion = model.nonnegative_parameter("aversion", 1, 1);
    let fee = model.nonnegative_parameter("fee", 1, 1);

    let risk = sum_squares(loadings * &weights) + sum_squares(own_risk.elementwise(&weights));
    model.maximise(returns.transpose() * &weights - aversion * risk - fee * norm1(&weights - held));
    model.constrain("invested", weights.sum().equals(1.0));
    model.constrain("long", weights.at_least(0.0));
    model.compile()
}

/// The best weights at each aversion to risk.
fn frontier(aversions: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
    let mut settings = Settings::default();
    settings.tolerance = 1e-7;
    let mut solver = template()?.solver(settings)?;
    let parameters = solver.parameters();
    parameters.set("returns", &[0.03, 0.05, 0.08, 0.12])?;
    parameters.set("loadings", &[0.0, 0.05, 0.12, 0.2, 0.0, 0.04, -0.06, 0.1])?;
    parameters.set("own_risk", &[0.01, 0.05, 0.1, 0.2])?;
    parameters.set("held", &[0.25; ASSETS])?;
    parameters.set("fee", &[0.002])?;
    let best = |aversion: &f64| {
        solver.parameters().set("aversion", &[*aversion])?;
        solver.solve_warm()?.value("weights")
    };
    aversions.iter().map(best).collect()
}

fn main() -> Result<(), Error> {
    if let Some(path) = std::env::args().nth(1) {
        template()?.save(path)?;
    }
    let aversions = [0.0, 0.5, 2.0, 8.0, 100.0];
    for (aversion, weights) in aversions.iter().zip(frontier(&aversions)?) {
        println!(
            "aversion {aversion:>5}: {:.3?}",
            weights.iter().map(|weight| weight.abs()).collect::<Vec<_>>()
        );
    }
    Ok(())
}

#[test]
fn the_frontier_runs_from_the_richest_asset_to_the_safest() {
    let ends = frontier(&[0.0, 100.0]).unwrap();
    assert!((ends[0][3] - 1.0).abs() < 1e-5 && ends[1][0] > 0.9);
}
