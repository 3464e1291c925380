//! Beamforming that holds for every channel within a ball around the estimate.
//!
//! With `W_k = v_k v_kᴴ` and `Q_k = W_k/γ − Σ_{j≠k} W_j`, user k needs `(h + e)ᴴ Q_k (h + e) ≥ 1`
//! for all `‖e‖ ≤ ε`. By the S-lemma that is one semidefinite constraint. Dropping the rank of
//! `W_k` leaves a convex family; the answer is optimal when each `W_k` has rank one.
//!
//! `cargo run --release --example robust_beamforming`

use conecast::Complex64;
use conecast::model::{Expr, Model, Template};
use conecast::solver::{Settings, Status};
use conecast::wireless::{CloudRan, Network};

const ANTENNAS: usize = 4;
const USERS: usize = 3;
const TARGET: f64 = 2.0;

fn template() -> Result<Template, conecast::model::Error> {
    let mut model = Model::new();
    let w: Vec<Expr> =
        (0..USERS).map(|k| model.hermitian_variable(&format!("W{k}"), ANTENNAS)).collect();
    let total = w[1..].iter().fold(w[0].clone(), |sum, w| sum + w);
    let diagonal: Vec<f64> =
        (0..ANTENNAS * ANTENNAS).map(|at| f64::from(at % (ANTENNAS + 1) == 0)).collect();
    let identity = Expr::constant(ANTENNAS, ANTENNAS, &diagonal);
    let multipliers = model.variable("multipliers", USERS, 1);
    let radius_squared = model.nonnegative_parameter("radius_squared", USERS, 1);
    model.minimise(total.trace().real());
    model.constrain("multipliers", multipliers.at_least(0.0));
    for (k, w) in w.iter().enumerate() {
        // hᴴQh multiplies h by itself, so hhᴴ is a parameter of its own.
        let h = model.complex_parameter(&format!("h{k}"), ANTENNAS, 1);
        let outer = model.complex_parameter(&format!("outer{k}"), ANTENNAS, ANTENNAS);
        let (q, multiplier) = (w * (1.0 + 1.0 / TARGET) - &total, multipliers.at(k));
        let corner = (&outer * &q).trace() - 1.0 - radius_squared.at(k) * &multiplier;
        let top = Expr::hstack([&q + &identity * multiplier, &q * &h]);
        let bottom = Expr::hstack([h.adjoint() * &q, corner]);
        model.constrain(format!("robust{k}"), Expr::vstack([top, bottom]).semidefinite());
        model.constrain(format!("covariance{k}"), w.semidefinite());
    }
    model.compile()
}

/// The least power when each error may be `share` of its channel's norm, and the worst rank defect.
fn solve(
    template: &Template,
    channel: &[Complex64],
    share: f64,
) -> Result<Option<(f64, f64)>, conecast::model::Error> {
    let mut settings = Settings::default();
    settings.tolerance = 1e-7;
    let mut solver = template.solver(settings)?;
    let mut radii = Vec::new();
    for k in 0..USERS {
        let h: Vec<Complex64> = channel[k..].iter().step_by(USERS).copied().collect();
        let outer: Vec<Complex64> =
            h.iter().flat_map(|a| h.iter().map(move |b| a * b.conj())).collect();
        radii.push(share * share * h.iter().map(Complex64::norm_sqr).sum::<f64>());
        solver.parameters().set_complex(&format!("h{k}"), &h)?;
        solver.parameters().set_complex(&format!("outer{k}"), &outer)?;
    }
    solver.parameters().set("radius_squared", &radii)?;
    let answer = solver.solve()?;
    if answer.status() != Status::Solved {
        return Ok(None);
    }
    let mut defect = 0.0f64;
    for k in 0..USERS {
        // A semidefinite matrix has rank one exactly when its norm is its trace.
        let w = answer.complex_value(&format!("W{k}"))?;
        let trace: f64 = w.iter().step_by(ANTENNAS + 1).map(|entry| entry.re).sum();
        defect =
            defect.max((1.0 - w.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt() / trace).abs());
    }
    Ok(Some((answer.objective(), defect)))
}

fn instance() -> conecast::wireless::Instance {
    let network = Network::uniform(USERS, 1, ANTENNAS).expect("a valid size");
    let mut instance = CloudRan::new(network, 1000.0).draw(2, 0);
    instance.sinr.fill(TARGET);
    instance.power.fill(1e6);
    instance
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (template, channel) = (template()?, instance().channel);
    for share in [0.01, 0.05, 0.1, 0.2, 0.9] {
        match solve(&template, &channel, share)? {
            Some((power, defect)) => {
                println!("error {share}: {power:.4} W, rank one to {defect:.0e}")
            }
            None => println!("error {share}: no beamformers are robust enough"),
        }
    }
    Ok(())
}

#[test]
fn the_power_rises_from_the_nominal_optimum() {
    use conecast::wireless::{Options, PowerMin};
    let (template, instance) = (template().unwrap(), instance());
    let mut nominal =
        PowerMin::template(&instance.network).unwrap().solver(Options::default()).unwrap();
    let nominal = nominal.solve(&instance).unwrap().objective;
    let [slight, more, hopeless] =
        [1e-3, 0.1, 0.9].map(|share| solve(&template, &instance.channel, share).unwrap());
    assert!(nominal < slight.unwrap().0 && slight.unwrap().0 < 1.02 * nominal);
    assert!(more.unwrap().0 > 1.2 * nominal && more.unwrap().1 < 1e-4 && hopeless.is_none());
}
