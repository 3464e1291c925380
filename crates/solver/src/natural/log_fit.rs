//! Scale factors that bring a program's entries near one, by least squares on their logarithms
//! (Curtis and Reid 1972), with outliers weighted down.
//!
//! The unknowns θ are the logarithms of the factors. An entry `a` with the row factor `θ_r` and the
//! column factor `θ_c` has the residual `ln|a| + θ_r + θ_c`. A change of units shifts θ and leaves
//! every residual as it was. That holds for the starting point and for each step, so the scaled
//! program is the same in any units even though the iteration stops early.

use conecast_linalg::vector::{add_scaled, dot, zip, zip2};

use super::spreading::{Edge, Spreading};

/// The residual from which an entry begins to count as an outlier: a factor of about 20.
const OUTLIER: f32 = 3.0;
/// An entry of `b` or `c` this far below the largest that must count is round-off: a factor of 1e12.
const ROUND_OFF: f64 = 27.6;
/// In the first round, `b` and `c` weigh this little, so that their residuals show their outliers.
const FIRST_WEIGHT: f32 = 0.03;
const MAX_ROUNDS: usize = 8;
const MAX_STEPS: usize = 200;
/// A least-squares solve ends when no unknown, moved alone, would move further than this.
const STEP_ACCURACY: f64 = 0.03;
/// A small program can afford more, so that its symmetries survive, and with them its solution's.
const ACCURACY_PER_TERM: f64 = 4e-6;
/// Reweighting ends when a round moves no unknown further than this.
const ROUND_ACCURACY: f64 = 0.7;
const RUIZ_PASSES: usize = 3;

/// The logarithm of a row's factor, as a mix of two unknowns: `share × θ_a + other_share × θ_b`.
#[derive(Clone, Copy, PartialEq)]
pub struct Mix {
    pub nodes: [u32; 2],
    pub shares: [f32; 2],
}

impl Mix {
    pub fn of(node: u32) -> Self {
        Self { nodes: [node; 2], shares: [1.0, 0.0] }
    }

    /// `share × θ_first + (1 − share) × θ_second`.
    pub fn between(first: u32, second: u32, share: f32) -> Self {
        Self { nodes: [first, second], shares: [share, 1.0 - share] }
    }

    #[inline(always)]
    pub fn value(&self, theta: &[f64]) -> f64 {
        f64::from(self.shares[0]) * theta[self.nodes[0] as usize]
            + f64::from(self.shares[1]) * theta[self.nodes[1] as usize]
    }
}

/// What a term stands for, which decides on which side it may be an outlier.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// An entry of `A`. One that is far too small is harmless, and one far too large is not.
    Coefficient,
    /// The root of a diagonal entry of `P`, likewise.
    Curvature,
    /// An entry of `b` that the origin violates, so that the solution is at least that large.
    Demand,
    /// An entry of `b` that the origin satisfies. It may be a bound too loose to matter.
    Bound,
    /// An entry of `c`. It may be a penalty on a variable that ends at zero.
    Cost,
    /// An entry of `c` that a point has shown to be paid.
    Paid,
    /// An entry of `b` that must not be large, but may be as small as it likes.
    Ceiling,
    /// No entry, but a slight preference between two rows' factors, for what the entries leave open.
    Preference,
    /// The same, as a point has shown it.
    Observation,
    /// An entry of `b` or `c` that was found to be round-off, or not to matter.
    RoundOff,
}

impl Kind {
    fn weight(self, residual: f32) -> f32 {
        // Cauchy's weight lets a far outlier go entirely; Huber's lets it keep pulling.
        let huber = (OUTLIER / residual.abs()).min(1.0);
        let cauchy = huber * huber;
        match self {
            Self::Coefficient | Self::Curvature if residual > 0.0 => 1.0,
            Self::Coefficient | Self::Curvature => cauchy,
            Self::Demand if residual > 0.0 => 0.5,
            Self::Paid => 0.5,
            Self::Bound if residual < 0.0 => 0.25 * huber,
            Self::Demand => 0.5 * cauchy,
            Self::Bound | Self::Cost => 0.25 * cauchy,
            Self::Ceiling if residual > 0.0 => 0.5,
            Self::Ceiling | Self::Preference => 1e-3 * cauchy,
            Self::Observation => 2.0,
            Self::RoundOff => 1e-9,
        }
    }
}

#[derive(Clone, Copy)]
struct Term {
    row: Mix,
    col: u32,
    logarithm: f32,
    weight: f32,
    kind: Kind,
}

impl Term {
    #[inline(always)]
    fn change(&self, theta: &[f64]) -> f64 {
        self.row.value(theta) + theta[self.col as usize]
    }

    #[inline(always)]
    fn residual(&self, theta: &[f64]) -> f64 {
        f64::from(self.logarithm) + self.change(theta)
    }

    /// Adds `amount` times the gradient of the residual.
    #[inline(always)]
    fn spread(&self, amount: f64, out: &mut [f64]) {
        out[self.col as usize] += amount;
        out[self.row.nodes[0] as usize] += f64::from(self.row.shares[0]) * amount;
        if self.row.shares[1] != 0.0 {
            out[self.row.nodes[1] as usize] += f64::from(self.row.shares[1]) * amount;
        }
    }
}

pub struct LogFit {
    terms: Vec<Term>,
    /// For each unknown, the one that stands for its whole cone in the starting point.
    leaders: Vec<u32>,
    /// The unknowns from this one on scale columns. It and the one before are the *hubs*, which scale
    /// all of `b` and all of `c`.
    first_column: usize,
    pub theta: Vec<f64>,
    spreading: Spreading,
    /// The vectors of conjugate gradients.
    gradient: Vec<f64>,
    inverse_diagonal: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
    before_round: Vec<f64>,
}

impl LogFit {
    pub fn new(leaders: Vec<u32>, first_column: usize, most_terms: usize) -> Self {
        let vector = || vec![0.0; leaders.len()];
        Self {
            terms: Vec::with_capacity(most_terms),
            first_column,
            theta: vector(),
            spreading: Spreading::new(leaders.len(), most_terms),
            gradient: vector(),
            inverse_diagonal: vector(),
            direction: vector(),
            image: vector(),
            before_round: vector(),
            leaders,
        }
    }

    pub fn clear(&mut self) {
        self.terms.clear();
    }

    /// Asks that `magnitude`, times the factors of its row and column, be near one.
    #[inline]
    pub fn add(&mut self, kind: Kind, row: Mix, col: u32, magnitude: f64) {
        if magnitude > 0.0 {
            let logarithm = magnitude.ln() as f32;
            let in_vector = matches!(kind, Kind::Demand | Kind::Bound | Kind::Cost);
            let weight = if in_vector { FIRST_WEIGHT } else { kind.weight(0.0) };
            self.terms.push(Term { row, col, logarithm, weight, kind });
        }
    }

    /// Iteratively reweighted least squares, and then a few passes that bring the largest entry of
    /// each row and column to one. Returns whether the terms form one connected graph.
    pub fn solve(&mut self) -> bool {
        let connected = self.start();
        self.least_squares();
        let b_has_round_off = self.mark_round_off(Kind::Demand, &[Kind::Demand, Kind::Bound]);
        if self.mark_round_off(Kind::Cost, &[Kind::Cost]) || b_has_round_off {
            self.start();
            self.least_squares();
        }

        for _ in 0..MAX_ROUNDS {
            for term in &mut self.terms {
                term.weight = term.kind.weight(term.residual(&self.theta) as f32);
            }
            self.before_round.copy_from_slice(&self.theta);
            self.least_squares();

            let moved = self.theta.iter().zip(&self.before_round).map(|(now, then)| now - then);
            if conecast_linalg::vector::largest(moved) <= ROUND_ACCURACY {
                break;
            }
        }
        (0..RUIZ_PASSES).for_each(|_| self.ruiz_pass());
        self.centre_hubs();
        connected
    }

    /// Marks the terms of `kinds` that are round-off beside the largest of kind `measure`. They may
    /// be most of a vector, so weights alone would not find them. Returns whether there are any.
    fn mark_round_off(&mut self, measure: Kind, kinds: &[Kind]) -> bool {
        let residuals = self
            .terms
            .iter()
            .filter(|term| term.kind == measure)
            .map(|term| term.residual(&self.theta));
        let largest = residuals.fold(f64::NEG_INFINITY, f64::max);
        let mut found = false;
        for term in self.terms.iter_mut().filter(|term| kinds.contains(&term.kind)) {
            if term.residual(&self.theta) < largest - ROUND_OFF {
                (term.kind, term.weight, found) =
                    (Kind::RoundOff, Kind::RoundOff.weight(0.0), true);
            }
        }
        found
    }

    /// The starting point, with one factor for each whole cone.
    fn start(&mut self) -> bool {
        let entries = self.terms.iter().filter(|term| term.kind != Kind::Curvature);
        let edges = entries.map(|term| Edge {
            ends: [self.leaders[term.row.nodes[0] as usize], term.col],
            logarithm: term.logarithm,
            weak: matches!(
                term.kind,
                Kind::RoundOff | Kind::Ceiling | Kind::Preference | Kind::Observation
            ),
            equates: matches!(term.kind, Kind::Preference | Kind::Observation),
        });
        let parts = self.spreading.spread(edges, self.first_column as u32, &mut self.theta);
        for (node, leader) in self.leaders.iter().enumerate() {
            self.theta[node] = self.theta[*leader as usize];
        }
        parts <= 1
    }

    /// Writes the gradient and the inverse diagonal of the normal equations. Returns their entry
    /// between the hubs.
    fn linearise(&mut self) -> f64 {
        let Self { terms, theta, gradient, inverse_diagonal, .. } = self;
        gradient.fill(0.0);
        inverse_diagonal.fill(0.0);
        let mut coupling = 0.0;
        for term in terms.iter() {
            let weight = f64::from(term.weight);
            term.spread(weight * term.residual(theta), gradient);
            inverse_diagonal[term.col as usize] += weight;
            for (node, share) in term.row.nodes.into_iter().zip(term.row.shares) {
                inverse_diagonal[node as usize] += weight * f64::from(share * share);
            }
            if term.kind == Kind::Curvature {
                coupling -= 0.25 * weight;
            }
        }
        inverse_diagonal.iter_mut().filter(|sum| **sum > 0.0).for_each(|sum| *sum = sum.recip());
        coupling
    }

    /// Writes to `image` the gradient over the diagonal. `P` ties the hubs tightly, so they are
    /// solved for together.
    fn precondition(&mut self, coupling: f64) {
        zip2(&mut self.image, &self.gradient, &self.inverse_diagonal, |_, slope, inverse| {
            slope * inverse
        });
        let hubs = [self.first_column - 1, self.first_column];
        let [first, second] = hubs.map(|hub| self.image[hub]);
        let pulls = hubs.map(|hub| coupling * self.inverse_diagonal[hub]);
        let determinant = 1.0 - pulls[0] * pulls[1];
        if determinant > 1e-12 {
            self.image[hubs[0]] = (first - pulls[0] * second) / determinant;
            self.image[hubs[1]] = (second - pulls[1] * first) / determinant;
        }
    }

    /// Preconditioned conjugate gradients on the normal equations.
    fn least_squares(&mut self) {
        let coupling = self.linearise();
        self.direction.fill(0.0);
        let accuracy = (ACCURACY_PER_TERM * self.terms.len() as f64).min(STEP_ACCURACY);
        let mut last_energy = f64::INFINITY;
        for _ in 0..MAX_STEPS {
            self.precondition(coupling);
            let Self { terms, theta, gradient, direction, image, .. } = self;
            if conecast_linalg::vector::max_abs(image) <= accuracy {
                break;
            }
            let energy = dot(gradient, image);
            zip(direction, image, |last, descent| energy / last_energy * last - descent);
            last_energy = energy;

            image.fill(0.0);
            for term in terms.iter() {
                term.spread(f64::from(term.weight) * term.change(direction), image);
            }
            let length = energy / dot(direction, image);
            if !length.is_normal() {
                break;
            }
            add_scaled(theta, length, direction);
            add_scaled(gradient, length, image);
        }
    }

    /// Divides each factor by the root of its largest entry. An entry of `b` or `c` keeps its row or
    /// column from growing, but does not shrink it.
    fn ruiz_pass(&mut self) {
        let largest = &mut self.image;
        largest.fill(f64::NEG_INFINITY);
        for term in &self.terms {
            let residual = term.residual(&self.theta);
            let mut note = |node: u32, size: f64| {
                if size > largest[node as usize] {
                    largest[node as usize] = size;
                }
            };
            match term.kind {
                Kind::Coefficient => {
                    note(term.col, residual);
                    term.row.nodes.into_iter().for_each(|node| note(node, residual));
                }
                Kind::Curvature => note(term.col, 2.0 * residual),
                Kind::Cost | Kind::Paid => note(term.col, residual.min(0.0)),
                Kind::Demand | Kind::Bound | Kind::Ceiling => {
                    term.row.nodes.into_iter().for_each(|node| note(node, residual.min(0.0)))
                }
                Kind::Preference | Kind::Observation | Kind::RoundOff => {}
            }
        }
        zip(
            &mut self.theta,
            largest,
            |theta, size| {
                if size.is_finite() { theta - 0.5 * size } else { theta }
            },
        );
    }

    /// Solves for the two hubs alone, with the other unknowns held.
    fn centre_hubs(&mut self) {
        let coupling = self.linearise();
        self.precondition(coupling);
        for hub in [self.first_column - 1, self.first_column] {
            self.theta[hub] -= self.image[hub];
        }
    }
}
