//! Published problems.

use ipvi::vi;

vi! {
    /// Two discs that touch at the solution (0, 0), where their gradients are parallel.
    pub model Circles {
        param from[2] = [1, 1];
        var x, start from[0];
        var y, start from[1];
        minimize x;
        constraint small: (x - 2)^2 + y^2 <= 4;
        constraint large: (x - 4)^2 + y^2 <= 16;
    }

    /// S. J. Wright's example: a third disc, whose multiplier must be 0.
    pub model Circles3 {
        var x, start 1;
        var y, start 1;
        minimize x;
        constraint small: (x - 2)^2 + y^2 <= 4;
        constraint large: (x - 4)^2 + y^2 <= 16;
        constraint third: x^2 + (y - 2)^2 <= 4;
    }

    /// Hock and Schittkowski's problem 43, with factors on its objective and its first constraint.
    pub model Hs43 {
        param weight = 1;
        param stretch = 1;
        var a, start 0;
        var b, start 0;
        var c, start 0;
        var d, start 0;
        minimize weight * (a^2 + b^2 + 2 * c^2 + d^2 - 5 * a - 5 * b - 21 * c + 7 * d);
        constraint first: stretch * (a^2 + b^2 + c^2 + d^2 + a - b + c - d) <= stretch * 8;
        constraint second: a^2 + 2 * b^2 + c^2 + 2 * d^2 - a - d <= 10;
        constraint third: 2 * a^2 + b^2 + c^2 + 2 * a - b - d <= 5;
    }

    /// A Cournot market. The defaults are the five firms of Murphy, Sherali and Soyster.
    pub model Cournot {
        size firms = 5;
        param cost[firms] = [10, 8, 6, 4, 2];
        param beta[firms] = [1.2, 1.1, 1, 0.9, 0.8];
        param elasticity = 1.1;
        param demand = 5000;
        var q[firms] >= 0, start 10;
        let total = sum(i in firms, q[i]);
        let price = (demand / total)^(1 / elasticity);
        map q[i in firms]: cost[i] + (q[i] / 5)^(1 / beta[i]) - price + q[i] * price / (elasticity * total);
    }

    /// The same market, with each firm's profit in place of its first-order condition.
    pub model CournotGame {
        size firms = 5;
        param cost[firms] = [10, 8, 6, 4, 2];
        param beta[firms] = [1.2, 1.1, 1, 0.9, 0.8];
        param elasticity = 1.1;
        param demand = 5000;
        var q[firms] >= 0, start 10;
        let price = (demand / sum(i in firms, q[i]))^(1 / elasticity);
        player firm[i in firms] chooses q[i]
            maximize (price - cost[i]) * q[i] - 5 * beta[i] / (1 + beta[i]) * (q[i] / 5)^(1 + 1 / beta[i]);
    }

    /// MCPLIB's `nash`.
    pub model Nash10 {
        param from;
        param c[10] = [5, 3, 8, 5, 1, 3, 7, 4, 6, 3];
        param b[10] = [1.2, 1, 0.9, 0.6, 1.5, 1, 0.7, 1.1, 0.95, 0.75];
        var q[10] >= 0, start from;
        let total = sum(i in 10, q[i]);
        let p = (5000 / total)^(1 / 1.2);
        map q[i in 10]: c[i] + (10 * q[i])^(1 / b[i]) - p + q[i] * p / (1.2 * total);
    }

    /// Fukushima's example of 1986.
    pub model Fukushima {
        var a;
        var b;
        var c;
        map a: 2 * a + 0.2 * a^3 - 0.5 * b + 0.1 * c - 4;
        map b: -0.5 * a + b + 0.1 * b^3 + 0.5;
        map c: 0.5 * a - 0.2 * b + 2 * c - 0.5;
        constraint first: a^2 + 0.4 * b^2 + 0.6 * c^2 <= 1;
        constraint second: 0.6 * a^2 + 0.4 * b^2 + c^2 <= 1;
        constraint third: a + b + c >= sqrt(3);
    }

    /// Mx + q ⟂ x ≥ 0. The defaults are a problem with four variables.
    pub model Lcp {
        size n = 4;
        param m[n, n] = [[0, 0, -1, -1], [0, 0, 1, -2], [1, -1, 2, -2], [1, 2, -2, 4]];
        param q[n] = [2, 2, -2, -6];
        var x[n] >= 0;
        map x[i in n]: sum(j in n, m[i, j] * x[j]) + q[i];
    }

    /// Dantzig's transport problem as an equilibrium, whose map is purely skew.
    pub model Transport {
        param miles[2, 3] = [[2.5, 1.7, 1.8], [2.5, 1.8, 1.4]];
        param supply[2] = [350, 600];
        param demand[3] = [325, 300, 275];
        var x[2, 3] >= 0;
        var w[2] >= 0;
        var p[3] >= 0;
        map x[i in 2, j in 3]: w[i] + 0.09 * miles[i, j] - p[j];
        map w[i in 2]: supply[i] - sum(j in 3, x[i, j]);
        map p[j in 3]: sum(i in 2, x[i, j]) - demand[j];
    }

    /// The river basin pollution game.
    pub model River {
        param c[3] = [0.1, 0.12, 0.15];
        param d[3] = [0.01, 0.05, 0.01];
        param emission[2, 3] = [[3.25, 1.25, 4.125], [2.2915, 1.5625, 2.8125]];
        param limit[2] = 100;
        var x[3] >= 0;
        player plant[j in 3] chooses x[j]
            maximize (3 - 0.01 * sum(k in 3, x[k])) * x[j] - (c[j] + d[j] * x[j]) * x[j];
        constraint station[s in 2]: sum(j in 3, emission[s, j] * x[j]) <= limit[s];
    }
}

impl<T: ipvi::Real> Hs43Vars<T> {
    /// (a, b, c, d).
    pub fn all(&self) -> [T; 4] {
        [self.a, self.b, self.c, self.d]
    }
}
