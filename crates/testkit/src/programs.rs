//! Seeded cone programs whose answers are planted.

use conecast::solver::{Cone, Program};
use conecast::sprs::{CsMat, TriMat};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::referee::dot;

/// How many kinds of cone [`cone`] makes.
pub const CONE_KINDS: usize = 13;

/// Gaussian numbers.
pub fn normals(rng: &mut ChaCha8Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| rng.sample(StandardNormal)).collect()
}

/// A cone of one kind, with a random size or parameter.
pub fn cone(rng: &mut ChaCha8Rng, kind: usize) -> Cone {
    let (size, alpha) = (rng.random_range(1..7), rng.random_range(0.05..0.95f64));
    let bounds = |_| {
        let (low, width) = (rng.random_range(-2.0..1.0), rng.random_range(0.0..3.0));
        [(low, low + width), (low, low), (f64::NEG_INFINITY, low), (low, f64::INFINITY)]
            [rng.random_range(0..7usize).saturating_sub(3)]
    };
    let (lower, upper) = (0..size).map(bounds).unzip();
    match kind {
        0 => Cone::Zero(size),
        1 => Cone::Nonnegative(size),
        2 => Cone::SecondOrder(size),
        3 => Cone::RotatedSecondOrder(size + 1),
        4 => Cone::Semidefinite(size),
        5 => Cone::ComplexSemidefinite(size),
        6 => Cone::Exponential,
        7 => Cone::DualExponential,
        8 => Cone::Power(alpha),
        9 => Cone::DualPower(alpha),
        10 => Cone::Box { lower, upper },
        11 => Cone::DualBox { lower, upper },
        _ => Cone::Free(size),
    }
}

/// Random cones, with a point in them and one in their duals that is orthogonal to it.
fn complementary(rng: &mut ChaCha8Rng) -> (Vec<Cone>, Vec<f64>, Vec<f64>) {
    let (mut cones, mut s, mut y) = (Vec::new(), Vec::new(), Vec::new());
    for at in 0..rng.random_range(2..7) {
        let kind = rng.random_range(0..CONE_KINDS);
        let cone = if at == 0 { Cone::Nonnegative(12) } else { cone(rng, kind) };
        let point = normals(rng, cone.rows());
        let mut inside = point.clone();
        cone.project(&mut inside).expect("a valid cone");
        y.extend(inside.iter().zip(&point).map(|(inside, point)| inside - point));
        s.extend(inside);
        cones.push(cone);
    }
    (cones, s, y)
}

/// A matrix with every entry stored, from its columns.
fn matrix(columns: &[Vec<f64>], keep: impl Fn(usize, usize) -> bool) -> CsMat<f64> {
    let mut matrix = TriMat::new((columns[0].len(), columns.len()));
    for (col, column) in columns.iter().enumerate() {
        column
            .iter()
            .enumerate()
            .filter(|entry| keep(entry.0, col))
            .for_each(|(row, value)| matrix.add_triplet(row, col, *value));
    }
    matrix.to_csc()
}

/// `A x + s`.
fn image(columns: &[Vec<f64>], x: &[f64], s: &[f64]) -> Vec<f64> {
    (0..s.len())
        .map(|row| s[row] + columns.iter().zip(x).map(|(column, x)| column[row] * x).sum::<f64>())
        .collect()
}

/// Moves `vector` along `direction` until their inner product is `wanted`.
fn steer(vector: &mut [f64], direction: &[f64], wanted: f64) {
    let step = (wanted - dot(vector, direction)) / dot(direction, direction);
    vector.iter_mut().zip(direction).for_each(|(entry, direction)| *entry += step * direction);
}

/// A program, quadratic or not, and its optimal value.
pub fn solvable(rng: &mut ChaCha8Rng) -> (Program, f64) {
    let ((cones, s, y), n) = (complementary(rng), rng.random_range(1..10));
    let (a, x): (Vec<_>, _) = ((0..n).map(|_| normals(rng, s.len())).collect(), normals(rng, n));
    let rank = if rng.random_bool(0.5) { 0 } else { rng.random_range(1..=n) };
    let factor: Vec<_> = (0..n).map(|_| normals(rng, rank)).collect();
    let p: Vec<Vec<f64>> =
        factor.iter().map(|one| factor.iter().map(|other| dot(one, other)).collect()).collect();
    let px = image(&p, &x, &vec![0.0; n]);
    let c: Vec<f64> = a.iter().zip(&px).map(|(column, px)| -px - dot(column, &y)).collect();
    let value = 0.5 * dot(&x, &px) + dot(&c, &x);
    let program = Program::new(matrix(&a, |_, _| true), image(&a, &x, &s), c, cones);
    (
        if rank == 0 { program } else { program.with_quadratic(matrix(&p, |row, col| row <= col)) },
        value,
    )
}

/// A program with a Farkas vector, and a feasible dual.
pub fn infeasible(rng: &mut ChaCha8Rng) -> Program {
    let ((cones, _, y), n) = (complementary(rng), rng.random_range(1..10));
    let (mut a, mut b): (Vec<_>, _) =
        ((0..n).map(|_| normals(rng, y.len())).collect(), normals(rng, y.len()));
    a.iter_mut().for_each(|column| steer(column, &y, 0.0));
    steer(&mut b, &y, -1.0);
    let c = a.iter().map(|column| -column[..12].iter().sum::<f64>()).collect();
    Program::new(matrix(&a, |_, _| true), b, c, cones)
}

/// A feasible program with a ray along which its objective falls.
pub fn unbounded(rng: &mut ChaCha8Rng) -> Program {
    let ((cones, s, _), n) = (complementary(rng), rng.random_range(2..10));
    let (mut a, mut ray): (Vec<_>, _) =
        ((1..n).map(|_| normals(rng, s.len())).collect(), normals(rng, n - 1));
    a.push(image(&a, &ray, &s).iter().map(|entry| -entry).collect());
    ray.push(1.0);
    let mut c = normals(rng, n);
    steer(&mut c, &ray, -1.0);
    Program::new(matrix(&a, |_, _| true), image(&a, &normals(rng, n), &s), c, cones)
}
