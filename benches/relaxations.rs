//! Times two semidefinite relaxations as Rust models, on draws from a file.
//!
//! `cargo bench --bench relaxations -- multicast|surface DRAWS.npz TOLERANCE`
//!
//! The file holds `R`: for multicast, draws × users × order × order, and for a surface, draws × order ×
//! order. It prints one line of JSON: each draw's value, iterations and least time in a few repeats.

use std::time::Instant;

use conecast::formats::Arrays;
use conecast::model::{Expr, Model};
use conecast::solver::{Settings, Status};

const REPEATS: usize = 5;

/// `Re tr(RW)`.
fn power_into(r: &Expr, w: &Expr) -> Expr {
    r.conj().elementwise(w).sum().real()
}

/// The least power that gives every user an SNR of one.
fn multicast(order: usize, users: usize) -> Model {
    let mut model = Model::new();
    let w = model.hermitian_variable("W", order);
    for user in 0..users {
        let r = model.complex_parameter(&format!("R{user}"), order, order);
        model.constrain(format!("snr{user}"), power_into(&r, &w).at_least(1.0));
    }
    model.constrain("covariance", w.semidefinite());
    model.minimise(w.trace().real());
    model
}

/// The most gain from phases of unit modulus.
fn surface(order: usize) -> Model {
    let mut model = Model::new();
    let (x, r) =
        (model.hermitian_variable("X", order), model.complex_parameter("R0", order, order));
    model.constrain("modulus", x.diagonal().real().equals(1.0));
    model.constrain("lifted", x.semidefinite());
    model.maximise(power_into(&r, &x));
    model
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let [kind, path, tolerance] = &args[..] else { return Ok(()) };
    let file = Arrays::read(path)?;
    let (shape, entries) = (file.require("R")?.shape(), file.require("R")?.complexes()?);
    let (draws, order) = (shape[0], shape[shape.len() - 1]);
    let model = if kind == "multicast" { multicast(order, shape[1]) } else { surface(order) };

    let mut settings = Settings::default();
    settings.tolerance = tolerance.parse()?;
    let template = model.compile()?;
    let mut solver = template.solver(settings)?;

    let (mut values, mut iterations, mut seconds) =
        (vec![0.0; draws], vec![0; draws], vec![f64::INFINITY; draws]);
    for _ in 0..REPEATS {
        for (draw, matrices) in entries.chunks_exact(entries.len() / draws).enumerate() {
            let began = Instant::now();
            for (symbol, r) in
                template.parameters().iter().zip(matrices.chunks_exact(order * order))
            {
                solver.parameters().set_complex(&symbol.name, r)?;
            }
            let answer = solver.solve()?;
            seconds[draw] = seconds[draw].min(began.elapsed().as_secs_f64());
            values[draw] =
                if answer.status() == Status::Solved { answer.objective() } else { f64::NAN };
            iterations[draw] = answer.standard_form().iterations;
        }
    }
    println!(
        "{}",
        serde_json::json!({"values": values, "iterations": iterations, "seconds": seconds})
    );
    Ok(())
}
