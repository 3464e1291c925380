//! The Conic Benchmark Format, versions 1 to 4.
//!
//! The program's variables are the file's scalar ones, then each matrix variable packed, then any
//! that a power cone of over three entries needs.

use std::collections::HashSet;

use conecast_linalg::spans;
use conecast_solver::Cone;

use super::StandardForm;
use super::builder::{Builder, MAX_SIZE, Row, packed, within_limit, within_memory};
use super::lines::Lines;
use crate::Error;

const SIZES: std::ops::Range<usize> = 0..MAX_SIZE + 1;

/// The cone of some consecutive variables or constraints.
enum Domain {
    Plain(Cone),
    Nonpositive(usize),
    /// CBF lists an exponential cone's entries the other way round.
    Reversed(Cone),
    Power {
        weights: Vec<f64>,
        rows: usize,
        dual: bool,
    },
}

impl Domain {
    fn rows(&self) -> usize {
        match self {
            Self::Plain(cone) | Self::Reversed(cone) => cone.rows(),
            Self::Nonpositive(rows) | Self::Power { rows, .. } => *rows,
        }
    }

    fn constrain(self, mut rows: Vec<Row>, builder: &mut Builder) {
        match self {
            Self::Plain(cone) => builder.add(cone, rows),
            Self::Nonpositive(len) => builder.add(
                Cone::Nonnegative(len),
                rows.into_iter().map(|row| row.scaled(-1.0)).collect(),
            ),
            Self::Reversed(cone) => builder.add(cone, rows.into_iter().rev().collect()),
            Self::Power { weights, dual, .. } => {
                let (total, mut tail) =
                    (weights.iter().sum::<f64>(), rows.split_off(weights.len()));
                let scaled = |(row, weight): (Row, f64)| {
                    (if dual { row.scaled(total / weight) } else { row }, weight)
                };
                let mut factors: Vec<_> = rows.into_iter().zip(weights).map(scaled).collect();
                let chained = factors.len() >= 2 && tail.len() == 1;
                // Two factors at a time are replaced by their weighted geometric mean.
                while let [.., (a, first), (b, second)] = &factors[..] {
                    let mean = if chained && factors.len() == 2 {
                        tail.remove(0)
                    } else {
                        builder.new_variable()
                    };
                    builder.add(
                        Cone::Power(first / (first + second)),
                        vec![a.clone(), b.clone(), mean.clone()],
                    );
                    let merged = (mean, first + second);
                    factors.splice(factors.len() - 2.., [merged]);
                }
                if !chained {
                    tail.splice(..0, factors.into_iter().map(|factor| factor.0));
                    builder.add(Cone::SecondOrder(tail.len()), tail);
                }
            }
        }
    }
}

/// Matrices of the given orders, packed end to end.
#[derive(Default)]
struct Matrices {
    orders: Vec<usize>,
    spans: Vec<std::ops::Range<usize>>,
}

impl Matrices {
    fn len(&self) -> usize {
        self.spans.last().map_or(0, |span| span.end)
    }
}

struct Reader<'a> {
    lines: Lines<'a>,
    keyword: &'a str,
    sense: Option<f64>,
    /// The weights of the power cones, and of their duals.
    powers: [Vec<Vec<f64>>; 2],
    /// Of the variables, and of the constraints.
    domains: [Vec<Domain>; 2],
    matrices: [Matrices; 2],
    scalars: usize,
    objective: Row,
    rows: Vec<Row>,
    matrix_rows: Vec<Row>,
}

impl<'a> Reader<'a> {
    fn fields<const N: usize>(&mut self) -> Result<[&'a str; N], Error> {
        let line = self.lines.expect(&format!("more of {}", self.keyword))?;
        self.lines.fields(line.split_whitespace(), self.keyword)
    }

    fn sizes<const N: usize>(&mut self) -> Result<[usize; N], Error> {
        let (fields, mut sizes) = (self.fields::<N>()?, [0; N]);
        for (size, field) in sizes.iter_mut().zip(fields) {
            *size = self.lines.whole(field, SIZES)?;
        }
        Ok(sizes)
    }

    fn domain(&mut self) -> Result<Domain, Error> {
        let [name, rows] = self.fields()?;
        let rows = self.lines.whole(rows, 1..SIZES.end)?;
        let power = || {
            let (index, kind) = name.strip_prefix('@')?.split_once(':')?;
            let dual = ["POW", "POW*"].iter().position(|known| *known == kind)?;
            Some((self.powers[dual].get(index.parse::<usize>().ok()?)?.clone(), dual == 1))
        };
        let domain = match name {
            "F" => Domain::Plain(Cone::Free(rows)),
            "L+" => Domain::Plain(Cone::Nonnegative(rows)),
            "L-" => Domain::Nonpositive(rows),
            "L=" => Domain::Plain(Cone::Zero(rows)),
            "Q" => Domain::Plain(Cone::SecondOrder(rows)),
            "QR" => Domain::Plain(Cone::RotatedSecondOrder(rows.max(2))),
            "SVECPSD" => Domain::Plain(Cone::Semidefinite((2 * rows).isqrt())),
            "EXP" => Domain::Reversed(Cone::Exponential),
            "EXP*" => Domain::Reversed(Cone::DualExponential),
            _ => {
                let (weights, dual) = power().ok_or_else(|| {
                    self.lines.fault(format!("the cone `{name}` is not declared or not supported"))
                })?;
                Domain::Power { rows: rows.max(weights.len()), weights, dual }
            }
        };
        (domain.rows() == rows).then_some(domain).ok_or_else(|| {
            self.lines.fault(format!("the cone `{name}` cannot have {rows} entries"))
        })
    }

    /// Reads `VAR` (0) or `CON` (1), and returns how many it declares.
    fn domains(&mut self, which: usize) -> Result<usize, Error> {
        let [total, count] = self.sizes()?;
        self.domains[which] = (0..count).map(|_| self.domain()).collect::<Result<_, _>>()?;
        let covered: usize = self.domains[which].iter().map(Domain::rows).sum();
        (covered == total).then_some(total).ok_or_else(|| {
            self.lines
                .fault(format!("{} declares {total}, but its cones hold {covered}", self.keyword))
        })
    }

    fn matrices(&mut self, which: usize) -> Result<usize, Error> {
        let [count] = self.sizes()?;
        let orders: Vec<_> =
            (0..count).map(|_| Ok(self.sizes::<1>()?[0])).collect::<Result<_, Error>>()?;
        let rows = || orders.iter().map(|order| Cone::Semidefinite(*order).rows());
        let total =
            rows().try_fold(0, |sum, rows| within_limit(sum + rows)).and_then(within_memory)?;
        self.matrices[which] = Matrices { spans: spans(rows()).collect(), orders };
        Ok(total)
    }

    fn powers(&mut self, dual: usize) -> Result<(), Error> {
        let [count, total] = self.sizes()?;
        for _ in 0..count {
            let [len] = self.sizes()?;
            let weight = |_| self.fields().and_then(|[word]| self.lines.real(word));
            let weights: Vec<f64> = (0..len).map(weight).collect::<Result<_, _>>()?;
            if weights.is_empty() || weights.iter().any(|weight| *weight <= 0.0) {
                return Err(self.lines.fault("a power cone needs positive weights"));
            }
            self.powers[dual].push(weights);
        }
        let found: usize = self.powers[dual].iter().map(Vec::len).sum();
        (found == total).then_some(()).ok_or_else(|| {
            self.lines.fault(format!("{} declares {total} weights, but has {found}", self.keyword))
        })
    }

    /// The position and the packing factor of an entry of a matrix variable (0) or constraint (1).
    fn matrix_entry(&self, which: usize, [index, i, j]: [&str; 3]) -> Result<(usize, f64), Error> {
        let Matrices { orders, spans } = &self.matrices[which];
        let index = self.lines.whole(index, 0..orders.len())?;
        let (at, factor) = packed(
            orders[index],
            self.lines.whole(i, 0..orders[index])?,
            self.lines.whole(j, 0..orders[index])?,
        );
        Ok((spans[index].start + at, factor))
    }

    /// Reads a block of coordinates, each line with `N` fields of which the last is the value.
    fn coordinates<const N: usize>(&mut self) -> Result<(), Error> {
        let ([count], mut seen) = (self.fields()?, HashSet::new());
        for _ in 0..self.lines.whole(count, 0..u32::MAX as usize)? {
            let fields = self.fields::<N>()?;
            let row = |at: usize| self.lines.whole(fields[at], 0..self.rows.len());
            let scalar = |at: usize| {
                self.lines.whole(fields[at], 0..self.scalars).map(|col| Some((col, 1.0)))
            };
            let entry = |which: usize, first: usize| {
                self.matrix_entry(which, [first, N - 3, N - 2].map(|at| fields[at]))
            };
            let matrix = |first: usize| {
                entry(0, first).map(|(at, factor)| Some((self.scalars + at, factor)))
            };
            let ((at, packing), col) = match self.keyword {
                "OBJACOORD" => ((0, 1.0), scalar(0)?),
                "OBJFCOORD" => ((0, 1.0), matrix(0)?),
                "ACOORD" => ((row(0)?, 1.0), scalar(1)?),
                "FCOORD" => ((row(0)?, 1.0), matrix(1)?),
                "BCOORD" => ((row(0)?, 1.0), None),
                "HCOORD" => (entry(1, 0)?, scalar(1)?),
                _ => (entry(1, 0)?, None),
            };
            if !seen.insert((at, col.map(|col| col.0))) {
                return Err(self
                    .lines
                    .fault(format!("this entry of {} is given twice", self.keyword)));
            }
            let value = packing * self.lines.real(fields[N - 1])?;
            let row = match self.keyword {
                "OBJACOORD" | "OBJFCOORD" => &mut self.objective,
                "HCOORD" | "DCOORD" => &mut self.matrix_rows[at],
                _ => &mut self.rows[at],
            };
            match col {
                Some((col, factor)) => row.terms.push((col, factor * value)),
                None => row.constant = value,
            }
        }
        Ok(())
    }

    fn section(&mut self) -> Result<(), Error> {
        match self.keyword {
            "VER" => {
                self.fields().and_then(|[version]| self.lines.whole(version, 1..5)).map(drop)?
            }
            "OBJSENSE" => match self.fields()? {
                ["MIN"] => self.sense = Some(1.0),
                ["MAX"] => self.sense = Some(-1.0),
                _ => return Err(self.lines.fault("OBJSENSE must be MIN or MAX")),
            },
            "POWCONES" => self.powers(0)?,
            "POW*CONES" => self.powers(1)?,
            "VAR" => self.scalars = self.domains(0)?,
            "CON" => self.rows = vec![Row::default(); self.domains(1)?],
            "PSDVAR" => self.matrices(0).map(drop)?,
            "PSDCON" => self.matrix_rows = vec![Row::default(); self.matrices(1)?],
            "INT" => {
                if self.sizes()? != [0] {
                    return Err(self.lines.fault("INT: integer variables are not supported; remove that section to solve the relaxation"));
                }
            }
            "OBJBCOORD" => {
                self.objective.constant =
                    self.fields().and_then(|[value]| self.lines.real(value))?
            }
            "OBJACOORD" | "BCOORD" => self.coordinates::<2>()?,
            "ACOORD" => self.coordinates::<3>()?,
            "OBJFCOORD" | "DCOORD" => self.coordinates::<4>()?,
            "FCOORD" | "HCOORD" => self.coordinates::<5>()?,
            other => {
                return Err(self.lines.fault(format!(
                    "the section `{}` is unknown or not supported",
                    other.chars().take(40).collect::<String>()
                )));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<StandardForm, Error> {
        let sense = self
            .sense
            .ok_or_else(|| Error::new("has no OBJSENSE section; the file may be truncated"))?;
        let total = self.scalars + self.matrices[0].len();
        let (mut builder, mut variables) = (Builder::new(total), (0..total).map(Row::variable));
        let sources: [&mut dyn Iterator<Item = Row>; 2] =
            [&mut variables, &mut self.rows.into_iter().chain(self.matrix_rows)];
        for ((domains, matrices), source) in
            self.domains.into_iter().zip(self.matrices).zip(sources)
        {
            for domain in domains.into_iter().chain(
                matrices.orders.into_iter().map(|order| Domain::Plain(Cone::Semidefinite(order))),
            ) {
                let rows = source.take(domain.rows()).collect();
                domain.constrain(rows, &mut builder);
            }
        }
        Ok(builder.finish(&self.objective, sense))
    }
}

pub(super) fn read(text: &str) -> Result<StandardForm, Error> {
    let (powers, domains, matrices, objective, rows, matrix_rows) = Default::default();
    let lines = Lines::new(text, &['#']);
    let mut reader = Reader {
        lines,
        keyword: "",
        sense: None,
        powers,
        domains,
        matrices,
        scalars: 0,
        objective,
        rows,
        matrix_rows,
    };
    let mut seen: Vec<&str> = Vec::new();
    while let Some(keyword) = reader.lines.next() {
        if seen.is_empty() != (keyword == "VER") {
            return Err(reader.lines.fault("a CBF file begins with VER, and has it once"));
        }
        if seen.contains(&keyword)
            || keyword == "VAR" && seen.iter().any(|earlier| earlier.ends_with("COORD"))
        {
            return Err(reader.lines.fault(format!("{keyword} is repeated or out of order")));
        }
        reader.keyword = keyword;
        reader.section()?;
        seen.push(keyword);
    }
    reader.finish()
}
