//! ADMM on a program that stores each repeated block once.
//!
//! Its natural units have one factor for each cone, and for each row of a block's variable.

use std::ops::Range;
use std::time::Instant;

use conecast_linalg::vector::{largest, zip, zip2};

use super::methods::start_error;
use super::prediction::{self, Costs};
use super::{Changed, Data};
use crate::admm::system::LinearSystem;
use crate::admm::system::rescaled::Rescaled;
use crate::admm::system::structured::{Block, BlockProgram, Structured};
use crate::admm::{Admm, Beginning, Ties};
use crate::cones::{packed_columns, with_rows};
use crate::natural::{NEAR, Outliers, UnitFinder, Units, Vectors};
use crate::operator::{Operator, Point, Products};
use crate::proof::{Customary, Monitor, Problem, Standing, UserUnits};
use crate::{Cone, Error, Event, Limit, Method, Settings, Solution, Status};

/// One factor serves a cone whose bounding rows are within this factor of each other.
const BALANCED: f64 = 30.0;

/// Over this many entries, the explicit program would take gigabytes, and ADMM keeps the solve.
const MOST_EXPLICIT: usize = 1 << 24;
const LEAST_BUDGET: usize = 300;

/// The data's vectors, and the way between the user's units and natural ones.
struct Scaling {
    b: Vec<f64>,
    c: Vec<f64>,
    units: Units,
    point: Point,
    products: Products,
}

impl Scaling {
    /// The factors on `x` and `s`, and on `y`, beside those of the columns and rows.
    fn sizes(&self, status: Status) -> (f64, f64) {
        match status {
            Status::Unbounded => (self.units.cost, 1.0),
            Status::Infeasible => (1.0, 1.0),
            _ => (1.0, self.units.cost.recip()),
        }
    }

    fn convert_to_user(&mut self, status: Status, natural: &Point) {
        let ((primal, dual), Units { columns, rows, .. }) = (self.sizes(status), &self.units);
        zip2(&mut self.point.x, &natural.x, columns, |_, x, unit| primal * x * unit);
        zip2(&mut self.point.s, &natural.s, rows, |_, s, unit| primal * s / unit);
        zip2(&mut self.point.y, &natural.y, rows, |_, y, unit| dual * y * unit);
    }
}

impl UserUnits for Scaling {
    fn customary_error(
        &mut self,
        status: Status,
        natural: &Point,
        matrices: &mut dyn Operator,
    ) -> f64 {
        self.convert_to_user(status, natural);
        let ((primal, dual), Units { columns, rows, cost }) = (self.sizes(status), &self.units);
        let products = &mut self.products;
        matrices.multiply(&natural.x, &natural.y, products);
        zip(&mut products.ax, rows, |ax, unit| primal * ax / unit);
        zip(&mut products.aty, columns, |aty, unit| dual * aty / unit);
        zip(&mut products.px, columns, |px, unit| primal * px / (cost * unit));
        Customary { point: &self.point, products, b: &self.b, c: &self.c }.error(status)
    }

    fn objective(&self, natural: f64) -> f64 {
        natural / self.units.cost
    }
}

/// Solves a [`BlockProgram`] whose data are stuffed in place.
pub struct BlockSolver {
    admm: Admm<Rescaled<Structured>>,
    cones: Vec<Cone>,
    /// The second-order cones that stand for `‖u‖² ≤ pq`.
    hyperbolic: Vec<Range<usize>>,
    classes: Vec<u32>,
    finder: UnitFinder,
    latest_units: Units,
    scaling: Scaling,
    natural_b: Vec<f64>,
    natural_c: Vec<f64>,
    p_diagonal: Vec<f64>,
    outliers: Outliers,
    start: Point,
    products: Products,
    standing: Standing,
    solution: Solution,
}

/// The second-order cones whose first two rows share a column, or have none.
fn hyperbolic_cones(program: &BlockProgram) -> Vec<Range<usize>> {
    let cones =
        with_rows(&program.cones).filter(|(cone, _)| matches!(cone, Cone::SecondOrder(3..)));
    let cones: Vec<Range<usize>> = cones.map(|(_, rows)| rows).collect();
    let mut columns = vec![[Vec::new(), Vec::new()]; cones.len()];
    for run in &program.a {
        let first = cones.partition_point(|rows| rows.start + 1 < run.row);
        for (rows, columns) in cones
            .iter()
            .zip(&mut columns)
            .skip(first)
            .take_while(|cone| cone.0.start < run.rows().end)
        {
            for side in (0..2).filter(|side| run.rows().contains(&(rows.start + side))) {
                columns[side].push(run.col + rows.start + side - run.row);
            }
        }
    }
    let entangled = |[first, second]: &[Vec<usize>; 2]| {
        first.iter().any(|col| second.contains(col)) || first.len() + second.len() == 0
    };
    cones.into_iter().zip(&columns).filter(|cone| entangled(cone.1)).map(|cone| cone.0).collect()
}

impl BlockSolver {
    /// All data start at zero.
    pub fn new(program: BlockProgram, settings: &Settings) -> Result<Self, Error> {
        settings.validate()?;
        let (n, m, cones) = (program.variables, program.rows(), program.cones.clone());
        let hyperbolic = hyperbolic_cones(&program);
        let structured = Structured::new(program)?;

        let mut ties = Ties::new(n + m);
        structured.tie(&mut ties);
        for (_, rows) in with_rows(&cones).filter(|(cone, _)| !cone.is_separable()) {
            ties.join_range(n + rows.start..n + rows.end);
        }
        let (classes, mut entries) = (ties.classes(), 0);
        structured.sample_entries(&classes, |_, _, _| entries += 1);

        let (point, products) = (Point::zeros(n, m), Products::new(n, m));
        Ok(Self {
            admm: Admm::new(
                Rescaled::new(structured, n + m),
                n,
                &cones,
                settings.acceleration_memory,
            ),
            finder: UnitFinder::tied(&cones, &classes, n, entries),
            latest_units: Units::ones(n, m),
            scaling: Scaling {
                b: vec![0.0; m],
                c: vec![0.0; n],
                units: Units::ones(n, m),
                point,
                products,
            },
            natural_b: vec![0.0; m],
            natural_c: vec![0.0; n],
            p_diagonal: vec![0.0; n],
            outliers: Outliers::none(n + m),
            start: Point::zeros(n, m),
            products: Products::new(n, m),
            standing: Standing::new(n, m),
            solution: Solution::blank(n, m),
            cones,
            hyperbolic,
            classes,
        })
    }

    /// Lets `write` change the data in place, unchecked.
    pub fn update_with(&mut self, write: impl FnOnce(Data) -> Changed) {
        let (p, a) = self.admm.system.values_mut();
        if write(Data { p, a, b: &mut self.scaling.b, c: &mut self.scaling.c }).matrices {
            self.admm.forget_factorisation();
        }
    }

    /// The result of the last solve.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// How many iterations take as long as the interior-point method should on the explicit program,
    /// which has `nonzeros` entries and a factor that is dense in the blocks' variables.
    fn budget(&self, nonzeros: usize) -> usize {
        let blocks = &self.admm.system.inner.program().blocks;
        let work =
            |per_block: fn(&Block) -> usize| blocks.iter().map(per_block).sum::<usize>() as f64;
        let factor = 0.1
            * work(|block| block.copies * (block.inputs.min(block.outputs) * block.parts()).pow(3))
            + 60.0 * nonzeros as f64;
        let costs = Costs {
            admm_iteration: 2e3
                + 0.2 * work(|block| block.values() * block.width())
                + 2.0 * prediction::projection(&self.cones),
            admm_factorisation: 0.0,
            ..Costs::new(&self.cones, nonzeros, (factor, 2.0 * nonzeros as f64), 0.0)
        };
        costs.admm_budget()
    }

    /// Finds the natural units. Returns whether those of the last solve were near enough to keep.
    fn load(&mut self, keep_near: bool) -> bool {
        let (structured, Scaling { b, c, units, .. }) =
            (&self.admm.system.inner, &mut self.scaling);
        structured.p_diagonal(&mut self.p_diagonal);
        self.finder.begin(Vectors { b, c, p_diagonal: &self.p_diagonal }, None);
        structured
            .sample_entries(&self.classes, |row, col, value| self.finder.entry(row, col, value));
        self.finder.finish(&mut self.latest_units);

        let kept = keep_near && units.is_within(NEAR, &self.latest_units);
        if !kept {
            std::mem::swap(units, &mut self.latest_units);
            self.admm.system.set_units(units);
            self.admm.forget_factorisation();
        }
        zip2(&mut self.natural_b, b, &units.rows, |_, b, unit| b * unit);
        zip2(&mut self.natural_c, c, &units.columns, |_, c, unit| c * unit * units.cost);
        self.outliers.clear();
        self.outliers.find_loose_bounds(&self.cones, &self.natural_b);
        kept
    }

    /// Solves, from the last solution if `warm`. Returns false if the explicit program, which has
    /// `explicit_nonzeros` entries, should take over.
    pub fn solve(
        &mut self,
        settings: &Settings,
        warm: bool,
        explicit_nonzeros: usize,
        began: Instant,
    ) -> Result<bool, Error> {
        settings.validate()?;
        let may_hand_over = settings.method == Method::Auto && explicit_nonzeros <= MOST_EXPLICIT;
        let budget = if may_hand_over {
            self.budget(explicit_nonzeros).max(LEAST_BUDGET)
        } else {
            usize::MAX
        };
        let warm = warm && self.solution.objective.is_finite();
        let same_units = self.load(warm);
        let (p, a) = self.admm.system.values_mut();
        let (variables, rows, nonzeros) =
            (self.natural_c.len(), self.natural_b.len(), p.len() + a.len());
        settings.report(Event::Sizes { variables, rows, nonzeros, cones: &self.cones });

        let feasibility = self.natural_c.iter().chain(&self.p_diagonal).all(|value| *value == 0.0);
        let problem =
            Problem { b: &self.natural_b, c: &self.natural_c, cones: &self.cones, feasibility };
        let (Solution { x, y, s, .. }, Scaling { units, products, .. }) =
            (&self.solution, &mut self.scaling);
        zip2(&mut self.start.x, x, &units.columns, |_, x, unit| x / unit);
        zip2(&mut self.start.s, s, &units.rows, |_, s, unit| s * unit);
        zip2(&mut self.start.y, y, &units.rows, |_, y, unit| y / unit * units.cost);
        let helps =
            warm && start_error(&mut self.admm.system, problem, &self.start, products) < 1.0;
        let beginning = match helps {
            true if same_units => Beginning::Resumed(&self.start),
            true => Beginning::From(&self.start),
            false => Beginning::Cold,
        };

        self.standing.reset();
        let mut monitor =
            Monitor::new(problem, settings, began, &mut self.standing, &mut self.scaling);
        monitor
            .announce(Method::Admm, "the model repeats a block, which makes its iterations cheap");
        match self.admm.solve(beginning, &self.outliers, budget, &mut monitor) {
            Err(Error::Factorisation) if may_hand_over => {}
            outcome => outcome?,
        }
        if monitor.standing.verdict.is_none() {
            monitor.measure_estimate(&mut self.admm.system, &mut self.products);
        }
        let limit = monitor.limit();

        let status =
            self.standing.verdict.unwrap_or(Status::Undecided(limit.unwrap_or(Limit::Precision)));
        self.scaling.convert_to_user(status, &self.standing.point);
        let objective = self.scaling.objective(self.standing.errors.objective);
        self.solution.fill(status, &self.standing, &self.scaling.point, objective);

        let over = match status {
            Status::Undecided(_) => limit.is_some() || !may_hand_over,
            _ => self.is_conclusive(),
        };
        if over {
            settings.report(Event::Finished { status, iterations: self.solution.iterations });
        }
        Ok(over)
    }

    /// Whether the last verdict stands without the explicit program. It does not where a cone needs
    /// more than its one factor, nor for a ray, which needs a feasible point too.
    fn is_conclusive(&self) -> bool {
        let vector = match self.solution.status {
            Status::Solved => &self.solution.s,
            Status::Infeasible => &self.solution.y,
            _ => return false,
        };
        let alike = |sizes: &mut dyn Iterator<Item = f64>| {
            let (least, most) = sizes.fold((f64::INFINITY, 0.0), |(least, most), size| {
                (least.min(size.abs()), largest([most, size]))
            });
            most <= BALANCED * least
        };
        let squares = self.hyperbolic.iter().all(|rows| {
            let (head, next) = (vector[rows.start], vector[rows.start + 1]);
            alike(&mut [head + next, head - next].into_iter())
        });
        squares
            && with_rows(&self.cones).all(|(cone, rows)| match cone {
                Cone::Zero(_) | Cone::Nonnegative(_) | Cone::SecondOrder(_) => true,
                Cone::Semidefinite(_) | Cone::ComplexSemidefinite(_) => {
                    alike(&mut packed_columns(cone).map(|column| vector[rows.start + column.start]))
                }
                Cone::Exponential if self.solution.status == Status::Solved => {
                    alike(&mut vector[rows][1..].iter().copied())
                }
                Cone::Power(_) => alike(&mut vector[rows][..2].iter().copied()),
                _ => false,
            })
    }
}
