//! Rewrites a program's rows so that only a few kinds of cone remain: zero, nonnegative,
//! second-order, rotated, semidefinite, exponential and power. It depends on the pattern alone.
//!
//! The new slacks are `Rs`, for a sparse `R`. So the new data are `RA` and `Rb`, and `y = Rᵀŷ`.
//!
//! A second-order cone whose first two rows share a variable is most likely `‖u‖² ≤ pq`, which
//! modelling layers write as `‖(p − q, 2u)‖ ≤ p + q`. It becomes a rotated cone, in which `p` and
//! `q` can have units of their own.

use std::ops::Range;

use super::facets::Bounds;
use crate::Cone;
use crate::cones::with_rows;
use crate::operator::{Columns, Point};

/// What became of one of the user's cones.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// The rows are copied.
    Copied,
    /// The first two or three rows are mixed by an invertible matrix, and the rest are copied.
    Mixed(Mixing),
    /// One row for each facet of a box.
    Facets,
    /// Equalities, with one new variable from this column on for each generator of a dual box, and
    /// then a bound on each of those.
    Generators(usize),
    /// Free rows are left out.
    Dropped,
}

type Matrix = [[f64; 3]; 3];

#[derive(Clone, Copy, PartialEq)]
enum Mixing {
    Rotation,
    DualExponential,
    DualPower(f64),
    /// A power cone with α = 1 (true) or 0 is `|z| ≤ x` beside `y ≥ 0`, or the reverse.
    Edge(bool),
}

impl Mixing {
    fn order(self) -> usize {
        if self == Self::Rotation { 2 } else { 3 }
    }

    /// The block of `R`, and its inverse.
    fn matrices(self) -> [Matrix; 2] {
        let diagonal = |x, y| [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, 1.0]];
        let last = [0.0, 0.0, 1.0];
        match self {
            Self::Rotation => [
                [[1.0, 1.0, 0.0], [0.5, -0.5, 0.0], last],
                [[0.5, 1.0, 0.0], [0.5, -1.0, 0.0], last],
            ],
            Self::DualExponential => [
                [[1.0, -1.0, 0.0], [-1.0, 0.0, 0.0], last],
                [[0.0, -1.0, 0.0], [-1.0, -1.0, 0.0], last],
            ],
            Self::DualPower(alpha) => {
                [diagonal(1.0 / alpha, 1.0 / (1.0 - alpha)), diagonal(alpha, 1.0 - alpha)]
            }
            Self::Edge(true) => [
                [[1.0, 0.0, 1.0], [1.0, 0.0, -1.0], [0.0, 1.0, 0.0]],
                [[0.5, 0.5, 0.0], last, [0.5, -0.5, 0.0]],
            ],
            Self::Edge(false) => [
                [[0.0, 1.0, 1.0], [0.0, 1.0, -1.0], [1.0, 0.0, 0.0]],
                [last, [0.5, 0.5, 0.0], [0.5, -0.5, 0.0]],
            ],
        }
    }

    /// Copies a cone's rows, with the first ones times `R` or its inverse, or their transposes.
    fn apply(self, inverse: bool, transposed: bool, from: &[f64], to: &mut [f64]) {
        let matrix = self.matrices()[usize::from(inverse)];
        to.copy_from_slice(from);
        for (i, out) in to[..self.order()].iter_mut().enumerate() {
            let entry = |j: usize| if transposed { matrix[j][i] } else { matrix[i][j] };
            *out = (0..self.order()).map(|j| entry(j) * from[j]).sum();
        }
    }
}

struct Piece {
    way: Way,
    old_rows: Range<usize>,
    new_rows: Range<usize>,
}

/// One term of an entry of `RA`. Without a source it is a constant, on a new variable.
struct Transfer {
    source: Option<u32>,
    target: u32,
    factor: f64,
}

pub(crate) struct Rewrite {
    user_cones: Vec<Cone>,
    pieces: Vec<Piece>,
    pub cones: Vec<Cone>,
    pub variables: usize,
    /// None if `RA` is `A`.
    transfers: Option<Vec<Transfer>>,
}

fn bounds(cone: &Cone) -> Bounds<'_> {
    match cone {
        Cone::Box { lower, upper } | Cone::DualBox { lower, upper } => Bounds { lower, upper },
        _ => Bounds { lower: &[], upper: &[] },
    }
}

/// For each row: whether it and the next share a variable, or both have none.
fn entangled_rows(a: &Columns) -> Vec<bool> {
    let (mut shared, mut used) = (vec![false; a.height], vec![false; a.height + 1]);
    a.for_entries(|entry, row, col, _| {
        used[row] = true;
        shared[row] |= entry + 1 < a.starts[col + 1] && a.rows[entry + 1] as usize == row + 1;
    });
    shared.iter().zip(used.windows(2)).map(|(shared, used)| *shared || used == [false; 2]).collect()
}

impl Rewrite {
    /// The rewrite, and the pattern of `RA`.
    pub fn new(user_cones: &[Cone], a: &Columns) -> (Self, Columns) {
        let mut rewrite = Self {
            user_cones: user_cones.to_vec(),
            pieces: Vec::new(),
            cones: Vec::new(),
            variables: a.width(),
            transfers: None,
        };
        let entangled = entangled_rows(a);
        let mut next_row = 0;
        for (cone, old_rows) in with_rows(user_cones) {
            let before = rewrite.cones.len();
            let way = rewrite.add_cones(cone, old_rows.len() > 2 && entangled[old_rows.start]);
            let rows: usize = rewrite.cones[before..].iter().map(Cone::rows).sum();
            rewrite.pieces.push(Piece { way, old_rows, new_rows: next_row..next_row + rows });
            next_row += rows;
        }
        rewrite.cones.retain(|cone| cone.rows() > 0);
        rewrite.cones.dedup_by(|next, last| match (last, next) {
            (Cone::Zero(rows), Cone::Zero(more))
            | (Cone::Nonnegative(rows), Cone::Nonnegative(more)) => {
                *rows += *more;
                true
            }
            _ => false,
        });

        let copied = rewrite.pieces.iter().all(|piece| piece.way == Way::Copied);
        let pattern = if copied && !rewrite.cones.contains(&Cone::Exponential) {
            a.clone()
        } else {
            rewrite.plan_transfers(a, next_row)
        };
        (rewrite, pattern)
    }

    fn add_cones(&mut self, cone: &Cone, entangled: bool) -> Way {
        let linear = |equality| if equality { Cone::Zero(1) } else { Cone::Nonnegative(1) };
        let (new, way) = match *cone {
            Cone::SecondOrder(1) | Cone::RotatedSecondOrder(2) => {
                (Cone::Nonnegative(cone.rows()), Way::Copied)
            }
            Cone::Semidefinite(1) | Cone::ComplexSemidefinite(1) => {
                (Cone::Nonnegative(1), Way::Copied)
            }
            Cone::SecondOrder(2) => (Cone::Nonnegative(2), Way::Mixed(Mixing::Rotation)),
            Cone::SecondOrder(rows) if entangled => {
                (Cone::RotatedSecondOrder(rows), Way::Mixed(Mixing::Rotation))
            }
            Cone::Power(alpha) | Cone::DualPower(alpha) if alpha == 0.0 || alpha == 1.0 => {
                (Cone::Nonnegative(3), Way::Mixed(Mixing::Edge(alpha == 1.0)))
            }
            Cone::DualPower(alpha) => (Cone::Power(alpha), Way::Mixed(Mixing::DualPower(alpha))),
            Cone::DualExponential => (Cone::Exponential, Way::Mixed(Mixing::DualExponential)),
            Cone::Free(_) => return Way::Dropped,
            Cone::Box { .. } => {
                self.cones.extend(bounds(cone).facets().map(|facet| linear(facet.equality)));
                return Way::Facets;
            }
            Cone::DualBox { .. } => {
                let first = self.variables;
                let signed = bounds(cone).facets().filter(|facet| !facet.equality).count();
                self.variables += bounds(cone).facets().count();
                self.cones.push(Cone::Zero(cone.rows()));
                (Cone::Nonnegative(signed), Way::Generators(first))
            }
            _ => (cone.clone(), Way::Copied),
        };
        self.cones.push(new);
        way
    }

    /// For each old row, the new rows that it goes into and its factor there.
    fn columns_of_r(&self) -> Vec<Vec<(usize, f64)>> {
        let mut r = vec![Vec::new(); self.pieces.last().map_or(0, |piece| piece.old_rows.end)];
        for (Piece { way, old_rows, new_rows }, cone) in self.pieces.iter().zip(&self.user_cones) {
            let (r, first) = (&mut r[old_rows.clone()], new_rows.start);
            if *way == Way::Facets {
                for (facet, row) in bounds(cone).facets().zip(first..) {
                    facet.entries().for_each(|(old, factor)| r[old].push((row, factor)));
                }
            } else if *way != Way::Dropped {
                r.iter_mut().zip(first..).for_each(|(targets, row)| targets.push((row, 1.0)));
            }
            if let Way::Mixed(mixing) = way {
                let [matrix, _] = mixing.matrices();
                for (old, targets) in r[..mixing.order()].iter_mut().enumerate() {
                    let column = (0..mixing.order()).map(|new| (first + new, matrix[new][old]));
                    *targets = column.filter(|entry| entry.1 != 0.0).collect();
                }
            }
            // A change of units adds a multiple of y to x, which needs a place for each entry of y.
            if matches!(cone, Cone::Exponential) {
                r[1].push((first, 0.0));
            }
        }
        r
    }

    /// The entries of the new variables' columns: `Ax + Σ λ f = b`, and `λ ≥ 0`.
    fn generator_columns(&self) -> Vec<Vec<(usize, Option<u32>, f64)>> {
        let mut columns = Vec::new();
        for (piece, cone) in self.pieces.iter().zip(&self.user_cones) {
            let Way::Generators(_) = piece.way else { continue };
            let mut bound_rows = piece.new_rows.start + cone.rows()..;
            for facet in bounds(cone).facets() {
                let entries = facet.entries().map(|(row, f)| (piece.new_rows.start + row, None, f));
                let bound = if facet.equality { None } else { bound_rows.next() };
                columns.push(entries.chain(bound.map(|row| (row, None, -1.0))).collect());
            }
        }
        columns
    }

    fn plan_transfers(&mut self, a: &Columns, height: usize) -> Columns {
        let r = self.columns_of_r();
        let (mut starts, mut rows, mut transfers) = (vec![0], Vec::new(), Vec::new());
        let mut add_column = |terms: &mut Vec<(usize, Option<u32>, f64)>| {
            terms.sort_by_key(|term| term.0);
            for alike in terms.chunk_by(|a, b| a.0 == b.0) {
                let target = rows.len() as u32;
                transfers.extend(alike.iter().map(|&(_, source, factor)| Transfer {
                    source,
                    target,
                    factor,
                }));
                rows.push(alike[0].0 as u32);
            }
            starts.push(rows.len());
            terms.clear();
        };

        let mut terms = Vec::new();
        for col in 0..a.width() {
            for entry in a.span(col) {
                let targets = &r[a.rows[entry] as usize];
                terms.extend(targets.iter().map(|&(row, f)| (row, Some(entry as u32), f)));
            }
            add_column(&mut terms);
        }
        self.generator_columns().iter_mut().for_each(&mut add_column);

        self.transfers = Some(transfers);
        let values = vec![0.0; rows.len()];
        Columns::new(height, starts, rows, values)
    }

    /// The values of `RA`.
    pub fn matrix(&self, a: &[f64], out: &mut [f64]) {
        let Some(transfers) = &self.transfers else { return out.copy_from_slice(a) };
        out.fill(0.0);
        for Transfer { source, target, factor } in transfers {
            out[*target as usize] += factor * source.map_or(1.0, |source| a[source as usize]);
        }
    }

    /// `Rv`, for a vector like `b`.
    pub fn rows(&self, old: &[f64], new: &mut [f64]) {
        for (piece, cone) in self.pieces.iter().zip(&self.user_cones) {
            let (old, new) = (&old[piece.old_rows.clone()], &mut new[piece.new_rows.clone()]);
            match piece.way {
                Way::Copied => new.copy_from_slice(old),
                Way::Mixed(mixing) => mixing.apply(false, false, old, new),
                Way::Facets => {
                    new.iter_mut().zip(bounds(cone).facets()).for_each(|(new, f)| *new = f.dot(old))
                }
                Way::Generators(_) => {
                    new.fill(0.0);
                    new[..old.len()].copy_from_slice(old);
                }
                Way::Dropped => {}
            }
        }
    }

    /// Maps a point of the user's program to the new one.
    pub fn forward(&self, old: &Point, new: &mut Point) {
        new.x[..old.x.len()].copy_from_slice(&old.x);
        self.rows(&old.s, &mut new.s);
        for (piece, cone) in self.pieces.iter().zip(&self.user_cones) {
            let (y, new_y) = (&old.y[piece.old_rows.clone()], &mut new.y[piece.new_rows.clone()]);
            match piece.way {
                Way::Copied => new_y.copy_from_slice(y),
                Way::Mixed(mixing) => mixing.apply(true, true, y, new_y),
                Way::Facets => bounds(cone).split(y, new_y),
                Way::Generators(first) => {
                    bounds(cone).split(&old.s[piece.old_rows.clone()], &mut new.x[first..]);
                    let new_s = &mut new.s[piece.new_rows.clone()];
                    new_s.fill(0.0);
                    new_y[..y.len()].copy_from_slice(y);
                    let signed = bounds(cone).facets().zip(first..).filter(|f| !f.0.equality);
                    for ((facet, col), row) in signed.zip(y.len()..) {
                        (new_s[row], new_y[row]) = (new.x[col], facet.dot(y));
                    }
                }
                Way::Dropped => {}
            }
        }
    }

    /// Whether [`Self::backward`] reads the user's `b − Ax`.
    pub fn needs_slacks(&self) -> bool {
        self.pieces.iter().any(|piece| matches!(piece.way, Way::Facets | Way::Dropped))
    }

    /// Maps `y` and `s` back. If [`Self::needs_slacks`], `old.s` must hold `b − Ax` beforehand.
    pub fn backward(&self, new: &Point, old: &mut Point) {
        for (piece, cone) in self.pieces.iter().zip(&self.user_cones) {
            let (new_y, new_s) = (&new.y[piece.new_rows.clone()], &new.s[piece.new_rows.clone()]);
            let (y, s) = (&mut old.y[piece.old_rows.clone()], &mut old.s[piece.old_rows.clone()]);
            match piece.way {
                Way::Copied => {
                    y.copy_from_slice(new_y);
                    s.copy_from_slice(new_s);
                }
                Way::Mixed(mixing) => {
                    mixing.apply(false, true, new_y, y);
                    mixing.apply(true, false, new_s, s);
                }
                Way::Facets => {
                    y.fill(0.0);
                    for (facet, weight) in bounds(cone).facets().zip(new_y) {
                        facet.entries().for_each(|(row, f)| y[row] += weight * f);
                    }
                    bounds(cone).clamp(s);
                }
                Way::Generators(first) => {
                    y.copy_from_slice(&new_y[..y.len()]);
                    bounds(cone).clamp(y);
                    s.fill(0.0);
                    for (facet, x) in bounds(cone).facets().zip(&new.x[first..]) {
                        let weight = if facet.equality { *x } else { x.max(0.0) };
                        facet.entries().for_each(|(row, f)| s[row] += weight * f);
                    }
                }
                Way::Dropped => y.fill(0.0),
            }
        }
    }

    /// The new rows of each second-order cone that was rotated.
    pub fn rotated(&self) -> impl Iterator<Item = Range<usize>> {
        let rotated = self.pieces.iter().filter(|piece| piece.way == Way::Mixed(Mixing::Rotation));
        rotated.map(|piece| piece.new_rows.clone())
    }
}
