//! Which unknowns a semidefinite cone's Schur complement is on. The one with fewer is taken.
//!
//! As an *inequality*, `b − Ax ⪰ 0`, the cone's `y` is eliminated, and the complement is on the
//! columns that have entries in the cone.
//!
//! As a *variable*, most of the cone's rows each *own* a column: they have that one entry, and the
//! column is in neither `P` nor another semidefinite cone. That is how a modelling layer writes
//! `X ⪰ 0`. Those rows and columns are eliminated, and the complement is on the other rows that the
//! columns reach, and on the rows of the cone that own none.

use std::ops::Range;

use crate::Cone;
use crate::cones::with_rows;
use crate::natural::Data;

const NONE: u32 = u32::MAX;
/// The most cones that are taken to share one set of columns.
const MOST_SHARING: usize = 20;

/// A row of the cone, counted from its first, that owns a column.
#[derive(Clone, Copy)]
pub struct Owner {
    pub row: usize,
    pub col: usize,
    pub entry: usize,
}

pub struct Form {
    pub rows: Range<usize>,
    pub order: usize,
    pub complex: bool,
    variable: bool,
    /// Empty for an inequality.
    pub owners: Vec<Owner>,
    /// The columns of an inequality, or the rows of a variable, in rising order.
    pub unknowns: Vec<usize>,
    /// Each matrix `Fᵢ` in turn: its entries' rows within the cone, and their places in `A`. An entry
    /// without a place is a one.
    pub entries: Vec<Vec<(u32, Option<u32>)>>,
}

impl Form {
    pub fn is_variable(&self) -> bool {
        self.variable
    }

    /// The rough time of one iteration's work on this cone, in nanoseconds.
    pub fn cost(&self) -> f64 {
        let (order, count) = (self.order as f64, self.unknowns.len() as f64);
        let parts = if self.complex { 2.0 } else { 1.0 };
        let product = 0.03 * parts * parts * order.powi(3) + 2.0 * parts * order * order;
        let stored: f64 = self.entries.iter().map(|matrix| matrix.len() as f64).sum();
        let row = |matrix: &Vec<_>| {
            (2.0 * matrix.len() as f64 * stored).min(2.0 * product + 0.2 * stored)
        };
        10.0 * product + self.entries.iter().map(row).sum::<f64>() + 0.008 * count.powi(3)
    }
}

/// The forms of all the program's semidefinite cones. `triples` gives, for each row of a cone that
/// is scaled as a block of three, the first of those rows.
pub fn choose(data: &Data, triples: &[Option<u32>]) -> Vec<Form> {
    let (mut forms, mut form_of_row) = (Vec::new(), Vec::new());
    for (cone, rows) in with_rows(&data.cones) {
        if let Cone::Semidefinite(order) | Cone::ComplexSemidefinite(order) = *cone {
            form_of_row.resize(rows.start, NONE);
            form_of_row.resize(rows.end, forms.len() as u32);
            let (variable, owners, unknowns, entries) = Default::default();
            forms.push(Form {
                rows,
                order,
                complex: cone.parts() == 2,
                variable,
                owners,
                unknowns,
                entries,
            });
        }
    }
    if forms.is_empty() {
        return forms;
    }
    form_of_row.resize(data.b.len(), NONE);

    let (a, p) = (&data.matrices.a, &data.matrices.p);
    let mut row_entries = vec![0u8; a.height];
    let mut column_uses = vec![0u8; a.width()];
    p.for_entries(|_, row, col, _| (column_uses[row], column_uses[col]) = (2, 2));
    a.for_entries(|entry, row, col, _| {
        let Some(form) = forms.get_mut(form_of_row[row] as usize) else { return };
        if form.unknowns.last() != Some(&col) {
            form.unknowns.push(col);
            form.entries.push(Vec::new());
            column_uses[col] = column_uses[col].saturating_add(1);
        }
        let matrix = form.entries.len() - 1;
        form.entries[matrix].push(((row - form.rows.start) as u32, Some(entry as u32)));
        row_entries[row] = row_entries[row].saturating_add(1);
    });

    let sharing = forms.len().min(MOST_SHARING);
    let mut places = vec![NONE; a.height];
    for form in &mut forms {
        let owner = |(col, matrix): (&usize, &Vec<(u32, Option<u32>)>)| {
            let entries =
                matrix.iter().filter_map(|(row, entry)| Some((*row as usize, (*entry)? as usize)));
            entries
                .map(|(row, entry)| Owner { row, col: *col, entry })
                .find(|owner| {
                    row_entries[form.rows.start + owner.row] == 1 && a.values[owner.entry] != 0.0
                })
                .filter(|_| column_uses[*col] == 1)
        };
        let owners: Vec<Owner> =
            form.unknowns.iter().zip(&form.entries).filter_map(owner).collect();
        // A row that owns nothing is one more unknown, whereas cones can share their columns.
        let added = form.rows.len() - owners.len();
        if added <= owners.len() || added * sharing < form.unknowns.len() {
            try_variable(form, owners, data, triples, &mut places);
        }
    }
    forms
}

/// Turns an inequality into a variable, if that has fewer unknowns. `places` is scratch.
fn try_variable(
    form: &mut Form,
    mut owners: Vec<Owner>,
    data: &Data,
    triples: &[Option<u32>],
    places: &mut [u32],
) {
    let a = &data.matrices.a;
    let mut owned = vec![false; form.rows.len()];
    owners.iter().for_each(|owner| owned[owner.row] = true);
    let others = |owner: &Owner| {
        let own = owner.entry;
        a.span(owner.col).filter(move |entry| *entry != own)
    };

    let mut unknowns: Vec<usize> =
        form.rows.clone().filter(|row| !owned[row - form.rows.start]).collect();
    unknowns.iter().for_each(|row| places[*row] = 0);
    for row in owners.iter().flat_map(others).map(|entry| a.rows[entry] as usize) {
        let together =
            triples[row].map_or(row..row + 1, |first| first as usize..first as usize + 3);
        unknowns.extend(together.filter(|row| std::mem::replace(&mut places[*row], 0) == NONE));
    }
    unknowns.sort_unstable();

    if unknowns.len() < form.unknowns.len() {
        unknowns.iter().zip(0..).for_each(|(row, place)| places[*row] = place);
        owners.sort_unstable_by_key(|owner| owner.row);
        form.entries = vec![Vec::new(); unknowns.len()];
        for owner in &owners {
            for entry in others(owner) {
                let matrix = &mut form.entries[places[a.rows[entry] as usize] as usize];
                matrix.push((owner.row as u32, Some(entry as u32)));
            }
        }
        for (row, matrix) in unknowns.iter().zip(&mut form.entries) {
            if form.rows.contains(row) {
                matrix.push(((row - form.rows.start) as u32, None));
                matrix.sort_unstable();
            }
        }
        (form.variable, form.owners, form.unknowns) = (true, owners, unknowns.clone());
    }
    unknowns.iter().for_each(|row| places[*row] = NONE);
}
