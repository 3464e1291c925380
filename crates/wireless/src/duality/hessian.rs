//! The curvature of the dual bound in the RAUs' prices.
//!
//! With `p` the downlink powers, `E` the RAUs' membership matrix, `U = (|X|²)ᵀE`, `J = F⁻¹U`,
//! `Y = X diag(p)`, `C = Eᵀ Re(conj(X) ∘ YT) J` and `B = U + |T|²J`, minus half the Hessian is
//! `Eᵀ Re(M⁻¹ ∘ (YXᴴ)ᵀ) E + C + Cᵀ + Jᵀ Re(T ∘ (T diag(p) T)ᵀ) J − Bᵀ diag(p/diag T) B`.

use bytemuck::cast_slice;
use conecast_linalg::vector::dot;
use conecast_linalg::{Complex64, Dense, View};

use super::users::UserPrices;
use crate::downlink::scale_columns;
use crate::problem::{Problem, refill};
use crate::{Network, zeros};

/// Antennas in one pass over the antenna-by-antenna term, which bounds its memory.
const BAND: usize = 64;

pub(super) struct Hessian {
    /// Minus half the Hessian, over the chosen RAUs.
    pub matrix: Vec<f64>,
    /// `J`: how each user's price moves with each chosen RAU's, relatively. K rows.
    pub sensitivity: Vec<f64>,
    /// The chosen RAUs' antennas, and the position of each one's RAU.
    antennas: Vec<(usize, usize)>,
    /// Their rows of `X` and of `Y`, the adjoint of the first, and a spare.
    rows: [Vec<Complex64>; 4],
    band: [Vec<Complex64>; 2],
    square: [Vec<Complex64>; 2],
    real_square: Vec<f64>,
    tall: [Vec<f64>; 2],
}

impl Hessian {
    pub fn new(network: &Network) -> Self {
        let (k, l, n) = (network.users(), network.raus(), network.total_antennas());
        Self {
            matrix: zeros(l * l),
            sensitivity: zeros(k * l),
            antennas: Vec::with_capacity(n),
            rows: [(); 4].map(|()| zeros(n * k)),
            band: [(); 2].map(|()| zeros(BAND.min(n) * n)),
            square: [(); 2].map(|()| zeros(k * k)),
            real_square: zeros(k * k),
            tall: [(); 2].map(|()| zeros(k * l)),
        }
    }

    /// Needs the receivers, and `F` factored.
    pub fn compute(
        &mut self,
        problem: &Problem,
        users: &UserPrices,
        powers: &[f64],
        chosen: &[usize],
    ) {
        let (k, count) = (powers.len(), chosen.len());
        let antennas = chosen
            .iter()
            .enumerate()
            .flat_map(|(at, rau)| problem.rows[*rau].clone().map(move |row| (row, at)));
        refill(&mut self.antennas, antennas);
        let [x, y, ..] = &mut self.rows;
        let usage = &mut self.tall[0][..k * count];
        usage.fill(0.0);
        for (row, (antenna, at)) in x.chunks_exact_mut(k).zip(&self.antennas) {
            row.copy_from_slice(&users.uplink.receivers()[antenna * k..][..k]);
            usage[*at..]
                .iter_mut()
                .step_by(count)
                .zip(&*row)
                .for_each(|(usage, x)| *usage += x.norm_sqr());
        }
        let len = self.antennas.len() * k;
        y[..len].copy_from_slice(&x[..len]);
        scale_columns(&mut y[..len], powers);
        self.sensitivity[..k * count].copy_from_slice(usage);
        users.solve(&mut self.sensitivity[..k * count]);
        self.matrix[..count * count].fill(0.0);
        self.add_user_terms(users, powers, count);
        self.add_antenna_term(problem, users, count);
        for i in 0..count {
            for j in 0..i {
                let mean = 0.5 * (self.matrix[i * count + j] + self.matrix[j * count + i]);
                (self.matrix[i * count + j], self.matrix[j * count + i]) = (mean, mean);
            }
        }
    }

    /// The terms with `J` in them. `C` goes in twice, as the caller symmetrises.
    fn add_user_terms(&mut self, users: &UserPrices, powers: &[f64], count: usize) {
        let (k, uplink) = (powers.len(), &users.uplink);
        let (dense, gains) = (&uplink.dense, View::new(&uplink.gains, k, k));
        let sensitivity = View::new(&self.sensitivity, k, count);
        let [b, other] = &mut self.tall;

        dense.add_product(b, 1.0, View::new(&users.coupling, k, k), sensitivity);
        for user in 0..k {
            let signal = uplink.signal[user];
            let weight = (powers[user] / signal).sqrt();
            for (b, j) in
                b[user * count..][..count].iter_mut().zip(&self.sensitivity[user * count..])
            {
                *b = weight * (*b + signal * signal * j);
            }
        }
        dense.add_product(
            &mut self.matrix,
            -1.0,
            View::new(b, k, count).adjoint(),
            View::new(b, k, count),
        );

        let [weighted, twice] = &mut self.square;
        weighted[..k * k].copy_from_slice(&uplink.gains[..k * k]);
        scale_columns(&mut weighted[..k * k], powers);
        dense.hermitian_product(twice, View::new(weighted, k, k), gains);
        for ((entry, a), b) in self.real_square[..k * k].iter_mut().zip(&uplink.gains).zip(&*twice)
        {
            *entry = a.re * b.re + a.im * b.im;
        }
        dense.product(other, sensitivity.adjoint(), View::new(&self.real_square, k, k));

        let [x, y, _, through] = &mut self.rows;
        dense.product(through, View::new(y, self.antennas.len(), k), gains);
        for ((x, through), (_, at)) in
            x.chunks_exact(k).zip(through.chunks_exact(k)).zip(&self.antennas)
        {
            for ((sum, a), b) in other[at * k..][..k].iter_mut().zip(x).zip(through) {
                *sum += 2.0 * (a.re * b.re + a.im * b.im);
            }
        }
        dense.add_product(&mut self.matrix, 1.0, View::new(other, count, k), sensitivity);
    }

    /// The first term, with `M⁻¹ = Q⁻¹ − Q⁻¹ G Xᴴ`.
    fn add_antenna_term(&mut self, problem: &Problem, users: &UserPrices, count: usize) {
        let (k, n, uplink) = (problem.users.len(), self.antennas.len(), &users.uplink);
        let [x, y, adjoint, g] = &mut self.rows;
        Dense::adjoint(adjoint, View::new(x, n, k));
        for (row, (antenna, _)) in g.chunks_exact_mut(k).zip(&self.antennas) {
            row.copy_from_slice(&problem.entries()[antenna * k..][..k]);
        }
        scale_columns(&mut g[..n * k], &uplink.sqrt_price);
        let [inverse, spread] = &mut self.band;
        for top in (0..n).step_by(BAND) {
            let height = BAND.min(n - top);
            uplink.dense.product(
                inverse,
                View::new(&g[top * k..], height, k),
                View::new(adjoint, k, n),
            );
            uplink.dense.product(
                spread,
                View::new(&y[top * k..], height, k),
                View::new(adjoint, k, n),
            );
            for (row, (antenna, at)) in self.antennas[top..][..height].iter().enumerate() {
                let (inverse, spread) = (&mut inverse[row * n..][..n], &spread[row * n..][..n]);
                inverse[top + row] -= 1.0;
                let factor = -1.0 / uplink.weights()[problem.rau_of_antenna[*antenna]];
                for (col, (_, other)) in self.antennas.iter().enumerate() {
                    let term = dot(cast_slice(&inverse[col..=col]), cast_slice(&spread[col..=col]));
                    self.matrix[at * count + other] += factor * term;
                }
            }
        }
    }
}
