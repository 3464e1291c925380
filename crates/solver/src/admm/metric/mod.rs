//! The diagonal metric of the splitting: equilibration and adaptive weights in one.
//!
//! Scaling the data and changing the metric give the same iteration, so the data
//! stay raw and only `scale` changes. A row's *weight* is the square of its scale.

mod adapt;
mod equilibrate;
mod ties;

use std::ops::Range;

pub(crate) use self::adapt::Progress;
pub(crate) use self::ties::Ties;
use crate::Cone;
use crate::admm::system::LinearSystem;
use crate::cones::Cones;

/// The proximal weight on equilibrated variables: just enough to keep the system definite.
const VARIABLE_WEIGHT: f64 = 1e-6;
/// Equalities are always active, so they weigh more than any inequality.
const EQUALITY_WEIGHT: f64 = 1e5;

/// A metric from a caller who knows the problem, in place of equilibration.
#[derive(Clone, Copy)]
pub struct Weights<'a> {
    /// The proximal weight on every variable.
    pub variables: f64,
    /// Each cone's weight: ideally `‖y‖/‖s‖` on it at the solution.
    pub cones: &'a [f64],
    /// The weight on τ: about the optimal value.
    pub embedding: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Variable,
    Equality,
    Inequality,
}

/// Coordinates that share a scale.
#[derive(Clone)]
struct Group {
    role: Role,
    /// The cone of its rows.
    cone: u32,
    /// The scale that equilibrates it.
    base: f64,
    /// The adaptive factor on its weight.
    boost: f64,
    /// Scratch.
    sums: [f64; 2],
}

/// A semidefinite cone, which `X ↦ DXD` preserves: each diagonal entry has a scale of its own,
/// and an entry off the diagonal has the geometric mean of two of those.
struct Congruence {
    /// The coordinate of each diagonal entry, and the cone's end.
    diagonal: Vec<usize>,
    parts: usize,
}

impl Congruence {
    /// For each column: the coordinate of its diagonal entry, and those of the later ones.
    fn columns(&self) -> impl Iterator<Item = (usize, &[usize])> {
        let order = self.diagonal.len() - 1;
        (0..order).map(move |col| (self.diagonal[col], &self.diagonal[col + 1..order]))
    }

    fn fill(&self, scale: &mut [f64]) {
        self.columns().for_each(|(own, _)| scale[own] = scale[own].sqrt());
        for (own, later) in self.columns() {
            for (row, other) in later.iter().enumerate() {
                let mean = scale[own] * scale[*other];
                scale[own + 1 + row * self.parts..][..self.parts].fill(mean);
            }
            scale[own] *= scale[own];
        }
    }
}

pub(crate) struct Metric {
    variables: usize,
    segments: Vec<(Range<usize>, usize)>,
    groups: Vec<Group>,
    congruences: Vec<Congruence>,
    /// The factor on every row's weight, which trades primal against dual progress, and its first value.
    balance: f64,
    first_balance: f64,
    /// The factor on the ideal weights that evens out the two residuals.
    lean: f64,
    /// How far the extreme weights have been pulled in, after factorisations that failed.
    softening: f64,
    /// Whether the caller gave the weights.
    given: bool,
    /// Columns, then rows.
    pub scale: Vec<f64>,
    /// The scale of τ.
    pub tau_scale: f64,
}

impl Metric {
    pub fn new(variables: usize, rows: usize, cones: &Cones, system: &dyn LinearSystem) -> Self {
        let (mut ties, mut congruences) = (Ties::new(variables + rows), Vec::new());
        let free = !system.tie(&mut ties);
        for (cone, rows) in cones.iter().filter(|(cone, _)| !cone.is_separable()) {
            let (first, end) = (variables + rows.start, variables + rows.end);
            let (order, parts) = match *cone {
                Cone::Semidefinite(order) if free => (order, 1),
                Cone::ComplexSemidefinite(order) if free => (order, 2),
                _ => {
                    ties.join_range(first..end);
                    continue;
                }
            };
            let columns = conecast_linalg::spans((0..order).rev().map(|below| 1 + below * parts));
            let diagonal: Vec<usize> =
                columns.map(|column| first + column.start).chain([end]).collect();
            diagonal.windows(2).for_each(|column| ties.leave_out(column[0] + 1..column[1]));
            congruences.push(Congruence { diagonal, parts });
        }
        let (segments, mut groups) = (ties.segments(), Vec::new());
        let mut cones = cones.iter().zip(0..).peekable();
        for (range, group) in &segments {
            if *group == groups.len() {
                while cones.next_if(|((_, rows), _)| variables + rows.end <= range.start).is_some()
                {
                }
                let (role, cone) = match cones.peek().filter(|_| range.start >= variables) {
                    None => (Role::Variable, 0),
                    Some(((Cone::Zero(_), _), cone)) => (Role::Equality, *cone),
                    Some((_, cone)) => (Role::Inequality, *cone),
                };
                groups.push(Group { role, cone, base: 1.0, boost: 1.0, sums: [0.0; 2] });
            }
        }
        let scale = vec![0.0; variables + rows];
        let (balance, first_balance, given, tau_scale) = (1.0, 1.0, false, 1.0);
        Self {
            variables,
            segments,
            groups,
            congruences,
            balance,
            first_balance,
            lean: 1.0,
            softening: 1.0,
            given,
            scale,
            tau_scale,
        }
    }

    fn spread(&mut self, of: impl Fn(&Group) -> f64) {
        for (range, group) in &self.segments {
            match &mut self.scale[range.clone()] {
                [one] => *one = of(&self.groups[*group]),
                many => many.fill(of(&self.groups[*group])),
            }
        }
        self.congruences.iter().for_each(|cone| cone.fill(&mut self.scale));
    }

    /// Writes `scale` from the groups.
    fn apply(&mut self) {
        let weights = [VARIABLE_WEIGHT * self.softening, EQUALITY_WEIGHT / self.softening]
            .map(|weight| if self.given { 1.0 } else { (weight * self.balance).sqrt() });
        let balance = self.balance;
        self.spread(|group| match group.role {
            Role::Variable => group.base / weights[0],
            Role::Equality => group.base * weights[1],
            Role::Inequality => group.base * (balance * group.boost).sqrt(),
        });
    }

    /// Makes the linear system better conditioned. False if nothing more can be done.
    pub fn soften(&mut self) -> bool {
        if self.given || self.softening >= 1e4 {
            return false;
        }
        self.softening *= 10.0;
        self.groups.iter_mut().for_each(|group| group.boost = group.boost.sqrt());
        self.apply();
        true
    }

    /// Takes the caller's weights.
    pub fn set(&mut self, weights: Weights) {
        for group in &mut self.groups {
            let weight = if group.role == Role::Variable {
                1.0 / weights.variables
            } else {
                weights.cones[group.cone as usize]
            };
            (group.base, group.boost) = (weight.sqrt(), 1.0);
        }
        (self.balance, self.first_balance, self.lean) = (1.0, 1.0, 1.0);
        (self.given, self.tau_scale) = (true, weights.embedding.sqrt().recip());
        self.apply();
    }
}
