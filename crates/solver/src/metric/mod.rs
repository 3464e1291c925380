//! The diagonal metric of the splitting: equilibration and adaptive weights in one.
//!
//! Scaling the data and changing the metric give the same iteration, so the data
//! stay raw and only `scale` changes. A row's *weight* is the square of its scale.

mod ties;

use std::ops::Range;

use conecast_linalg::vector::{dot, largest, max_abs};

pub(crate) use self::ties::Ties;
use crate::Cone;
use crate::cones::Cones;
use crate::system::LinearSystem;

const RUIZ_PASSES: usize = 12;
/// The proximal weight on equilibrated variables: just enough to keep the system definite.
const VARIABLE_WEIGHT: f64 = 1e-6;
/// Equalities are always active, so they weigh this much more.
const EQUALITY_WEIGHT: f64 = 1e3;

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

/// Coordinates that share a scale.
#[derive(Clone, Default)]
struct Group {
    /// The cone of its rows; none for columns.
    cone: Option<usize>,
    equality: bool,
    /// The scale that equilibrates it.
    base: f64,
    /// The adaptive factor on its weight, and the next one proposed.
    boost: f64,
    proposal: f64,
    sums: [f64; 2],
}

pub(crate) struct Metric {
    variables: usize,
    segments: Vec<(Range<usize>, usize)>,
    groups: Vec<Group>,
    /// The factor on every row's weight, which trades primal against dual progress.
    balance: f64,
    /// Whether the caller gave the weights.
    given: bool,
    /// Columns, then rows.
    pub scale: Vec<f64>,
    /// The scale of τ.
    pub tau_scale: f64,
}

impl Metric {
    pub fn new(variables: usize, rows: usize, cones: &Cones, system: &dyn LinearSystem) -> Self {
        let mut ties = Ties::new(variables + rows);
        for (_, rows) in cones.iter().filter(|(cone, _)| !cone.is_separable()) {
            ties.join_range(variables + rows.start..variables + rows.end);
        }
        system.tie(&mut ties);
        let segments = ties.segments();
        let mut groups = Vec::new();
        let mut cones = cones.iter().enumerate().peekable();
        for (range, group) in &segments {
            if *group == groups.len() {
                while cones.next_if(|(_, (_, rows))| variables + rows.end <= range.start).is_some()
                {
                }
                let cone = cones.peek().filter(|_| range.start >= variables);
                let equality = cone.is_some_and(|(_, (cone, _))| matches!(cone, Cone::Zero(_)));
                groups.push(Group { cone: cone.map(|cone| cone.0), equality, ..Group::default() });
            }
        }
        let scale = vec![1.0; variables + rows];
        Self { variables, segments, groups, balance: 1.0, given: false, scale, tau_scale: 1.0 }
    }

    fn spread(&mut self, of: impl Fn(&Group) -> f64) {
        for (range, group) in &self.segments {
            self.scale[range.clone()].fill(of(&self.groups[*group]));
        }
    }

    /// Writes `scale` from the groups.
    fn apply(&mut self) {
        let (balance, given) = (self.balance, self.given);
        self.spread(|group| match group.cone {
            None if given => group.base,
            None => group.base / VARIABLE_WEIGHT.sqrt(),
            Some(_) if group.equality && !given => group.base * (EQUALITY_WEIGHT * balance).sqrt(),
            Some(_) => group.base * (balance * group.boost).sqrt(),
        });
    }

    /// Takes the caller's weights.
    pub fn set(&mut self, weights: Weights) {
        for group in &mut self.groups {
            group.base =
                group.cone.map_or(1.0 / weights.variables, |cone| weights.cones[cone]).sqrt();
            group.boost = 1.0;
        }
        (self.balance, self.given, self.tau_scale) = (1.0, true, weights.embedding.sqrt().recip());
        self.apply();
    }

    /// Ruiz equilibration of `P` and `A`; `b` and `c` then set the balance and the weight of τ.
    pub fn equilibrate(
        &mut self,
        system: &mut dyn LinearSystem,
        b: &[f64],
        c: &[f64],
        work: &mut [f64],
    ) {
        self.groups.iter_mut().for_each(|group| (group.base, group.boost) = (1.0, 1.0));
        for _ in 0..RUIZ_PASSES {
            self.spread(|group| group.base);
            system.magnitudes(&self.scale, work);
            self.groups.iter_mut().for_each(|group| group.sums[0] = 0.0);
            for (range, group) in &self.segments {
                let most = &mut self.groups[*group].sums[0];
                *most = work[range.clone()].iter().fold(*most, |most, value| most.max(*value));
            }
            for group in self.groups.iter_mut().filter(|group| group.sums[0] > 0.0) {
                group.base /= group.sums[0].sqrt();
            }
        }
        let [primal, dual] = [self.norm_of_rows(b), self.norm_of_columns(c)];
        let primal = if primal > 0.0 {
            primal
        } else if dual > 0.0 {
            dual
        } else {
            1.0
        };
        let dual = if dual > 0.0 { dual } else { primal };
        (self.balance, self.given) = (dual / primal, false);
        self.tau_scale = (10.0 * primal * dual).sqrt().recip();
        self.apply();
    }

    fn equilibrated_norm(&self, values: &[f64], first: usize) -> f64 {
        let within = |range: &Range<usize>| (first..first + values.len()).contains(&range.start);
        largest(self.segments.iter().filter(|(range, _)| within(range)).map(|(range, group)| {
            let values = &values[range.start - first..range.end - first];
            self.groups[*group].base * if let [value] = values { *value } else { max_abs(values) }
        }))
    }

    /// The largest entry of a vector like `b`, in equilibrated units.
    pub fn norm_of_rows(&self, values: &[f64]) -> f64 {
        self.equilibrated_norm(values, self.variables)
    }

    /// The largest entry of a vector like `c`, in equilibrated units.
    pub fn norm_of_columns(&self, values: &[f64]) -> f64 {
        self.equilibrated_norm(values, 0)
    }

    /// Moves each cone's weight towards `‖y‖/‖s‖`, and the balance by `imbalance`.
    /// `y` and `s` are scaled. False, with no change, if it would not repay a factorisation.
    pub fn adapt(&mut self, y: &[f64], s: &[f64], imbalance: f64) -> bool {
        self.groups.iter_mut().for_each(|group| group.sums = [0.0; 2]);
        for (range, group) in
            self.segments.iter().filter(|(range, _)| range.start >= self.variables)
        {
            let rows = range.start - self.variables..range.end - self.variables;
            let sums = &mut self.groups[*group].sums;
            sums[0] += dot(&y[rows.clone()], &y[rows.clone()]);
            sums[1] += dot(&s[rows.clone()], &s[rows]);
        }
        let (least, most) = if self.given { (1.0, 1e6) } else { (0.1, 10.0) };
        let step = 10.0;
        let mut change = 1.0f64;
        for group in self.groups.iter_mut().filter(|group| group.cone.is_some() && !group.equality)
        {
            let ratio = (group.sums[0] / group.sums[1]).sqrt();
            let ratio = if ratio.is_nan() { 1.0 } else { ratio.clamp(1.0 / step, step) };
            group.proposal = (group.boost * ratio).clamp(least, most);
            change = change.max(group.proposal / group.boost).max(group.boost / group.proposal);
        }
        if change.max(imbalance).max(1.0 / imbalance) < 3.0 {
            return false;
        }
        for group in self.groups.iter_mut().filter(|group| group.cone.is_some() && !group.equality)
        {
            group.boost = group.proposal;
        }
        self.balance *= imbalance;
        self.apply();
        true
    }
}
