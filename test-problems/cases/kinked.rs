//! Games of any size whose players have kinks and share sums.

use ipvi::vi;

vi! {
    /// A cost that triples beyond an output of 30.
    pub model Overtime {
        size n;
        var q[n] >= 0;
        player firm[i in n] chooses q[i] maximize
            (90 - sum(j in n, q[j]) / n - sin(i)) * q[i] - max(q[i], 3 * q[i] - 60);
    }

    /// Each kind of kink, and two markets.
    pub model TwoMarkets {
        size n;
        var q[n] >= 0;
        var r[n] >= 0;
        let home = 90 - sum(j in n, q[j]) / n;
        let abroad = 60 - sum(j in n, r[j] + q[j] / 2) / n;
        player firm[i in n] chooses q[i], r[i] maximize
            home * q[i] + abroad * r[i] - (q[i]^2 + r[i]^2) / 2
            - 5 * abs(q[i] - 40 - sin(i)) + min(r[i], 15) - hypot(q[i] - 20, r[i]);
    }

    /// Each firm's own constraint has a kink and the shared sum.
    pub model NearTheMean {
        size n;
        var q[n] >= 0;
        let mean = sum(j in n, q[j]) / n;
        player firm[i in n] chooses q[i] maximize (90 - mean + 10 * sin(i)) * q[i] - q[i]^2 / 2;
        constraint band[i in n] for firm[i]: abs(q[i] - mean) <= 5;
    }

    /// The kinks are inside the shared sum.
    pub model SharedFine {
        size n;
        var q[n];
        let fine = sum(j in n, abs(q[j] - 1));
        player firm[i in n] chooses q[i] minimize (q[i] - 3 * sin(i))^2 / 2 + fine + fine^2 / (2 * n);
    }

    /// The shared sum runs over regions of ten firms.
    pub model Regions {
        size n;
        var q[n] >= 0;
        let region[k in n / 10] = sum(j in 10, q[10 * k + j]);
        let price = 90 - sum(k in n / 10, region[k]) / n;
        player firm[i in n] chooses q[i] maximize (price - sin(i)) * q[i] - max(q[i], 3 * q[i] - 60);
    }

    /// A norm of everyone's choice.
    pub model SharedNorm {
        size n;
        var q[n];
        player firm[i in n] chooses q[i] minimize (q[i] - 3 - sin(i))^2 / 2 + abs(q[i] - 3) + norm(j in n, q[j]);
    }
}
