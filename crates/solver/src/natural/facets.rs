//! The box cone as linear inequalities, which are also the generators of its dual.

/// `f · (t, u) ≥ 0`, or `= 0`, where `f` has `head` on `t` and `sign` on the entry in `row`.
pub struct Facet {
    pub head: f64,
    pub row: usize,
    pub sign: f64,
    pub equality: bool,
}

impl Facet {
    /// The entries of `f`, by their rows within the cone.
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> + use<> {
        [(0, self.head), (self.row, self.sign)].into_iter().filter(|entry| entry.1 != 0.0)
    }

    pub fn dot(&self, point: &[f64]) -> f64 {
        self.head * point[0] + self.sign * point[self.row]
    }
}

#[derive(Clone, Copy)]
pub struct Bounds<'a> {
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

impl Bounds<'_> {
    /// `t ≥ 0`, and then each finite bound.
    pub fn facets(self) -> impl Iterator<Item = Facet> {
        let sides = |((lower, upper), row): ((&f64, &f64), usize)| {
            let equality = lower == upper;
            let below = Facet { head: -lower, row, sign: 1.0, equality };
            let above = Facet { head: *upper, row, sign: -1.0, equality };
            [lower.is_finite().then_some(below), (upper.is_finite() && !equality).then_some(above)]
        };
        let head = Facet { head: 1.0, row: 0, sign: 0.0, equality: false };
        let bounds = self.lower.iter().zip(self.upper).zip(1..).flat_map(sides).flatten();
        std::iter::once(head).chain(bounds)
    }

    /// Writes a point of the dual cone as a combination of the facets, with one weight for each.
    pub fn split(self, point: &[f64], weights: &mut [f64]) {
        weights[0] = point[0];
        let mut terms = point[0].abs();
        for (at, facet) in self.facets().enumerate().skip(1) {
            let along = facet.sign * point[facet.row];
            weights[at] = if facet.equality { along } else { along.max(0.0) };
            weights[0] -= facet.head * weights[at];
            terms += (facet.head * weights[at]).abs();
        }
        if weights[0].abs() <= 1e-14 * terms {
            weights[0] = 0.0;
        }
    }

    /// Moves a point that is nearly in the box cone into it.
    pub fn clamp(self, point: &mut [f64]) {
        let t = point[0].max(0.0);
        point[0] = t;
        for ((entry, lower), upper) in point[1..].iter_mut().zip(self.lower).zip(self.upper) {
            // Zero times an infinite bound is NaN, which `max` and `min` ignore.
            *entry = entry.max(t * lower).min(t * upper);
        }
    }
}
