//! The figures of `benches/run` that need the library, as one JSON object.
//!
//! Each ratio alternates its two sides and takes the median, so that a busy machine hits both.

use std::hint::black_box;
use std::ops::ControlFlow;
use std::time::Instant;

use conecast::Complex64;
use conecast::wireless::{Instance, Options, PowerMin, PowerMinSolver, lifted_phase_model};
use conecast_linalg::{Dense, View};
use conecast_workspace::networks::{drifting, square, stuffer};

const SIZE: usize = 50;

fn seconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    began.elapsed().as_secs_f64()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The best rate of a large complex product on one core.
fn product_flops() -> f64 {
    const ORDER: usize = 480;
    let (a, dense) = (vec![Complex64::new(0.5, 0.25); ORDER * ORDER], Dense::new(0));
    let (view, mut out) = (View::new(&a, ORDER, ORDER), a.clone());
    let fastest =
        (0..30).map(|_| seconds(|| dense.product(&mut out, view, view))).fold(f64::MAX, f64::min);
    8.0 * ORDER.pow(3) as f64 / fastest
}

/// The time to stuff a new channel into CSC arrays, and to copy as many bytes.
fn stuffing(template: &PowerMin, draws: &[Instance]) -> [f64; 2] {
    let mut stuffer = stuffer(template, &draws[0]);
    let source = stuffer.stuff().unwrap().a.data().to_vec();
    let mut target = source.clone();
    let stuff = |draw: &Instance| {
        seconds(|| {
            stuffer.parameters().set_complex("H", &draw.channel).unwrap();
            black_box(stuffer.stuff().unwrap());
        })
    };
    let stuffs = draws.iter().map(stuff).collect();
    [
        stuffs,
        draws.iter().map(|_| seconds(|| black_box(&mut target).copy_from_slice(&source))).collect(),
    ]
    .map(median)
}

fn two_threads(template: &PowerMin, draws: &[Instance]) -> f64 {
    let batch = |threads: usize| {
        let mut options = Options::default();
        options.settings.threads = threads;
        let (mut total, solve) = (0.0, |solver: &mut PowerMinSolver, at: usize| {
            solver.solve(&draws[at]).unwrap().objective
        });
        let add = |power: f64| {
            total += black_box(power);
            ControlFlow::Continue(())
        };
        seconds(|| template.for_each(&options, draws.len(), solve, add).unwrap())
    };
    median((0..15).map(|_| batch(1) / batch(2)).collect())
}

fn tracking(template: &PowerMin, sinr_db: f64) -> f64 {
    let mut solver = template.solver(Options::default()).unwrap();
    let mut scenario = square(SIZE, 6000.0);
    scenario.sinr_db = sinr_db;
    let ratio = |seed: u64| {
        let steps = drifting(scenario.draw(seed, 0), 0.99, 50, seed);
        let cold = seconds(|| steps.iter().for_each(|step| _ = black_box(solver.solve(step))));
        cold / seconds(|| steps.iter().for_each(|step| _ = black_box(solver.track(step))))
    };
    median((0..15).map(ratio).collect())
}

/// The time of one solve at K = L = 20, in the fastest of several passes over 200 draws.
fn call_seconds() -> f64 {
    let scenario = square(20, 2000.0);
    let mut solver =
        PowerMin::template(&scenario.network).unwrap().solver(Options::default()).unwrap();
    let draws: Vec<_> = (0..200).map(|index| scenario.draw(1, index)).collect();
    let mut pass = || draws.iter().map(|draw| solver.solve(draw).unwrap().objective).sum::<f64>();
    (0..50).map(|_| seconds(|| _ = black_box(pass()))).fold(f64::MAX, f64::min) / 200.0
}

fn main() {
    if let Some(path) = std::env::args().nth(1).filter(|arg| arg.ends_with(".cct")) {
        // The template of a phase update, for 30 elements and 6 users.
        return lifted_phase_model(31, 6).compile().unwrap().save(path).unwrap();
    }
    if std::env::args().any(|arg| arg == "calls") {
        return println!("{}", serde_json::json!({ "seconds": call_seconds() }));
    }
    let scenario = square(SIZE, 6000.0);
    let template = PowerMin::template(&scenario.network).unwrap();
    let draws: Vec<_> = (0..2000).map(|index| scenario.draw(1, index)).collect();
    let [stuff, copy] = stuffing(&template, &draws[..200]);
    let figures = serde_json::json!({
        "product_flops": product_flops(),
        "stuff_seconds": stuff,
        "copy_seconds": copy,
        "two_threads": two_threads(&template, &draws),
        "tracking": tracking(&template, 5.0),
        "tracking_binding": tracking(&template, 9.0),
    });
    println!("{figures}");
}
