//! The first metric of a solve, from the data alone.

use conecast_linalg::vector::{max_abs, sums};

use super::Metric;
use crate::admm::system::LinearSystem;
use crate::natural::Outliers;

const MAX_PASSES: usize = 8;
/// The weight of τ, relative to the size of `b` times that of `c`.
const TAU_WEIGHT: f64 = 0.3;

impl Metric {
    /// Ruiz equilibration of `P` and `A`. The sizes of `b` and `c` then set the balance and the
    /// weight of τ, so that scaling either changes no iterate.
    pub fn equilibrate(
        &mut self,
        system: &mut dyn LinearSystem,
        b: &[f64],
        c: &[f64],
        outliers: &Outliers,
        work: &mut [f64],
    ) {
        self.groups.iter_mut().for_each(|group| (group.base, group.boost) = (1.0, 1.0));
        self.scale.fill(1.0);
        for _ in 0..MAX_PASSES {
            system.magnitudes(&self.scale, work);
            if self.ruiz_pass(work) <= 1.2 {
                break;
            }
        }
        if outliers.found {
            self.mute(outliers);
        }
        let size = |values: &[f64], scale: &[f64]| {
            sums([values, scale], |[value, scale]| [(value * scale).powi(2)])[0].sqrt()
        };
        let (primal, dual) = match (size(b, &self.scale[self.variables..]), size(c, &self.scale)) {
            (0.0, 0.0) => (1.0, 1.0),
            (0.0, size) => (size / self.curvature(system, work), size),
            (size, 0.0) => (size, size * self.curvature(system, work)),
            sizes => sizes,
        };
        (self.balance, self.lean, self.softening, self.given) = (dual / primal, 1.0, 1.0, false);
        (self.first_balance, self.tau_scale) =
            (self.balance, (TAU_WEIGHT * primal * dual).sqrt().recip());
        self.apply();
    }

    /// Scales loose bounds and steeply penalised variables until they are as good as absent.
    fn mute(&mut self, outliers: &Outliers) {
        self.groups.iter_mut().for_each(|group| group.sums[0] = 0.0);
        for (range, group) in &self.segments {
            let factor = &mut self.groups[*group].sums[0];
            *factor = factor.max(max_abs(&outliers.factors[range.clone()]));
        }
        self.groups.iter_mut().for_each(|group| group.base *= group.sums[0]);
        self.spread(|group| group.base);
    }

    /// The size of the equilibrated `P`, which relates `x` to `c`; one if there is none.
    fn curvature(&mut self, system: &mut dyn LinearSystem, work: &mut [f64]) -> f64 {
        self.scale[self.variables..].fill(0.0);
        system.magnitudes(&self.scale, work);
        Some(max_abs(work)).filter(|size| *size > 0.0).unwrap_or(1.0)
    }

    /// Divides each group by the root of its largest magnitude. Returns how far from one those were.
    fn ruiz_pass(&mut self, magnitudes: &mut [f64]) -> f64 {
        for cone in &self.congruences {
            for (own, later) in cone.columns() {
                for (row, other) in later.iter().enumerate() {
                    let entry = magnitudes[own + 1 + row * cone.parts]
                        .max(magnitudes[own + (row + 1) * cone.parts]);
                    (magnitudes[own], magnitudes[*other]) =
                        (magnitudes[own].max(entry), magnitudes[*other].max(entry));
                }
            }
        }
        self.groups.iter_mut().for_each(|group| group.sums[0] = 0.0);
        for (range, group) in &self.segments {
            let most = &mut self.groups[*group].sums[0];
            *most = magnitudes[range.clone()].iter().fold(*most, |most, value| most.max(*value));
        }
        let mut spread = 1.0f64;
        for group in self.groups.iter_mut().filter(|group| group.sums[0] > 0.0) {
            group.base /= group.sums[0].sqrt();
            spread = spread.max(group.sums[0]).max(1.0 / group.sums[0]);
        }
        self.spread(|group| group.base);
        spread
    }
}
