//! Problems on which the paper's method crawls or stalls, and problems that are not monotone.

use ipvi::vi;

vi! {
    /// [`Hs43`](super::Hs43) with each constraint twice, and the sum of the first and the third.
    pub model Repeated {
        param limit[3] = [8, 10, 5];
        param pull = 21;
        var z[4], start 0;
        let g[k in 3] = if k == 0 {
            sum(i in 4, z[i]^2) + z[0] - z[1] + z[2] - z[3]
        } else if k == 1 {
            z[0]^2 + 2 * z[1]^2 + z[2]^2 + 2 * z[3]^2 - z[0] - z[3]
        } else {
            2 * z[0]^2 + z[1]^2 + z[2]^2 + 2 * z[0] - z[1] - z[3]
        };
        minimize sum(i in 4, z[i]^2) + z[2]^2 - 5 * z[0] - 5 * z[1] - pull * z[2] + 7 * z[3];
        constraint twice[k in 3, copy in 2]: g[k] <= limit[k];
        constraint both: g[0] + g[2] <= limit[0] + limit[2];
    }

    /// Curvatures that differ by a factor of e¹⁶ at the start.
    pub model Exp {
        var a, start 8;
        var b, start -8;
        maximize a + b;
        constraint budget: exp(a) + exp(b) <= 2;
    }

    /// A solution with a component of 5.5e-9 that must not reach 0.
    pub model Entropy {
        param offset[3] = [1, 5, 20];
        var x[3] >= 0, start 1;
        map x[i in 3]: ln(x[i]) + offset[i];
        constraint mass: sum(i in 3, x[i]) >= 1;
    }

    /// A map that is all but flat at the start.
    pub model Flat {
        param lower;
        var x >= lower, start 200;
        map x: atan(x - 10);
    }

    /// A feasible set without an interior.
    pub model NoInterior {
        var a >= 0;
        var b >= 0;
        map a: a - 3;
        map b: b - 1;
        constraint most: a + b <= 1;
        constraint least: a + b >= 1;
    }

    /// One equality, twice.
    pub model Dependent {
        var a >= 0;
        var b >= 0;
        map a: a - 3;
        map b: b - 1;
        constraint once: a + b == 1;
        constraint twice: 2 * a + 2 * b == 2;
    }

    /// No strict complementarity.
    pub model Weak {
        var x >= 0;
        map x: x;
    }

    /// No feasible point.
    pub model Empty {
        var x;
        map x: x;
        constraint low: x <= -1;
        constraint high: x >= 1;
    }

    /// No solution.
    pub model Unbounded {
        var x >= 0;
        minimize -x;
    }

    /// A skew map, which has a solution only if `b` ≤ −1.
    pub model Skew {
        param b;
        var x >= 1;
        var y >= 1;
        map x: y - 2;
        map y: -x - b;
    }

    /// MCPLIB's `josephy` or, with `shindo` = 1, its `kojshin`. Neither is monotone.
    pub model Josephy {
        param shindo;
        param from[4];
        var x[i in 4] >= 0, start from[i];
        let f[i in 4] = if i == 0 {
            3 * x[0]^2 + 2 * x[0] * x[1] + 2 * x[1]^2 + x[2] + 3 * x[3] - 6
        } else if i == 1 {
            2 * x[0]^2 + x[0] + x[1]^2 + (3 + 7 * shindo) * x[2] + 2 * x[3] - 2
        } else if i == 2 {
            3 * x[0]^2 + x[0] * x[1] + 2 * x[1]^2 + 2 * x[2] + (3 + 6 * shindo) * x[3] - 1 - 8 * shindo
        } else {
            x[0]^2 + 3 * x[1]^2 + 2 * x[2] + 3 * x[3] - 3
        };
        map x[i in 4]: f[i];
    }
}

/// MCPLIB's starts for [`Josephy`].
pub const JOSEPHY_STARTS: [[f64; 4]; 8] = [
    [0.0; 4],
    [1.0; 4],
    [100.0; 4],
    [1.0, 0.0, 1.0, 0.0],
    [1.0, 0.0, 0.0, 0.0],
    [0.0, 1.0, 1.0, 0.0],
    [0.0, 1.0, 0.0, 1.0],
    [1.25, 0.0, 0.0, 0.5],
];
