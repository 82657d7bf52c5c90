//! Frictional contact: reactions r in their cones, against the velocities u = Wr + q.

use std::path::Path;

use ipvi::nalgebra::{DMatrix, DVector, Vector3};

ipvi::vi! {
    /// A contact's normal component comes before its two tangential ones.
    pub model Contact {
        size contacts;
        size entries;
        /// 1 for Coulomb's law, and 0 for the convex form.
        size coulomb = 0;
        param mu[contacts];
        param q[3 * contacts];
        set row[3 * contacts] in entries;
        index column[entries] in 3 * contacts;
        param w[entries];
        var r[3 * contacts];
        let u[i in 3 * contacts] = q[i] + sum(e in row[i], w[e] * r[column[e]]);
        map r[i in 3 * contacts]:
            u[i] + if coulomb == 1 && i % 3 == 0 { mu[i / 3] * hypot(u[i + 1], u[i + 2]) } else { 0 };
        constraint cone[c in contacts]: hypot(r[3 * c + 1], r[3 * c + 2]) <= mu[c] * r[3 * c];
    }
}

impl Contact {
    /// Reads the numbers of contacts and entries, μ, q, and `row column value` for each entry of W.
    pub fn read(path: &Path) -> Option<Self> {
        let text = std::fs::read_to_string(path).ok()?;
        let numbers: Vec<f64> =
            text.split_whitespace().map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let contacts = *numbers.first()? as usize;
        let (mu, rest) = numbers.get(2..)?.split_at_checked(contacts)?;
        let (q, entries) = rest.split_at_checked(3 * contacts)?;
        let (entries, mut row) = (entries.as_chunks::<3>().0, vec![Vec::new(); q.len()]);
        for (at, entry) in entries.iter().enumerate() {
            row.get_mut(entry[0] as usize)?.push(at);
        }
        let (column, w) = entries.iter().map(|entry| (entry[1] as usize, entry[2])).unzip();
        Some(Self::new(contacts, entries.len(), mu.to_vec(), q.to_vec(), row, column, w))
    }

    /// The same from a dense W, with one coefficient of friction.
    pub fn of_matrix(w: &DMatrix<f64>, q: &[f64], mu: f64) -> Self {
        let n = q.len();
        let rows = (0..n).map(|row| (row * n..(row + 1) * n).collect()).collect();
        let columns = (0..n * n).map(|entry| entry % n).collect();
        Self::new(n / 3, n * n, vec![mu; n / 3], q.to_vec(), rows, columns, w.transpose().as_slice().to_vec())
    }

    /// ‖r − proj(r − Φ)‖ / ‖q‖.
    pub fn residual(&self, r: &[f64]) -> f64 {
        let velocity =
            |i: usize| self.q[i] + self.row[i].iter().map(|&e| self.w[e] * r[self.column[e]]).sum::<f64>();
        let squares = self.mu.iter().enumerate().map(|(c, &mu)| {
            let (r, mut u) =
                (Vector3::from_column_slice(&r[3 * c..][..3]), Vector3::from_fn(|k, _| velocity(3 * c + k)));
            u.x += self.coulomb as f64 * mu * u.y.hypot(u.z);
            (r - projection(r - u, mu)).norm_squared()
        });
        squares.sum::<f64>().sqrt() / DVector::from_column_slice(&self.q).norm()
    }
}

/// Onto the cone ‖(y, z)‖ ≤ μx.
pub fn projection(point: Vector3<f64>, mu: f64) -> Vector3<f64> {
    let radius = point.y.hypot(point.z);
    let normal = (point.x + mu * radius).max(0.0) / (1.0 + mu * mu);
    if radius <= mu * point.x {
        point
    } else if normal == 0.0 {
        Vector3::zeros()
    } else {
        normal * Vector3::new(1.0, mu * point.y / radius, mu * point.z / radius)
    }
}
