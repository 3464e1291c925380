//! Which rows and columns are unknowns of the reduced system, and in which order.

use crate::Cone;
use crate::cones::with_rows;
use crate::interior::barriers::Barriers;
use crate::natural::{Data, SimpleBound};

/// Marks a row or column that is eliminated.
pub const ELIMINATED: u32 = u32::MAX;

pub struct Layout {
    pub row_nodes: Vec<u32>,
    pub column_nodes: Vec<u32>,
    /// For each second-order cone of over three rows: the first of its two further unknowns.
    pub extra_nodes: Vec<u32>,
    /// Bounds on one variable, which only add to its diagonal entry.
    pub bounds: Vec<SimpleBound>,
    /// The sign of each unknown's pivot.
    pub positive: Vec<bool>,
}

impl Layout {
    /// Rows that have a diagonal of their own come first, then the columns, and then the plain
    /// equalities. In that order, a dense factorisation meets no pivot that is only regularisation.
    pub fn new(data: &Data, barriers: &Barriers) -> Self {
        let mut row_nodes = vec![0; data.b.len()];
        let mut column_nodes = vec![0; data.c.len()];
        let mut last = vec![false; data.b.len()];
        for (cone, rows) in with_rows(&data.cones) {
            last[rows].fill(matches!(cone, Cone::Zero(_)));
        }
        for form in barriers.semidefinite.iter().map(|block| block.form()) {
            row_nodes[form.rows.clone()].fill(ELIMINATED);
            form.owners.iter().for_each(|owner| column_nodes[owner.col] = ELIMINATED);
            for row in form.unknowns.iter().filter(|_| form.is_variable()) {
                (row_nodes[*row], last[*row]) = (0, false);
            }
        }
        let mut bounds = data.simple_bounds();
        bounds.retain(|bound| column_nodes[bound.col] != ELIMINATED);
        bounds.iter().for_each(|bound| row_nodes[bound.row] = ELIMINATED);

        let mut positive = Vec::new();
        let mut next = |sign: bool| {
            positive.push(sign);
            positive.len() as u32 - 1
        };
        let kept = |node: &&mut u32| **node != ELIMINATED;
        for (node, _) in row_nodes.iter_mut().zip(&last).filter(|(node, last)| kept(node) && !**last) {
            *node = next(false);
        }
        let large = barriers.second_order.cones.iter().filter(|cone| cone.rows.len() > 3);
        let extra_nodes = large.map(|_| [next(false), next(true)][0]).collect();
        column_nodes.iter_mut().filter(kept).for_each(|node| *node = next(true));
        for (node, _) in row_nodes.iter_mut().zip(&last).filter(|(_, last)| **last) {
            *node = next(false);
        }
        Self { row_nodes, column_nodes, extra_nodes, bounds, positive }
    }
}
