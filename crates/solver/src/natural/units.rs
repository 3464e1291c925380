//! A program's natural units: one factor for each column, each cone and the objective.
//!
//! A cone with symmetries beyond a common factor has more than one.
//!
//! | Cone | Factors that keep it |
//! |---|---|
//! | Rotated second-order `(p, q, u)` | `d_p`, `d_q`, and `√(d_p d_q)` on `u` |
//! | Semidefinite | `d_i` on diagonal entry `i`, and `√(d_i d_j)` off the diagonal |
//! | Power `(x, y, z)` | `d_x`, `d_y`, and `d_x^α d_y^(1−α)` on `z` |
//! | Exponential `(x, y, z)` | `d` on `x` and `y`, and `d_z`, once `ln(d_z/d) y` is added to `x` |

use conecast_linalg::vector::largest;

use super::log_fit::{Kind, LogFit, Mix};
use crate::Cone;
use crate::cones::{packed_columns, with_rows};
use crate::operator::Columns;

/// The largest logarithm of a factor. Products of two factors and an entry must not overflow.
const MAX_LOGARITHM: f64 = 250.0;

/// An exponential cone is shifted only by what the fit asks beyond this. Less is not worth moving
/// the centre of a program that has many solutions.
const LEAST_SHIFT: f64 = 2.5;
/// A warm start keeps the last units, and so the last factorisation, while they are this near.
pub(crate) const NEAR: f64 = 2.0;

/// In natural units the program is `DAE`, `Db`, `γEc` and `γEPE`. Then `x = E x̂`, `s = D⁻¹ŝ` and
/// `y = Dŷ/γ`.
#[derive(Clone)]
pub(crate) struct Units {
    /// `E`.
    pub columns: Vec<f64>,
    /// `D`.
    pub rows: Vec<f64>,
    /// `γ`.
    pub cost: f64,
}

impl Units {
    pub fn ones(variables: usize, rows: usize) -> Self {
        Self { columns: vec![1.0; variables], rows: vec![1.0; rows], cost: 1.0 }
    }

    /// The largest magnitude of a matrix's entries in these units.
    pub fn largest_entry(&self, a: &Columns) -> f64 {
        let column = |(col, unit): (usize, &f64)| {
            let entries = a.rows[a.span(col)].iter().zip(&a.values[a.span(col)]);
            unit * largest(entries.map(|(row, value)| value * self.rows[*row as usize]))
        };
        largest(self.columns.iter().enumerate().map(column))
    }

    /// Whether no factor differs from the other's by more than `factor`.
    pub fn is_within(&self, factor: f64, other: &Self) -> bool {
        let near = |(a, b): (&f64, &f64)| *a <= factor * b && *b <= factor * a;
        near((&self.cost, &other.cost))
            && self.columns.iter().zip(&other.columns).all(near)
            && self.rows.iter().zip(&other.rows).all(near)
    }
}

/// Which unknowns of the fit scale each row.
#[derive(Default)]
struct RowFactors {
    mixes: Vec<Mix>,
    /// What a positive `b` on each row stands for.
    kinds: Vec<Kind>,
    leaders: Vec<u32>,
    /// For each exponential cone: the unknown of `x` and `y`, and that of `z`.
    exponentials: Vec<[u32; 2]>,
}

impl RowFactors {
    /// New unknowns for one cone. Returns the first.
    fn unknowns(&mut self, count: usize) -> u32 {
        let first = self.leaders.len() as u32;
        self.leaders.extend(std::iter::repeat_n(first, count));
        first
    }

    fn rows(&mut self, count: usize, mix: Mix, kind: Kind) {
        self.mixes.extend(std::iter::repeat_n(mix, count));
        self.kinds.extend(std::iter::repeat_n(kind, count));
    }

    fn add(&mut self, cone: &Cone) {
        match *cone {
            Cone::SecondOrder(rows) => {
                let mix = Mix::of(self.unknowns(1));
                self.rows(1, mix, Kind::Bound);
                self.rows(rows - 1, mix, Kind::Demand);
            }
            Cone::RotatedSecondOrder(rows) => self.add_mean(rows, 0.5),
            Cone::Power(alpha) => self.add_mean(3, alpha as f32),
            Cone::Exponential => {
                let (common, last) = (self.unknowns(1), self.unknowns(1));
                self.rows(2, Mix::of(common), Kind::Demand);
                // The 1 in log(1 + gp) says little of the size of p.
                self.rows(1, Mix::of(last), Kind::Ceiling);
                self.exponentials.push([common, last]);
            }
            Cone::Semidefinite(order) | Cone::ComplexSemidefinite(order) => {
                let first = self.unknowns(order);
                for (col, _) in packed_columns(cone).enumerate() {
                    self.rows(1, Mix::of(first + col as u32), Kind::Bound);
                    for row in col + 1..order {
                        let mix = Mix::between(first + col as u32, first + row as u32, 0.5);
                        self.rows(cone.parts(), mix, Kind::Demand);
                    }
                }
            }
            _ => {
                for _ in 0..cone.rows() {
                    let mix = Mix::of(self.unknowns(1));
                    self.rows(
                        1,
                        mix,
                        if let Cone::Nonnegative(_) = cone { Kind::Bound } else { Kind::Demand },
                    );
                }
            }
        }
    }

    /// A cone in which a weighted geometric mean of the first two rows bounds the rest.
    fn add_mean(&mut self, rows: usize, share: f32) {
        let first = self.unknowns(2);
        self.rows(1, Mix::of(first), Kind::Bound);
        self.rows(1, Mix::of(first + 1), Kind::Bound);
        self.rows(rows - 2, Mix::between(first, first + 1, share), Kind::Demand);
    }
}

/// The data whose units are sought, but for `A`.
#[derive(Clone, Copy)]
pub(crate) struct Vectors<'a> {
    pub b: &'a [f64],
    pub c: &'a [f64],
    pub p_diagonal: &'a [f64],
}

/// What a point near the solution shows of the units, where the data alone misled.
pub(crate) struct Evidence {
    /// Whether each entry of `b` and of `c` matters to the objective.
    pub binding: Vec<bool>,
    pub paid: Vec<bool>,
    /// For each exponential cone: its `z` over its `y`.
    pub widths: Vec<f64>,
}

/// Finds the natural units of programs of one shape.
pub(crate) struct UnitFinder {
    rows: RowFactors,
    columns: Vec<u32>,
    /// The unknowns that scale all of `c` and all of `b`.
    cost: u32,
    constant: u32,
    fit: LogFit,
    /// The last entry of `A`, which waits for more in the same cone and column.
    pending: (Mix, u32, f64),
}

impl UnitFinder {
    /// For the cones of [`super::rewrite`], and at most `entries` entries of `A`.
    pub fn new(cones: &[Cone], variables: usize, entries: usize) -> Self {
        let mut rows = RowFactors::default();
        cones.iter().for_each(|cone| rows.add(cone));
        Self::with_columns(rows, (0..variables as u32).collect(), entries)
    }

    /// With one factor for each class of coordinates: the columns' classes, and then the rows'.
    pub fn tied(cones: &[Cone], classes: &[u32], variables: usize, entries: usize) -> Self {
        let (columns, row_classes) = classes.split_at(variables);
        let first = row_classes.iter().copied().min().unwrap_or(0);
        let last = row_classes.iter().copied().max().unwrap_or(0);

        let mut rows = RowFactors { leaders: (0..=last - first).collect(), ..Default::default() };
        for (cone, range) in with_rows(cones) {
            for row in range.clone() {
                let head = matches!(cone, Cone::Nonnegative(_))
                    || matches!(cone, Cone::SecondOrder(_)) && row == range.start;
                rows.rows(
                    1,
                    Mix::of(row_classes[row] - first),
                    if head { Kind::Bound } else { Kind::Demand },
                );
            }
        }
        Self::with_columns(rows, columns.to_vec(), entries)
    }

    fn with_columns(mut rows: RowFactors, mut columns: Vec<u32>, entries: usize) -> Self {
        let cost = rows.unknowns(1);
        let constant = rows.unknowns(1);
        columns.iter_mut().for_each(|class| *class += constant + 1);

        let mut leaders = std::mem::take(&mut rows.leaders);
        leaders.extend(constant + 1..=columns.iter().copied().max().unwrap_or(0));
        let terms = entries + rows.mixes.len() + rows.exponentials.len() + 2 * columns.len();
        let fit = LogFit::new(leaders, constant as usize, terms);
        Self { rows, columns, cost, constant, fit, pending: (Mix::of(0), 0, 0.0) }
    }

    /// Begins with `b`, `c` and `P`. The entries of `A` follow, and then [`Self::finish`].
    pub fn begin(&mut self, Vectors { b, c, p_diagonal }: Vectors, evidence: Option<&Evidence>) {
        self.fit.clear();
        for (cone, [common, last]) in self.rows.exponentials.iter().enumerate() {
            let minus_common = Mix { nodes: [*common; 2], shares: [-1.0, 0.0] };
            match evidence {
                Some(evidence) => {
                    self.fit.add(Kind::Observation, minus_common, *last, evidence.widths[cone])
                }
                None => self.fit.add(Kind::Preference, minus_common, *last, 1.0),
            }
        }

        let mut first = 0;
        for alike in self.rows.mixes.chunk_by(|a, b| a == b) {
            let rows = first..first + alike.len();
            let largest = b[rows.clone()].iter().fold(0.0f64, |most, b| most.max(b.abs()));
            let kind = match self.rows.kinds[first] {
                kind if b[first] == largest => kind,
                _ => Kind::Demand,
            };
            let kind = match evidence {
                Some(evidence) if evidence.binding[rows.clone()].contains(&true) => Kind::Demand,
                Some(_) if kind == Kind::Bound => Kind::RoundOff,
                Some(_) => Kind::Ceiling,
                None => kind,
            };
            self.fit.add(kind, alike[0], self.constant, largest);
            first = rows.end;
        }

        // The scaled P is γ/β times EPE, where β scales b.
        let curvature = Mix { nodes: [self.cost, self.constant], shares: [0.5, -0.5] };
        for (at, col) in self.columns.iter().enumerate() {
            let kind = match evidence {
                Some(evidence) if evidence.paid[at] => Kind::Paid,
                Some(_) => Kind::RoundOff,
                None => Kind::Cost,
            };
            self.fit.add(kind, Mix::of(self.cost), *col, c[at].abs());
            self.fit.add(Kind::Curvature, curvature, *col, p_diagonal[at].sqrt());
        }
    }

    /// Takes an entry of `A`. Consecutive ones of one cone and column count as their largest.
    #[inline]
    pub fn entry(&mut self, row: usize, col: usize, value: f64) {
        let (mix, col) = (self.rows.mixes[row], self.columns[col]);
        if (mix, col) == (self.pending.0, self.pending.1) {
            self.pending.2 = self.pending.2.max(value.abs());
        } else {
            let (mix, col, size) = std::mem::replace(&mut self.pending, (mix, col, value.abs()));
            self.fit.add(Kind::Coefficient, mix, col, size);
        }
    }

    /// Returns whether the entries tied all rows and columns together.
    pub fn finish(&mut self, units: &mut Units) -> bool {
        let (mix, col, size) = std::mem::replace(&mut self.pending, (Mix::of(0), 0, 0.0));
        self.fit.add(Kind::Coefficient, mix, col, size);
        let connected = self.fit.solve();

        let theta = &mut self.fit.theta;
        for [common, last] in
            self.rows.exponentials.iter().map(|pair| pair.map(|node| node as usize))
        {
            theta[last] -= (theta[last] - theta[common]).clamp(-LEAST_SHIFT, LEAST_SHIFT);
        }

        // The factor on b moves into the others, which leaves the scaled program as it is.
        let constant = theta[self.constant as usize];
        for (node, theta) in theta.iter_mut().enumerate() {
            let shift = if node < self.constant as usize { constant } else { -constant };
            *theta = (*theta + shift).clamp(-MAX_LOGARITHM, MAX_LOGARITHM).exp();
        }

        let factor = |node: u32| theta[node as usize];
        units.cost = factor(self.cost);
        units.columns.iter_mut().zip(&self.columns).for_each(|(unit, col)| *unit = factor(*col));
        for (unit, Mix { nodes, shares }) in units.rows.iter_mut().zip(&self.rows.mixes) {
            let [first, second] = nodes.map(factor);
            *unit = if shares[1] == 0.0 { first } else { (first * second).sqrt() };
        }
        connected
    }
}

/// Gives each power cone's last row the factor that keeps the cone, to the last bit of α.
pub(crate) fn keep_power_cones(cones: &[Cone], units: &mut Units) {
    for (cone, rows) in with_rows(cones) {
        if let (Cone::Power(alpha), [x, y, z]) = (cone, &mut units.rows[rows]) {
            *z = x.powf(*alpha) * y.powf(1.0 - alpha);
        }
    }
}
