//! A solver's set-up, updates and answers.

mod block;
mod decide;
mod methods;
mod prediction;

use std::time::Instant;

use conecast_linalg::vector::max_abs;

pub use self::block::BlockSolver;
use self::decide::Goal;
use self::methods::{Methods, Warmth};
use crate::convexity::Convexity;
use crate::error::{Error, check_array};
use crate::natural::{self, Conversion};
use crate::operator::Point;
use crate::proof::Standing;
use crate::{Event, Method, Program, Settings, Solution, Status};

/// An entry of `P` or `A` above this overflows when the data are scaled.
const LARGEST_ENTRY: f64 = 1e200;
/// In natural units, the negative eigenvalue of `P` that may be round-off.
const NATURAL_ROUND_OFF: f64 = 1e-9;

/// Where a solve begins.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Start<'a> {
    /// From zero. The result does not depend on earlier solves.
    Cold,
    /// From the last solution. ADMM also keeps its weights, so a small change of `b` or `c`
    /// refactors nothing. Cold if the last solve left no point, or if that point would not help.
    Last,
    /// From a guess, if that would help.
    Point {
        /// The primal variables.
        x: &'a [f64],
        /// The dual variables.
        y: &'a [f64],
        /// The slacks.
        s: &'a [f64],
    },
}

/// The solver's own data, to stuff in place.
pub struct Data<'a> {
    /// The values of `P`.
    pub p: &'a mut [f64],
    /// The values of `A`.
    pub a: &'a mut [f64],
    /// The right-hand side.
    pub b: &'a mut [f64],
    /// The linear objective.
    pub c: &'a mut [f64],
}

/// Which data an update wrote.
#[derive(Clone, Copy, Default)]
pub struct Changed {
    /// `P` or `A`.
    pub matrices: bool,
}

/// A program with all the memory that solving it takes. Each method orders and analyses its linear
/// system when it first runs, and allocates nothing after that.
pub struct Solver {
    settings: Settings,
    conversion: Conversion,
    natural: natural::Data,
    convexity: Convexity,
    /// Whether `P` passed as convex only to within round-off of its largest entry.
    barely_convex: bool,
    /// Whether `P` or `A` has changed since the last solve.
    matrices_changed: bool,
    methods: Methods,
    standing: Standing,
    /// A start in the user's units and in natural ones.
    user_start: Point,
    natural_start: Point,
    /// The objective of the search for a feasible point.
    no_cost: Vec<f64>,
    solution: Solution,
}

impl Solver {
    /// Checks the program, and sets up what both methods need.
    pub fn new(program: Program, settings: Settings) -> Result<Self, Error> {
        settings.validate()?;
        program.validate()?;
        program.check_memory()?;
        let user = natural::Data::new(&program);
        drop(program);

        let (p, mut convexity) = (&user.matrices.p, Convexity::new(user.c.len()));
        let barely_convex = convexity.check(p, &p.values)?;
        let (user_start, solution) = (user.origin(), Solution::blank(user.c.len(), user.b.len()));
        let (conversion, natural) = Conversion::new(user);
        Ok(Self {
            methods: Methods::new(&natural),
            standing: Standing::new(natural.c.len(), natural.b.len()),
            natural_start: natural.origin(),
            no_cost: vec![0.0; natural.c.len()],
            matrices_changed: true,
            settings,
            conversion,
            natural,
            convexity,
            barely_convex,
            user_start,
            solution,
        })
    }

    /// The settings, which may change between solves.
    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }

    /// Replaces any of the stored values of `P` and `A`, in CSC order, and `b` and `c`. If one is
    /// refused, nothing changes.
    pub fn update(
        &mut self,
        p: Option<&[f64]>,
        a: Option<&[f64]>,
        b: Option<&[f64]>,
        c: Option<&[f64]>,
    ) -> Result<(), Error> {
        let natural::Data { matrices, b: own_b, c: own_c, .. } = &mut self.conversion.user;
        let lengths = [matrices.p.values.len(), matrices.a.values.len(), own_b.len(), own_c.len()];
        for ((field, values), len) in
            [("P", p), ("A", a), ("b", b), ("c", c)].into_iter().zip(lengths)
        {
            values.map_or(Ok(()), |values| check_array(field, values, len))?;
        }
        if let Some(values) = p {
            self.barely_convex = self.convexity.check(&matrices.p, values)?;
        }

        for (own, values) in
            [(&mut matrices.p.values, p), (&mut matrices.a.values, a), (own_b, b), (own_c, c)]
        {
            values.into_iter().for_each(|values| own.copy_from_slice(values));
        }
        self.matrices_changed |= p.is_some() || a.is_some();
        Ok(())
    }

    /// Replaces the stored values of `P`, in CSC order. The pattern stays.
    pub fn update_p(&mut self, values: &[f64]) -> Result<(), Error> {
        self.update(Some(values), None, None, None)
    }

    /// Replaces the stored values of `A`, in CSC order. The pattern stays.
    pub fn update_a(&mut self, values: &[f64]) -> Result<(), Error> {
        self.update(None, Some(values), None, None)
    }

    /// Replaces `b`.
    pub fn update_b(&mut self, values: &[f64]) -> Result<(), Error> {
        self.update(None, None, Some(values), None)
    }

    /// Replaces `c`.
    pub fn update_c(&mut self, values: &[f64]) -> Result<(), Error> {
        self.update(None, None, None, Some(values))
    }

    /// Lets `write` change the data in place, unchecked.
    #[doc(hidden)]
    pub fn update_with(&mut self, write: impl FnOnce(Data) -> Changed) {
        let natural::Data { matrices, b, c, .. } = &mut self.conversion.user;
        let data = Data { p: &mut matrices.p.values, a: &mut matrices.a.values, b, c };
        self.matrices_changed |= write(data).matrices;
    }

    /// The result of the last solve.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Solves from a cold start.
    pub fn solve(&mut self) -> Result<&Solution, Error> {
        self.solve_from(Start::Cold)
    }

    /// Solves from `start`.
    pub fn solve_from(&mut self, start: Start) -> Result<&Solution, Error> {
        self.solve_since(start, Instant::now(), None)
    }

    /// Goes on from where ADMM on the same program, in another form, has left off. That solve's
    /// time and work count as this one's.
    #[doc(hidden)]
    pub fn take_over(&mut self, earlier: &Solution, began: Instant) -> Result<&Solution, Error> {
        let Solution { x, y, s, status, .. } = earlier;
        let start = if *status == Status::Solved { Start::Point { x, y, s } } else { Start::Cold };
        self.solve_since(start, began, Some(earlier))
    }

    fn solve_since(
        &mut self,
        start: Start,
        began: Instant,
        after_admm: Option<&Solution>,
    ) -> Result<&Solution, Error> {
        self.settings.validate()?;
        let warmth = self.prepare(start)?;
        self.standing.reset();
        if let Some(earlier) = after_admm {
            (self.standing.iterations, self.standing.factorisations) =
                (earlier.iterations, earlier.factorisations);
        } else {
            let natural::Data { matrices, b, c, cones } = &self.conversion.user;
            let nonzeros = matrices.p.values.len() + matrices.a.values.len();
            self.settings.report(Event::Sizes {
                variables: c.len(),
                rows: b.len(),
                nonzeros,
                cones,
            });
        }

        let warm_start = warmth != Warmth::Cold;
        self.solution.status = Status::Undecided(crate::Limit::Precision);
        let warmth = if after_admm.is_some() { Warmth::Spent } else { warmth };
        self.decide(Goal::Optimum, warm_start, warmth, began)?;
        if self.solution.status == Status::Unbounded {
            // A ray shows that the dual has no point. The program is unbounded only if it has one.
            self.settings
                .report(Event::Note(format_args!("found a ray; looking for a feasible point")));
            self.decide(Goal::FeasiblePoint, false, Warmth::Cold, began)?;
        }

        (self.solution.iterations, self.solution.factorisations) =
            (self.standing.iterations, self.standing.factorisations);
        let status = self.solution.status;
        self.settings.report(Event::Finished { status, iterations: self.solution.iterations });
        Ok(&self.solution)
    }

    /// Brings the natural form up to date, and maps the start to it.
    fn prepare(&mut self, start: Start) -> Result<Warmth, Error> {
        let Solution { x, y, s, objective, method, .. } = &self.solution;
        let (given, resumed) = match start {
            Start::Point { x, y, s } => (Some([x, y, s]), false),
            Start::Last if objective.is_finite() => (Some([&x[..], y, s]), *method == Method::Admm),
            _ => (None, false),
        };
        given.map_or(Ok(()), |point| read_point(point, &mut self.user_start))?;

        let matrices = &self.conversion.user.matrices;
        if !(max_abs(&matrices.a.values).max(max_abs(&matrices.p.values)) <= LARGEST_ENTRY) {
            return Err(Error::Factorisation);
        }
        let same_units = self.conversion.load(&mut self.natural, given.is_some());
        self.methods.load(&self.natural, std::mem::take(&mut self.matrices_changed) || !same_units);
        if self.barely_convex {
            let p = &self.conversion.user.matrices.p;
            self.convexity.check_shifted(p, &self.natural.matrices.p.values, NATURAL_ROUND_OFF)?;
        }

        if given.is_none() {
            return Ok(Warmth::Cold);
        }
        self.conversion.to_natural(&self.user_start, &mut self.natural_start);
        Ok(if resumed && same_units { Warmth::Resumed } else { Warmth::Guess })
    }
}

/// Checks and copies a caller's starting point.
pub(crate) fn read_point(given: [&[f64]; 3], out: &mut Point) -> Result<(), Error> {
    for ((field, given), own) in
        ["start x", "start y", "start s"].into_iter().zip(given).zip(out.parts_mut())
    {
        check_array(field, given, own.len())?;
        own.copy_from_slice(given);
    }
    Ok(())
}
