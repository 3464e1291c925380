//! A program in its natural form: few kinds of cone, and units in which the data are near one.
//!
//! That form is the same whatever units the user chose. Both methods iterate on it, and every
//! verdict is judged in it.

mod facets;
mod log_fit;
mod outliers;
mod rewrite;
mod sample;
mod spreading;
mod units;

use std::ops::Range;

use conecast_linalg::vector::{largest, zip};

pub(crate) use self::outliers::{Outliers, SimpleBound};
use self::rewrite::Rewrite;
use self::sample::Sampler;
use self::units::Evidence;
pub(crate) use self::units::{NEAR, UnitFinder, Units, Vectors};
use crate::cones::with_rows;
use crate::operator::{Columns, Matrices, Operator, Point, Products};
use crate::proof::{Customary, Problem, UserUnits};
use crate::{Cone, Program, Status};

/// A term of the objective matters from this share of the largest.
const SIGNIFICANT: f64 = 1e-2;
/// New units are worth a new solve if one differs by this factor.
const WORTH_A_CHANGE: f64 = 100.0;
/// A sample of `A` will not do if an entry outside it is this large in the units that it gives.
const MOST_MISSED: f64 = 300.0;

/// A cone program's data.
pub(crate) struct Data {
    pub matrices: Matrices,
    pub b: Vec<f64>,
    pub c: Vec<f64>,
    pub cones: Vec<Cone>,
}

impl Data {
    pub fn new(program: &Program) -> Self {
        Self {
            matrices: Matrices::new(program.p.as_ref(), &program.a),
            b: program.b.clone(),
            c: program.c.clone(),
            cones: program.cones.clone(),
        }
    }

    pub fn problem(&self) -> Problem<'_> {
        let is_zero = |values: &[f64]| values.iter().all(|value| *value == 0.0);
        let feasibility = is_zero(&self.c) && is_zero(&self.matrices.p.values);
        Problem { b: &self.b, c: &self.c, cones: &self.cones, feasibility }
    }

    /// A point of this program, all zero.
    pub fn origin(&self) -> Point {
        Point::zeros(self.c.len(), self.b.len())
    }

    /// The nonnegative rows that have one entry.
    pub fn simple_bounds(&self) -> Vec<SimpleBound> {
        self.lone_entries(|cone| matches!(cone, Cone::Nonnegative(_)))
    }

    /// The entries that are alone in their rows, within cones of some kinds.
    pub fn lone_entries(&self, within: impl Fn(&Cone) -> bool) -> Vec<SimpleBound> {
        let mut entries = vec![2u8; self.b.len()];
        for (cone, rows) in with_rows(&self.cones) {
            if within(cone) {
                entries[rows].fill(0);
            }
        }
        let a = &self.matrices.a;
        a.for_entries(|_, row, _, _| entries[row] = entries[row].saturating_add(1));

        let mut bounds = Vec::new();
        a.for_entries(|entry, row, col, _| {
            bounds.extend((entries[row] == 1).then_some(SimpleBound { row, col, entry }))
        });
        bounds
    }
}

/// The user's program, and the maps between it and its natural form.
pub(crate) struct Conversion {
    pub user: Data,
    rewrite: Rewrite,
    finder: UnitFinder,
    sampler: Option<Sampler>,
    units: Units,
    /// The units of the latest data, which may be near enough to `units` to leave those be.
    latest_units: Units,
    /// The first row of each exponential cone.
    exponentials: Vec<usize>,
    /// On the row of each exponential cone's `y`: the multiple of it that is added to `x`.
    shifts: Vec<f64>,
    p_diagonal: Vec<f64>,
    evidence: Evidence,
    /// A point of the rewritten program in the user's units, and one of the user's program.
    rewritten: Point,
    user_point: Point,
    user_products: Products,
}

impl Conversion {
    /// The conversion, and the pattern of the natural form, which [`Self::load`] fills.
    pub fn new(user: Data) -> (Self, Data) {
        let (rewrite, a) = Rewrite::new(&user.cones, &user.matrices.a);
        let (n, m) = (rewrite.variables, a.height);
        let Columns { mut starts, rows, values, .. } = user.matrices.p.clone();
        starts.resize(n + 1, rows.len());
        let natural = Data {
            matrices: Matrices { p: Columns::new(n, starts, rows, values), a },
            b: vec![0.0; m],
            c: vec![0.0; n],
            cones: rewrite.cones.clone(),
        };

        let exponentials: Vec<usize> = with_rows(&natural.cones)
            .filter_map(|(cone, rows)| matches!(cone, Cone::Exponential).then_some(rows.start))
            .collect();
        let conversion = Self {
            finder: UnitFinder::new(&natural.cones, n, natural.matrices.a.values.len()),
            sampler: Sampler::new(&natural.matrices.a),
            units: Units::ones(n, m),
            latest_units: Units::ones(n, m),
            shifts: vec![0.0; if exponentials.is_empty() { 0 } else { m }],
            evidence: Evidence {
                binding: vec![false; m],
                paid: vec![false; n],
                widths: vec![1.0; exponentials.len()],
            },
            exponentials,
            p_diagonal: vec![0.0; n],
            rewritten: natural.origin(),
            user_point: user.origin(),
            user_products: Products::new(user.c.len(), user.b.len()),
            rewrite,
            user,
        };
        (conversion, natural)
    }

    /// Writes the natural form of the user's data. With `keep_near`, the last units stay if they
    /// are near the new ones. Returns whether they stayed.
    pub fn load(&mut self, natural: &mut Data, keep_near: bool) -> bool {
        self.load_with(natural, false, keep_near.then_some(NEAR))
    }

    /// Finds the units again, with what a point of `natural` shows: which constraints bind, which
    /// costs are paid and how wide each exponential cone is. False if they stay as they are.
    pub fn recentre(&mut self, natural: &mut Data, point: &Point) -> bool {
        let mark = |marks: &mut [bool], data: &[f64], multipliers: &[f64]| {
            let terms = || data.iter().zip(multipliers).map(|(d, v)| (d * v).abs());
            let least = SIGNIFICANT * largest(terms());
            marks.iter_mut().zip(terms()).for_each(|(mark, term)| *mark = term > least);
        };
        mark(&mut self.evidence.binding, &natural.b, &point.y);
        mark(&mut self.evidence.paid, &natural.c, &point.x);

        // The primal's z/y and the dual's −u/w agree where the cone binds; otherwise their mean is
        // the balance of the central path.
        for (width, &x) in self.evidence.widths.iter_mut().zip(&self.exponentials) {
            let seen = (point.s[x + 2] / point.s[x + 1] * -point.y[x] / point.y[x + 2]).sqrt();
            *width = if seen.is_normal() { seen } else { 1.0 } * self.units.rows[x + 1]
                / self.units.rows[x + 2];
        }
        !self.load_with(natural, true, Some(WORTH_A_CHANGE))
    }

    /// The last units stay if they are within `keep_within` of the new. Returns whether they did.
    fn load_with(&mut self, natural: &mut Data, observed: bool, keep_within: Option<f64>) -> bool {
        let Data { matrices: Matrices { p, a }, b, c, cones } = natural;
        self.rewrite.matrix(&self.user.matrices.a.values, &mut a.values);
        self.rewrite.rows(&self.user.b, b);
        p.values.copy_from_slice(&self.user.matrices.p.values);
        c[..self.user.c.len()].copy_from_slice(&self.user.c);

        p.for_entries(|_, row, col, value| {
            if row == col {
                self.p_diagonal[col] = value;
            }
        });
        let vectors = Vectors { b, c, p_diagonal: &self.p_diagonal };
        let (finder, evidence, units) =
            (&mut self.finder, observed.then_some(&self.evidence), &mut self.latest_units);
        let sampled = self.sampler.as_mut().is_some_and(|sampler| {
            finder.begin(vectors, evidence);
            sampler.visit(a, |row, col, value| finder.entry(row, col, value));
            finder.finish(units) && units.largest_entry(a) <= MOST_MISSED
        });
        if !sampled {
            finder.begin(vectors, evidence);
            a.for_entries(|_, row, col, value| finder.entry(row, col, value));
            finder.finish(units);
        }
        units::keep_power_cones(cones, &mut self.latest_units);

        let kept =
            keep_within.is_some_and(|factor| self.units.is_within(factor, &self.latest_units));
        if !kept {
            std::mem::swap(&mut self.units, &mut self.latest_units);
        }
        self.apply_units(natural);
        kept
    }

    fn apply_units(&mut self, natural: &mut Data) {
        let Units { columns, rows, cost } = &self.units;
        let Data { matrices: Matrices { p, a }, b, c, .. } = natural;
        zip(b, rows, |b, unit| b * unit);
        zip(c, columns, |c, unit| c * unit * cost);
        for (col, unit) in columns.iter().enumerate() {
            for entry in p.span(col) {
                p.values[entry] *= unit * cost * columns[p.rows[entry] as usize];
            }
            for entry in a.span(col) {
                a.values[entry] *= unit * rows[a.rows[entry] as usize];
            }
        }

        if self.exponentials.is_empty() {
            return;
        }
        for &x in &self.exponentials {
            self.shifts[x + 1] = (rows[x + 2] / rows[x + 1]).ln();
            b[x] += self.shifts[x + 1] * b[x + 1];
        }
        // An entry on the row of y always follows one on the row of x.
        for (entry, row) in a.rows.iter().enumerate().filter(|e| self.shifts[*e.1 as usize] != 0.0)
        {
            a.values[entry - 1] += self.shifts[*row as usize] * a.values[entry];
        }
    }

    /// Maps a point of the user's program to the natural form.
    pub fn to_natural(&self, user: &Point, out: &mut Point) {
        self.rewrite.forward(user, out);
        let Units { columns, rows, cost } = &self.units;
        zip(&mut out.x, columns, |x, unit| x / unit);
        zip(&mut out.s, rows, |s, unit| s * unit);
        zip(&mut out.y, rows, |y, unit| y / unit * cost);
        for &x in &self.exponentials {
            out.s[x] += self.shifts[x + 1] * out.s[x + 1];
            out.y[x + 1] -= self.shifts[x + 1] * out.y[x];
        }
    }

    /// The rows of each cone that was rotated, and the factors on its `p` and `q`.
    pub fn rotated_cones(&self) -> impl Iterator<Item = (Range<usize>, [f64; 2])> {
        self.rewrite
            .rotated()
            .map(|rows| (rows.clone(), [0, 1].map(|at| self.units.rows[rows.start + at])))
    }

    /// Maps a natural solution, certificate or best point to the user's program. A certificate
    /// gets a margin of one.
    pub fn write_for_user(&mut self, status: Status, natural: &Point) -> &Point {
        let (point, Units { columns, rows, cost }) = (&mut self.rewritten, &self.units);
        let certificate = matches!(status, Status::Infeasible | Status::Unbounded);
        point.assign(if status == Status::Unbounded { *cost } else { 1.0 }, natural);
        for &x in &self.exponentials {
            point.s[x] -= self.shifts[x + 1] * point.s[x + 1];
            point.y[x + 1] += self.shifts[x + 1] * point.y[x];
        }
        let dual_unit = if certificate { 1.0 } else { 1.0 / cost };
        zip(&mut point.x, columns, |x, unit| x * unit);
        zip(&mut point.s, rows, |s, unit| s / unit);
        zip(&mut point.y, rows, |y, unit| y * unit * dual_unit);

        let user = &mut self.user_point;
        user.x.copy_from_slice(&point.x[..self.user.c.len()]);
        if self.rewrite.needs_slacks() {
            zip(&mut user.s, &self.user.b, |_, b| if certificate { 0.0 } else { b });
            self.user.matrices.a.add_combination(|col| -user.x[col], &mut user.s);
        }
        self.rewrite.backward(point, user);
        user
    }
}

impl UserUnits for Conversion {
    fn customary_error(&mut self, status: Status, natural: &Point, _: &mut dyn Operator) -> f64 {
        self.write_for_user(status, natural);
        let Self { user, user_point: point, user_products: products, .. } = self;
        (&user.matrices).multiply(&point.x, &point.y, products);
        Customary { point, products, b: &user.b, c: &user.c }.error(status)
    }

    fn objective(&self, natural: f64) -> f64 {
        natural / self.units.cost
    }
}
