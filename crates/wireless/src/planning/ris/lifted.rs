//! Phase updates through the lifted matrix `A = a aᴴ`, with `a = (θ, 1)`.

use conecast_compiler::{Model, ModelSolver};
use conecast_linalg::{Complex64, Dense, View};
use conecast_solver::Settings;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::Error;

const DRAWS: usize = 500;
const MAX_LINEARISATIONS: usize = 20;
/// The share of the trace outside the leading eigenvalue, below which the rank counts as one.
const RANK_ONE: f64 = 1e-4;
const POWER_STEPS: usize = 100;

/// One SINR constraint at fixed beams: `Σ weight × |factors · a|² ≥ noise`. The signal's weight is
/// positive, and the others negative.
pub(super) struct Constraint {
    pub terms: Vec<(f64, Vec<Complex64>)>,
    pub noise: f64,
}

impl Constraint {
    /// The signal over its target, and the interference and noise.
    fn sides(&self, a: &[Complex64]) -> (f64, f64) {
        self.terms.iter().fold((0.0, self.noise), |(signal, heard), (weight, factors)| {
            let power = factors.iter().zip(a).map(|(c, a)| c * a).sum::<Complex64>().norm_sqr();
            (signal + weight.max(0.0) * power, heard - weight.min(0.0) * power)
        })
    }
}

/// Maximise `Re⟨pull, A⟩ + reward × margin`, with a unit diagonal and each row at least its floor
/// and the margin.
#[doc(hidden)]
pub fn lifted_phase_model(order: usize, rows: usize) -> Model {
    let mut model = Model::new();
    let a = model.hermitian_variable("A", order);
    let margin = model.variable("margin", 1, 1);
    let forms = model.complex_parameter("forms", rows, order * order);
    let floors = model.parameter("floors", rows, 1);
    let pull = model.complex_parameter("pull", order, order);
    let reward = model.parameter("reward", 1, 1);

    model
        .constrain("sinr", (forms * a.reshape(order * order, 1)).real().at_least(floors + &margin));
    model.constrain("margin", margin.clone().at_least(0.0));
    model.constrain("modulus", a.diagonal().real().equals(1.0));
    model.constrain("lifted", a.clone().semidefinite());
    model.maximise(pull.conj().elementwise(&a).sum().real() + reward * margin);
    model
}

/// `(θ, 1)` for the phases nearest to a vector.
fn rounded(a: &[Complex64]) -> Vec<Complex64> {
    let reference = a[a.len() - 1].arg();
    a.iter().map(|entry| Complex64::cis(entry.arg() - reference)).collect()
}

/// The leading eigenvalue, and its vector of unit length, by power iteration from `vector`.
fn leading(matrix: &[Complex64], mut vector: Vec<Complex64>) -> (f64, Vec<Complex64>) {
    let mut value = 0.0;
    for _ in 0..POWER_STEPS {
        let product = |row: &[Complex64]| row.iter().zip(&vector).map(|(a, x)| a * x).sum();
        let next: Vec<Complex64> = matrix.chunks_exact(vector.len()).map(product).collect();
        value = next.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        vector = next.iter().map(|entry| entry / value).collect();
    }
    (value, vector)
}

/// One link's template.
pub(super) struct Lifted {
    solver: ModelSolver,
    order: usize,
}

impl Lifted {
    pub fn new(elements: usize, rows: usize, settings: Settings) -> Result<Self, Error> {
        let order = elements + 1;
        Ok(Self { solver: lifted_phase_model(order, rows).compile()?.solver(settings)?, order })
    }

    fn solve(&mut self, pull: &[Complex64], reward: f64) -> Result<Option<Vec<Complex64>>, Error> {
        self.solver.parameters().set_complex("pull", pull)?;
        self.solver.parameters().set("reward", &[reward])?;
        let answer = self.solver.solve_warm()?;
        Ok(Some(answer.complex_value("A")?).filter(|a| a.iter().all(|entry| entry.is_finite())))
    }

    /// The relaxation's solution with the largest common margin. The paper asks only for a feasible
    /// one, and relies on an interior-point solver to return it with room to spare.
    fn relax(
        &mut self,
        constraints: &[Constraint],
        a: &[Complex64],
    ) -> Result<Option<Vec<Complex64>>, Error> {
        let size = self.order * self.order;
        let mut forms = vec![Complex64::ZERO; constraints.len() * size];
        let mut floors = Vec::new();
        for (form, constraint) in forms.chunks_exact_mut(size).zip(constraints) {
            let unit = constraint.sides(a).1;
            for (weight, factors) in &constraint.terms {
                for (row, left) in form.chunks_exact_mut(self.order).zip(factors) {
                    let left = left * (weight / unit);
                    row.iter_mut()
                        .zip(factors)
                        .for_each(|(entry, right)| *entry += left * right.conj());
                }
            }
            floors.push(constraint.noise / unit);
        }
        self.solver.parameters().set_complex("forms", &forms)?;
        self.solver.parameters().set("floors", &floors)?;
        self.solve(&vec![Complex64::ZERO; size], 1.0)
    }

    /// The difference-of-convex algorithm: it linearises the leading eigenvalue until that is the
    /// whole trace. Returns the programs that it solved.
    fn linearise(
        &mut self,
        mut lifted: Vec<Complex64>,
        a: &mut Vec<Complex64>,
    ) -> Result<usize, Error> {
        let mut programs = 0;
        let mut last = 0.0;
        loop {
            let (value, q) = leading(&lifted, a.clone());
            if !value.is_finite() {
                return Ok(programs);
            }
            *a = rounded(&q);
            let share = value / self.order as f64;
            if share >= 1.0 - RANK_ONE
                || share <= last + 0.1 * RANK_ONE
                || programs == MAX_LINEARISATIONS
            {
                return Ok(programs);
            }

            let pull: Vec<Complex64> =
                q.iter().flat_map(|l| q.iter().map(move |r| l * r.conj())).collect();
            programs += 1;
            last = share;
            lifted = self.solve(&pull, 0.0)?.unwrap_or(lifted);
        }
    }

    /// Replaces `a` by the Gaussian draw with the best margin, if any meets the constraints.
    fn randomise(
        &self,
        lifted: &[Complex64],
        constraints: &[Constraint],
        rng: &mut ChaCha8Rng,
        a: &mut Vec<Complex64>,
    ) {
        let order = self.order;
        let mut dense = Dense::new(order);

        // The solver's matrix is semidefinite only within its tolerance.
        let factor = (-8..0).find_map(|exponent| {
            let mut shifted = lifted.to_vec();
            shifted.iter_mut().step_by(order + 1).for_each(|entry| *entry += 10f64.powi(exponent));
            dense.cholesky(&mut shifted, order).then_some(shifted)
        });
        let Some(mut factor) = factor else { return };
        (0..order).for_each(|row| factor[row * order..][..row].fill(Complex64::ZERO));

        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let white: Vec<Complex64> =
            (0..DRAWS * order).map(|_| Complex64::new(normal(), normal())).collect();
        let mut draws = white.clone();
        dense.product(
            &mut draws,
            View::new(&white, DRAWS, order),
            View::new(&factor, order, order),
        );

        let mut best = 1.0;
        for draw in draws.chunks_exact(order) {
            let draw = rounded(&draw.iter().map(Complex64::conj).collect::<Vec<_>>());
            let ratios =
                constraints.iter().map(|each| each.sides(&draw)).map(|(s, heard)| s / heard);
            let margin = ratios.fold(f64::INFINITY, f64::min);
            if margin > best {
                best = margin;
                *a = draw;
            }
        }
    }

    /// New phases for these constraints, by Gaussian draws if there is a generator, and the programs solved.
    pub fn update(
        &mut self,
        constraints: &[Constraint],
        theta: &[Complex64],
        rng: Option<&mut ChaCha8Rng>,
        settings: Settings,
    ) -> Result<(Vec<Complex64>, usize), Error> {
        *self.solver.settings_mut() = settings;
        let mut a = [theta, &[Complex64::ONE]].concat();
        let mut programs = 1;
        match (self.relax(constraints, &a)?, rng) {
            (Some(lifted), Some(rng)) => self.randomise(&lifted, constraints, rng, &mut a),
            (Some(lifted), None) => programs += self.linearise(lifted, &mut a)?,
            (None, _) => {}
        }
        a.pop();
        Ok((a, programs))
    }
}
