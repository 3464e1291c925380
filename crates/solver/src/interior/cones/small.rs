//! Vectors and triangular matrices of order three.

use std::array::from_fn;

pub type Vector3 = [f64; 3];
pub type Matrix3 = [Vector3; 3];

#[inline]
pub fn dot3(a: Vector3, b: Vector3) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub fn cross(a: Vector3, b: Vector3) -> Vector3 {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline]
pub fn scaled(factor: f64, a: Vector3) -> Vector3 {
    a.map(|entry| factor * entry)
}

/// `a + factor × b`.
#[inline]
pub fn plus(a: Vector3, factor: f64, b: Vector3) -> Vector3 {
    from_fn(|at| a[at] + factor * b[at])
}

/// The three entries from `first` on.
#[inline]
pub fn three(vector: &[f64], first: usize) -> Vector3 {
    let entries = &vector[first..first + 3];
    [entries[0], entries[1], entries[2]]
}

/// An upper triangle `R`, by rows.
#[derive(Clone, Copy, Default)]
pub struct Triangle {
    rows: Matrix3,
    inverse_diagonal: Vector3,
}

impl Triangle {
    /// The `R` with `RᵀR = Σ vvᵀ`, by Gram–Schmidt. It loses half as many digits as the sum would.
    pub fn of_sum<const N: usize>(vectors: [Vector3; N]) -> Self {
        let mut columns: [[f64; N]; 3] = from_fn(|col| vectors.map(|vector| vector[col]));
        let dot = |a: &[f64; N], b: &[f64; N]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut triangle = Self::default();
        for row in 0..3 {
            let length = dot(&columns[row], &columns[row]).sqrt();
            (triangle.rows[row][row], triangle.inverse_diagonal[row]) = (length, length.recip());
            let unit = columns[row].map(|entry| entry * triangle.inverse_diagonal[row]);
            for (later, column) in columns.iter_mut().enumerate().skip(row + 1) {
                let along = dot(&unit, column);
                triangle.rows[row][later] = along;
                *column = from_fn(|at| column[at] - along * unit[at]);
            }
        }
        triangle
    }

    /// `Rv`.
    pub fn times(&self, v: Vector3) -> Vector3 {
        self.rows.map(|row| dot3(row, v))
    }

    /// `Rᵀv`.
    pub fn transpose_times(&self, v: Vector3) -> Vector3 {
        plus(plus(scaled(v[0], self.rows[0]), v[1], self.rows[1]), v[2], self.rows[2])
    }

    /// `R⁻¹v`.
    pub fn solve(&self, v: Vector3) -> Vector3 {
        let (r, inverse) = (&self.rows, &self.inverse_diagonal);
        let z = v[2] * inverse[2];
        let y = (v[1] - r[1][2] * z) * inverse[1];
        [(v[0] - r[0][1] * y - r[0][2] * z) * inverse[0], y, z]
    }

    /// `R⁻ᵀv`.
    pub fn transpose_solve(&self, v: Vector3) -> Vector3 {
        let (r, inverse) = (&self.rows, &self.inverse_diagonal);
        let x = v[0] * inverse[0];
        let y = (v[1] - r[0][1] * x) * inverse[1];
        [x, y, (v[2] - r[0][2] * x - r[1][2] * y) * inverse[2]]
    }
}
