//! The models of the [known](super::known) cases.

use ipvi::vi;

vi! {
    /// The default start lies on the kink. With a weight of 4 or more, so does the solution.
    pub model Tie {
        param weight;
        var x >= 0;
        var y >= 0;
        minimize weight * sqrt((x - y)^2) + (x - 5)^2 + (y - 1)^2;
    }

    /// The shortest tree with two junctions between a rectangle's corners. They start in one place.
    pub model Tree {
        param width;
        param height;
        var x[2] >= 0;
        var y[2] >= 0;
        minimize hypot(x[0] - x[1], y[0] - y[1])
            + sum(side in 2, corner in 2, hypot(x[side] - side * width, y[side] - corner * height));
    }

    pub model Shares {
        param weight;
        param from[3];
        var x[i in 3], start from[i];
        maximize weight * (sum(i in 3, ln(x[i])) + ln(1 - x[0] - x[1] - x[2]));
    }

    pub model BesidePole {
        param pole;
        param from;
        var x >= pole, start from;
        maximize ln(x - pole) - x / 100;
    }

    pub model Penalized {
        param penalty;
        param entropy;
        var x >= 0;
        var y >= 0;
        minimize penalty * (x + y - 2)^2 + entropy * (x * ln(x) + y * ln(y / 3));
    }

    /// The weighted distances to three sites, started on the first.
    pub model Depot {
        param shift;
        param smoothing;
        param weight[3];
        param site[3, 2] = [[0, 0], [4, 0], [1, 3]];
        var x, start shift;
        var y, start shift;
        minimize sum(k in 3, weight[k] * sqrt((x - shift - site[k, 0])^2 + (y - shift - site[k, 1])^2 + smoothing));
    }

    pub model Fermat {
        var x;
        var y;
        minimize hypot(x, y) + hypot(x - 4, y) + hypot(x - 1, y - 3);
    }

    pub model Valley {
        param penalty;
        var x, start 1;
        var y, start 1;
        minimize penalty * (x - y)^2 + (x - 5)^4 + (y - 3)^4;
    }

    /// Players who share a resource.
    pub model Commons {
        size n;
        var x[n] in 0..=1;
        let left = 1 - sum(i in n, x[i]);
        player user[i in n] chooses x[i] maximize ln(x[i]) + ln(left);
    }

    /// The derivative is finite outside the domain, and pushes away from it.
    pub model Subsistence {
        param least;
        var x >= 0;
        player consumer chooses x maximize ln(x - least) - x;
    }

    pub model Kelly {
        param weight;
        var x in -5..=5, start 0;
        player gambler chooses x maximize x + weight * (ln(1 + x) + ln(1 - x));
    }

    pub model Barrier {
        param weight;
        var x, start 0;
        maximize x + weight * (ln(1 + x) + ln(1 - x));
    }

    /// The start is the worst choice.
    pub model Hilltop {
        param power;
        var x in -1..=2, start 0;
        player climber chooses x minimize -x^power;
    }

    /// Convex along each axis.
    pub model Saddle {
        var x[2] in -1..=1, start 0;
        player rider chooses x[..] minimize x[0]^2 + x[1]^2 - 4 * x[0] * x[1];
    }

    /// At the start the derivative of the root is 0 · ∞.
    pub model Factory {
        var labour in 0..=1, start 0;
        var capital in 0..=1, start 0;
        maximize sqrt(labour * capital) - 0.1 * labour - 0.1 * capital;
    }

    pub model Bet {
        var stake >= 0;
        maximize 0.6 * ln(1 + 2 * stake) + 0.4 * ln(1 - 2 * stake);
    }

    /// With `side` = 1 it maximizes x inside a wedge, and with −1 it minimizes x beyond its tip.
    pub model Wedge {
        param side;
        param slope;
        var x >= 0;
        var y >= 0;
        maximize side * x;
        constraint apart: side * (x - y) <= side;
        constraint close: side * y <= side * slope * x;
    }

    pub model Doubling {
        size n;
        param growth;
        var x[n + 1] >= 0;
        minimize x[n];
        constraint first: x[0] == 1;
        constraint next[t in n]: x[t + 1] == growth * x[t];
    }

    pub model Savings {
        size n;
        param growth;
        var x[n + 1] >= 0;
        maximize x[n];
        constraint first: x[0] <= 1;
        constraint next[t in n]: x[t + 1] <= growth * x[t];
    }

    /// Only `plus - minus` is settled, and the wide range of `spare` lets both drift until the objective is lost.
    pub model Split {
        param range;
        var plus >= 0;
        var minus >= 0;
        var y >= 0.1;
        var spare in 0..=range;
        minimize 20 * plus - 20 * minus + 2 * plus^2 - 4 * plus * minus + 2 * minus^2
            + 2 * y + y^2 - 0.21 + spare / range;
        constraint gap: minus - plus == 0.5;
    }

    /// Demand exceeds the capacity at any price. The capacity is a row, which presolve makes a bound.
    pub model Shortage {
        param capacity;
        var quantity >= 0;
        var price >= 0;
        map quantity: 1 + quantity - price;
        map price: quantity - 2;
        constraint plant: quantity <= capacity;
    }

    /// The objective falls without end along x = y, whatever `w` does.
    pub model Bystander {
        param quartic;
        param exponential;
        var w;
        var x >= 0;
        var y >= 0;
        minimize quartic * (w^4 + w) + exponential * (exp(w) - 2 * w) + (x - y)^2 - 2 * x + y;
    }

    /// Cake eating with constant relative risk aversion. Marginal utility falls like a high power.
    pub model Cake {
        size n;
        param wealth;
        param aversion;
        var eaten[n] >= 0;
        var left[n] >= 0;
        maximize sum(t in n, 0.96^t * eaten[t]^(1 - aversion) / (1 - aversion));
        constraint first: left[0] + eaten[0] <= wealth;
        constraint next[t in 1..n]: left[t] + eaten[t] <= left[t - 1];
    }

    /// The gain is steady up to a wall, just beyond which the cost overflows.
    pub model Wall {
        param distance;
        var x >= 0;
        maximize x - exp(x - distance);
    }

    pub model WallAsConstraint {
        param distance;
        var x >= 0;
        var y in 0..=1;
        maximize x;
        constraint wall: exp(x - distance) <= y;
    }

    /// The top of a hill without curvature, beside a constraint that plays no part.
    pub model FlatTop {
        var x in -1..=1;
        var y in -1..=1;
        minimize -x^4 - y^4;
        constraint idle: x + y <= 3;
    }

    /// The bounds on the two smaller distances are not unique.
    pub model Midrange {
        param unit;
        param place[3] = [1, 2, 7];
        var x;
        minimize max(i in 3, abs(x - unit * place[i]));
    }

    /// The state reaches 0 in one step. Then every force is 0 to rounding, but the multipliers are not.
    pub model Deadbeat {
        param a[2, 2] = [[0.9, -0.3], [-0.9, -0.8]];
        param b[2] = [-0.2, 0.1];
        param from[2] = [19.0 / 99.0, -1.0 / 11.0];
        var u[2];
        var x[3, 2];
        minimize sum(t in 3, i in 2, x[t, i]^2) + sum(t in 2, u[t]^2);
        constraint first[i in 2]: x[0, i] == from[i];
        constraint last[i in 2]: x[2, i] == 0;
        constraint motion[t in 2, i in 2]: x[t + 1, i] == sum(j in 2, a[i, j] * x[t, j]) + b[i] * u[t];
    }

    pub model FarOut {
        param cost;
        var x >= 0;
        maximize ln(x) - cost * x;
    }

    /// A chain that has no curvature at the start, but for its last link.
    pub model Quartic {
        size n;
        var u[n] >= -1;
        minimize u[0]^4 + sum(i in 1..n, (u[i] - u[i - 1])^4) + (n + 1 - u[n - 1])^4;
    }

    /// The Jacobian vanishes at the solution.
    pub model Singular {
        param power;
        param lower;
        param root;
        var x >= lower;
        map x: (x - root)^power;
    }
}
