//! A cone program that is solved again and again, with updates in place.

use std::time::Instant;

use anyhow::{Context, Result};
use conecast::formats::{Arrays, Format, StandardForm};
use conecast::solver::{Solver, Start};

use super::Host;
use super::commands::explained;
use super::keywords::{check_names, take_options};
use crate::found::Found;

const VALUES: &str = "A_data P_data b c";
const PATTERN: &str = "A_indices A_indptr P_indices P_indptr sense offset cone_z cone_f cone_bsize cone_l cone_bl \
    cone_bu cone_q cone_s cone_cs cone_ep cone_ed cone_p";

/// A cone program, with its ordering and symbolic factorisation.
pub struct General {
    solver: Solver,
    sense: f64,
    offset: f64,
    /// The matrices whose entries were given in the order in which they are stored.
    in_order: Vec<&'static str>,
}

impl General {
    /// Takes the arrays of the standard form, and options.
    pub fn new(mut arrays: Arrays, host: &Host) -> Result<Self> {
        let settings = take_options(&mut arrays, host)?.settings;
        check_names(&arrays, &[VALUES, PATTERN])?;
        let StandardForm { program, sense, offset, .. } = StandardForm::from_arrays(&arrays)?;
        let mut in_order = vec!["b", "c"];
        for (data, indices, matrix) in
            [("A_data", "A_indices", Some(&program.a)), ("P_data", "P_indices", program.p.as_ref())]
        {
            let same = matrix.is_none_or(|matrix| {
                arrays.counts(indices).is_ok_and(|given| given == matrix.indices())
            });
            in_order.extend(same.then_some(data));
        }
        Ok(Self { solver: Solver::new(program, settings)?, sense, offset, in_order })
    }

    /// Replaces any of `A_data`, `P_data`, `b` and `c`.
    pub fn update(&mut self, arrays: &Arrays) -> Result<()> {
        check_names(arrays, &[VALUES])?;
        for (name, _) in arrays.iter() {
            self.in_order.contains(&name).then_some(()).with_context(|| {
                format!("{name}: can be updated only if each column's rows were given in rising order, once each, and P as its upper triangle")
            })?;
        }
        let values = |name| arrays.get(name).map(|_| arrays.reals(name)).transpose();
        let (p, a, b, c) = (values("P_data")?, values("A_data")?, values("b")?, values("c")?);
        self.solver.update(p.as_deref(), a.as_deref(), b.as_deref(), c.as_deref())?;
        Ok(())
    }

    /// Solves, from the last solution if `warm`.
    pub fn solve(&mut self, warm: bool) -> Result<Arrays> {
        let began = Instant::now();
        let solution = self.solver.solve_from(if warm { Start::Last } else { Start::Cold })?;
        let found = Found {
            solution: Ok(solution),
            objective: self.sense * solution.objective + self.offset,
            seconds: began.elapsed().as_secs_f64(),
            named: Arrays::new(),
            standard_form: Some((solution.x.len(), solution.y.len())),
        };
        let mut record = found.record(Some(Format::Json), true)?;
        record.insert("seconds", found.seconds);
        explained(record, found.code(), found.reason(), false)
    }
}
