//! Each projection, by the properties that define it.

use conecast::solver::Cone;
use conecast_workspace::for_seeds;
use conecast_workspace::membership::contains;
use conecast_workspace::programs::{CONE_KINDS, cone, normals};
use conecast_workspace::referee::dot;
use rand::RngExt;

fn projected(cone: &Cone, point: &[f64]) -> Vec<f64> {
    let mut point = point.to_vec();
    cone.project(&mut point).unwrap();
    point
}

/// A point is the sum of two orthogonal parts, one in the cone and one in its polar. Only the
/// projections have that property.
fn check(cone: &Cone, point: &[f64]) {
    let size = dot(point, point).sqrt();
    let slack = 1e-9 * size + f64::MIN_POSITIVE;
    let negated: Vec<f64> = point.iter().map(|entry| -entry).collect();
    let (inside, dual) = (projected(cone, point), projected(&cone.dual(), &negated));
    let context = format!("{cone:?} at {point:?}");
    assert!(
        size == 0.0 || contains(cone, &inside, slack) && contains(&cone.dual(), &dual, slack),
        "{context}"
    );
    assert!(dot(&inside, &dual).abs() <= slack * size, "{context}");
    assert!(
        (0..point.len()).all(|at| (inside[at] - dual[at] - point[at]).abs() <= slack),
        "{context}"
    );
    assert!(
        projected(cone, &inside)
            .iter()
            .zip(&inside)
            .all(|(again, once)| (again - once).abs() <= slack),
        "{context}"
    );
}

#[test]
fn every_projection_is_idempotent_and_gives_moreaus_decomposition() {
    for_seeds(2000, |rng| {
        for kind in 0..CONE_KINDS {
            let cone = cone(rng, kind);
            check(&cone, &normals(rng, cone.rows()));
        }
    });
}

#[test]
fn so_it_is_with_zeros_and_entries_of_any_size() {
    for_seeds(5000, |rng| {
        for kind in 0..CONE_KINDS {
            let (cone, size) = (cone(rng, kind), 10f64.powf(rng.random_range(-20.0..20.0)));
            let mut point = normals(rng, cone.rows());
            for entry in &mut point {
                *entry *= if rng.random_bool(0.15) {
                    0.0
                } else {
                    size * 10f64.powf(rng.random_range(-8.0..0.0))
                };
            }
            check(&cone, &point);
        }
    });
}

#[test]
fn so_it_is_for_large_matrices_of_any_rank() {
    for_seeds(12, |rng| {
        let order = rng.random_range(30..90);
        for (cone, parts) in [(Cone::Semidefinite(order), 1), (Cone::ComplexSemidefinite(order), 2)]
        {
            let (mut point, shift) = (normals(rng, cone.rows()), rng.random_range(-14.0..14.0));
            (0..order)
                .for_each(|col| point[col + parts * col * (2 * order - col - 1) / 2] += shift);
            check(&cone, &point);
        }
    });
}

#[test]
fn a_power_cone_may_have_an_exponent_of_zero_or_one() {
    assert_eq!(projected(&Cone::Power(1.0), &[1.0, -2.0, 3.0]), [2.0, 0.0, 2.0]);
    assert_eq!(projected(&Cone::DualPower(0.0), &[5.0, 1.0, -3.0]), [5.0, 2.0, -2.0]);
}
