//! The released Rust interface, commit 8d1ab95. Each function here uses one item with its exact
//! types, so this file stops compiling if one is lost or changed. Only a release may add to it.

#![allow(dead_code, clippy::all, reason = "the compiler is the test, and the lines are all alike")]

mod formats;
mod model;
mod solver;
mod wireless;

#[test]
fn the_libraries_in_the_interface_are_reexported() {
    let matrix = conecast::sprs::CsMat::<f64>::eye_csc(2);
    assert_eq!((matrix.nnz(), conecast::Complex64::I.im), (2, 1.0));
}
