//! Seeded models in physical units, with the auxiliary variables that a modelling layer adds.
//! Each optimum is a closed form, or Clarabel's on the same model in units of one.

use conecast::Complex64;
use conecast::model::{Expr, Model, exp, geo_mean, log, norm, quad_over_lin, sqrt, sum_squares};
use conecast::solver::Program;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::networks::gaussian;
use crate::oracle::optimum;
use crate::programs::normals;

/// Draws a model, with its optimal value: +∞ if it is infeasible.
pub type Draw = fn(&mut ChaCha8Rng) -> (Model, f64);

/// Each kind of model, by name.
pub const MODELS: [(&str, Draw); 8] = [
    ("beamforming", beamforming),
    ("squares", squares),
    ("water-filling", water_filling),
    ("multicast", multicast),
    ("geometric mean", geometric_mean),
    ("square roots", square_roots),
    ("exponentials", exponentials),
    ("delays", delays),
];

/// A model's Smith form, and the map `(sense, offset)` from its value to the model's.
pub fn smith_form(model: &Model) -> (Program, (f64, f64)) {
    model.compile().and_then(|template| template.stuffer()?.finish()).expect("a valid model")
}

/// A power of ten from `−most` to `most`.
pub fn unit(rng: &mut ChaCha8Rng, most: f64) -> f64 {
    10f64.powf(rng.random_range(-most..=most))
}

fn positives(rng: &mut ChaCha8Rng, unit: f64) -> Vec<f64> {
    (0..rng.random_range(2..7)).map(|_| unit * rng.random_range(0.2..5.0)).collect()
}

fn column(values: &[f64]) -> Expr {
    Expr::constant(values.len(), 1, values)
}

/// Three users' least power, where beams have the amplitude `volts` and the noise `sigma`.
fn beamforming(rng: &mut ChaCha8Rng) -> (Model, f64) {
    let channel: Vec<Complex64> = (0..12).map(|_| gaussian(rng)).collect();
    let (squared, limit) = (rng.random_bool(0.5), rng.random_range(1.5..5.0f64));
    let build = |volts: f64, sigma: f64, limit: f64| {
        let mut model = Model::new();
        let v = model.complex_variable("V", 4, 3);
        let channel: Vec<_> = channel.iter().map(|h| h * sigma / volts).collect();
        let heard = Expr::complex_constant(3, 4, &channel) * &v;
        for user in 0..3 {
            let all = Expr::vstack([heard.row(user).real_view(), sigma.into()]);
            model.constrain(
                format!("sinr{user}"),
                norm(all).at_most(1.2 * heard.entry(user, user).real()),
            );
        }
        if squared {
            model.constrain("power", sum_squares(&v).at_most((limit * volts).powi(2)));
            model.minimise(sum_squares(&v));
        } else {
            model.constrain("power", norm(&v).at_most(limit * volts));
            model.minimise(norm(&v));
        }
        model
    };

    // The limit bounds the objective itself, so the optimum without it settles feasibility.
    let least = optimum(&smith_form(&build(1.0, 1.0, 1e3)).0);
    let amplitude = if squared { least.sqrt() } else { least };
    let limit = if (limit / amplitude - 1.0).abs() < 0.01 { 1.1 * limit } else { limit };
    let (volts, sigma) = (unit(rng, 3.0), unit(rng, 7.0));
    let value = least * if squared { volts * volts } else { volts };
    (build(volts, sigma, limit), if amplitude < limit { value } else { f64::INFINITY })
}

/// The distance from a point to a ball, both through sums of squares in constraints.
fn squares(rng: &mut ChaCha8Rng) -> (Model, f64) {
    let (metres, mut model) = (unit(rng, 6.0), Model::new());
    let point: Vec<f64> = normals(rng, 4).iter().map(|entry| entry * metres).collect();
    let distance = point.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    let radius = distance * rng.random_range(0.1..0.9);

    let (x, bound) = (model.variable("x", 4, 1), model.variable("bound", 1, 1));
    model.constrain("ball", sum_squares(&x).at_most(radius * radius));
    model.constrain("distance", sum_squares(&x - column(&point)).at_most(&bound));
    model.minimise(&bound);
    (model, (distance - radius).powi(2))
}

/// Parallel channels at 10 to 130 dB, where all of them are used.
fn water_filling(rng: &mut ChaCha8Rng) -> (Model, f64) {
    let (watts, mut model) = (unit(rng, 7.0), Model::new());
    let per_watt = 10f64.powf(rng.random_range(2.0..13.0)) / watts;
    let gains = positives(rng, per_watt);
    let power = model.variable("power", gains.len(), 1);
    model.constrain("budget", power.sum().at_most(watts));
    model.constrain("sign", power.at_least(0.0));
    model.maximise(log(power.elementwise(column(&gains)) + 1.0).sum());

    let level = (watts + gains.iter().map(|gain| gain.recip()).sum::<f64>()) / gains.len() as f64;
    (model, gains.iter().map(|gain| (gain * level).ln()).sum())
}

/// The relaxation for one user, which the matched filter solves.
fn multicast(rng: &mut ChaCha8Rng) -> (Model, f64) {
    let (order, mut model) = (rng.random_range(2..7), Model::new());
    let (amplitude, noise) = (unit(rng, 7.0), unit(rng, 14.0));
    let h: Vec<Complex64> = (0..order).map(|_| amplitude * gaussian(rng)).collect();
    let r: Vec<Complex64> = h.iter().flat_map(|a| h.iter().map(move |b| a * b.conj())).collect();
    let least = noise / h.iter().map(Complex64::norm_sqr).sum::<f64>();
    let room = [0.9, 1.1, 1e3][rng.random_range(0..3)];

    let w = model.hermitian_variable("W", order);
    model.constrain("covariance", w.semidefinite());
    model.constrain(
        "snr",
        (Expr::complex_constant(order, order, &r) * &w).trace().real().at_least(noise),
    );
    model.constrain("power", w.trace().real().at_most(room * least));
    model.minimise(w.trace().real());
    (model, if room > 1.0 { least } else { f64::INFINITY })
}

/// A budget shared among goods whose prices are in unrelated units.
fn geometric_mean(rng: &mut ChaCha8Rng) -> (Model, f64) {
    let (budget, mut model) = (unit(rng, 7.0), Model::new());
    let prices: Vec<f64> = (0..rng.random_range(2..6)).map(|_| unit(rng, 7.0)).collect();
    let x = model.variable("x", prices.len(), 1);
    model.constrain("budget", x.elementwise(column(&prices)).sum().at_most(budget));
    model.maximise(geo_mean(&x));

    let count = prices.len() as f64;
    (model, prices.iter().map(|price| (budget / count / price).powf(count.recip())).product())
}

/// Coherent combining: the amplitudes add.
fn square_roots(rng: &mut ChaCha8Rng) -> (Model, f64) {
    let (watts, gain, mut model) = (unit(rng, 4.0), unit(rng, 8.0), Model::new());
    let gains = positives(rng, gain);
    let power = model.variable("power", gains.len(), 1);
    model.constrain("budget", power.sum().at_most(watts));
    model.maximise(sqrt(power.elementwise(column(&gains))).sum());
    (model, (watts * gains.iter().sum::<f64>()).sqrt())
}

/// Powers in logarithms, whose product is given.
fn exponentials(rng: &mut ChaCha8Rng) -> (Model, f64) {
    let (count, level, mut model) =
        (rng.random_range(2..6), rng.random_range(-30.0..30.0f64), Model::new());
    let x = model.variable("x", count, 1);
    model.constrain("product", x.sum().at_least(level * count as f64));
    model.minimise(exp(&x).sum());
    (model, count as f64 * level.exp())
}

/// Bandwidth shared to minimise the total delay.
fn delays(rng: &mut ChaCha8Rng) -> (Model, f64) {
    let (hertz, size, mut model) = (unit(rng, 7.0), unit(rng, 5.0), Model::new());
    let roots = positives(rng, size);
    let share = model.variable("share", roots.len(), 1);
    model.constrain("band", share.sum().at_most(hertz));
    let delays = roots.iter().enumerate().map(|(at, root)| quad_over_lin(*root, share.at(at)));
    model.minimise(Expr::vstack(delays).sum());
    (model, roots.iter().sum::<f64>().powi(2) / hertz)
}
