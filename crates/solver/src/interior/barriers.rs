//! All of a program's cones, by kind.

use super::cones::{
    Accuracy, Barrier, Correction, Factored, Nonsymmetric, Orthant, SecondOrder, SecondOrderCones,
};
use super::semidefinite::form::Form;
use super::semidefinite::{self, Block};
use crate::Cone;
use crate::cones::with_rows;
use crate::natural::Data;
use crate::operator::Point;

pub(super) struct Barriers {
    pub orthant: Orthant,
    pub second_order: SecondOrderCones,
    pub nonsymmetric: Nonsymmetric,
    pub semidefinite: Vec<Box<dyn Block>>,
    pub degree: usize,
}

/// For each row of a cone that is scaled as a block of three: the first of those rows.
pub(super) fn triples(data: &Data) -> Vec<Option<u32>> {
    let mut firsts = vec![None; data.b.len()];
    for (cone, rows) in with_rows(&data.cones) {
        if let Cone::SecondOrder(3)
        | Cone::RotatedSecondOrder(3)
        | Cone::Exponential
        | Cone::Power(_) = cone
        {
            firsts[rows.clone()].fill(Some(rows.start as u32));
        }
    }
    firsts
}

impl Barriers {
    pub fn new(data: &Data, forms: Vec<Form>) -> Self {
        let mut orthant = Orthant { ranges: Vec::new(), scaling: vec![0.0; data.b.len()] };
        let (mut second_order, mut nonsymmetric) = (Vec::new(), Nonsymmetric::default());
        for (cone, rows) in with_rows(&data.cones) {
            match cone {
                Cone::Nonnegative(_) => orthant.ranges.push(rows),
                Cone::SecondOrder(_) => second_order.push(SecondOrder::new(rows, false)),
                Cone::RotatedSecondOrder(_) => second_order.push(SecondOrder::new(rows, true)),
                Cone::Exponential | Cone::Power(_) => nonsymmetric.push(cone, rows.start),
                _ => {}
            }
        }
        let mut barriers = Self {
            orthant,
            second_order: SecondOrderCones::new(second_order, data.b.len()),
            nonsymmetric,
            semidefinite: forms.into_iter().map(semidefinite::block).collect(),
            degree: 0,
        };
        barriers.degree = barriers.each().map(|barrier| barrier.degree()).sum();
        barriers
    }

    /// The cheap kinds come first, so that they narrow a step before the dear ones are asked.
    fn each(&mut self) -> impl Iterator<Item = &mut dyn Barrier> {
        let vectors: [&mut dyn Barrier; 3] =
            [&mut self.orthant, &mut self.second_order, &mut self.nonsymmetric];
        vectors.into_iter().chain(self.semidefinite.iter_mut().map(|block| block.barrier()))
    }

    /// The first row and the scaling of each cone of three rows.
    pub fn factored(&self) -> impl Iterator<Item = (usize, Factored)> {
        let cones = self.second_order.cones.iter().filter(|cone| cone.rows.len() == 3);
        let cones = cones.map(|cone| (cone.rows.start, self.second_order.factored(cone)));
        cones.chain(self.nonsymmetric.scalings())
    }

    pub fn centre(&mut self, point: &mut Point) {
        self.each().for_each(|barrier| barrier.centre(point));
    }

    pub fn scale_at(&mut self, point: &Point, mu: f64) -> bool {
        self.each().all(|barrier| barrier.scale_at(point, mu))
    }

    pub fn predict(&mut self, point: &Point, g: &mut [f64]) {
        self.each().for_each(|barrier| barrier.predict(point, g));
    }

    pub fn correct(&mut self, point: &Point, correction: Correction, g: &mut [f64]) {
        self.each().for_each(|barrier| barrier.correct(point, correction, g));
    }

    pub fn step_limit(
        &mut self,
        point: &Point,
        direction: &Point,
        limit: f64,
        accuracy: Accuracy,
    ) -> f64 {
        self.each()
            .fold(limit, |limit, barrier| barrier.step_limit(point, direction, limit, accuracy))
    }
}
