//! A program in its natural form: few kinds of cone, and units in which the data are near one.
//!
//! That form is the same whatever units the user chose. Both methods iterate on it, and every
//! verdict is judged in it.

mod facets;
mod log_fit;
mod outliers;
mod rewrite;
mod spreading;
mod units;

use conecast_linalg::vector::{dot, zip};

pub(crate) use self::outliers::{Outliers, SimpleBound};
use self::rewrite::Rewrite;
pub(crate) use self::units::{UnitFinder, Units, Vectors};
use crate::cones::with_rows;
use crate::operator::{Columns, Matrices, Operator, Point, Products};
use crate::proof::{Customary, Problem, UserUnits};
use crate::{Cone, Program, Status};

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
    units: Units,
    /// The units of the latest data, which may be near enough to `units` to leave those be.
    latest_units: Units,
    /// The first row of each exponential cone.
    exponentials: Vec<usize>,
    /// On the row of each exponential cone's `y`: the multiple of it that is added to `x`.
    shifts: Vec<f64>,
    p_diagonal: Vec<f64>,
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
            units: Units::ones(n, m),
            latest_units: Units::ones(n, m),
            shifts: vec![0.0; if exponentials.is_empty() { 0 } else { m }],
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
        self.finder.begin(Vectors { b, c, p_diagonal: &self.p_diagonal });
        a.for_entries(|_, row, col, value| self.finder.entry(row, col, value));
        self.finder.finish(&mut self.latest_units);
        units::keep_power_cones(cones, &mut self.latest_units);

        let kept = keep_near && self.units.is_near(&self.latest_units);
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
        for (entry, row) in a.rows.iter().enumerate().filter(|e| self.shifts[*e.1 as usize] != 0.0) {
            a.values[entry - 1] += self.shifts[*row as usize] * a.values[entry];
        }
    }

    /// Maps a point of the user's program to the natural form. `tau` is 1, or 0 for a certificate.
    pub fn to_natural(&mut self, user: &Point, tau: f64, natural: &Data, out: &mut Point) {
        self.rewrite.forward(user, out);
        let Units { columns, rows, cost } = &self.units;
        zip(&mut out.x, columns, |x, unit| x / unit);
        zip(&mut out.s, rows, |s, unit| s * unit);
        zip(&mut out.y, rows, |y, unit| y / unit * cost);
        for &x in &self.exponentials {
            out.s[x] += self.shifts[x + 1] * out.s[x + 1];
            out.y[x + 1] -= self.shifts[x + 1] * out.y[x];
        }
        if self.rewrite.rotated().next().is_some() {
            self.restore_rotated(tau, natural, out);
        }
    }

    /// Where `p` and `q` of a rotated cone differ by many orders, the user's `p + q` and `p − q`
    /// keep few digits of the smaller. Within that rounding, this gives it the value that fits best.
    fn restore_rotated(&mut self, tau: f64, natural: &Data, point: &mut Point) {
        let slacks = &mut self.rewritten.s;
        zip(slacks, &natural.b, |_, b| tau * b);
        natural.matrices.a.add_combination(|col| -point.x[col], slacks);

        let restore = |pair: &mut [f64], units: [f64; 2], wanted: [f64; 2]| {
            let sizes = [0, 1].map(|at| (pair[at] / units[at]).abs());
            let small = usize::from(sizes[1] < sizes[0]);
            let rounding = 8.0 * f64::EPSILON * sizes[1 - small] * units[small];
            pair[small] = wanted[small].max(pair[small] - rounding).min(pair[small] + rounding);
        };
        for rows in self.rewrite.rotated() {
            let units = [0, 1].map(|at| self.units.rows[rows.start + at]);
            let slacks = [0, 1].map(|at| slacks[rows.start + at]);
            restore(&mut point.s[rows.clone()], units, slacks);

            let (pair, tail) = point.y[rows].split_at_mut(2);
            let on_boundary = [pair[1], pair[0]].map(|other| 0.5 * dot(tail, tail) / other);
            restore(pair, units.map(|unit| self.units.cost / unit), on_boundary);
        }
    }

    /// Maps a natural solution, certificate or best point to the user's program. A certificate
    /// gets a margin of one.
    pub fn to_user(&mut self, status: Status, natural: &Point) -> &Point {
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
        self.to_user(status, natural);
        let Self { user, user_point: point, user_products: products, .. } = self;
        (&user.matrices).multiply(&point.x, &point.y, products);
        Customary { point, products, b: &user.b, c: &user.c }.error(status)
    }

    fn objective(&self, natural: f64) -> f64 {
        natural / self.units.cost
    }
}
