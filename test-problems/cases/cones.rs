//! Small models whose solutions lie on kinks.

ipvi::vi! {
    /// A unit mass on a table, with a coefficient of friction of a half.
    pub model Block {
        param q[3];
        var r[3];
        map r[i in 3]: r[i] + q[i];
        constraint friction: hypot(r[1], r[2]) <= r[0] / 2;
    }

    pub model Apex {
        var x;
        var y;
        var t;
        minimize t;
        constraint cone: hypot(x, y) <= t;
    }

    /// The weighted distances to three sites, moved by `shift`.
    pub model Warehouse {
        param shift;
        param weight[3];
        param site[3, 2] = [[1, 1], [5, 1], [2, 4]];
        var x;
        var y;
        minimize sum(s in 3, weight[s] * hypot(x - site[s, 0] - shift, y - site[s, 1] - shift));
    }

    /// The second player does not feel the first one's `abs`.
    pub model Pull {
        param wish;
        var x;
        var y;
        player first chooses x minimize (x - wish)^2 / 2 + abs(x - y);
        player second chooses y minimize y^2 / 2;
    }

    /// The same in the plane.
    pub model Tether {
        param wish[2];
        var x[2];
        var y[2];
        player first chooses x minimize sum(k in 2, (x[k] - wish[k])^2) / 2 + norm(k in 2, x[k] - y[k]);
        player second chooses y minimize sum(k in 2, y[k]^2) / 2;
    }

    pub model SteepLoss {
        param slope;
        var x;
        minimize ln(1 + exp(-slope * x)) + slope * (x + 5)^2;
    }

    /// The same with a sum of exponentials.
    pub model SteepMaximum {
        param slope;
        var x;
        let total = sum(k in 3, exp(-slope * k * x / 2));
        minimize ln(total) + slope * (x + 5)^2;
    }
}
