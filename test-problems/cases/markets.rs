//! The [known](super::known) cases from economics.

use ipvi::vi;

vi! {
    /// The budget's multiplier is a variable, and is tiny where the marginal utility is.
    pub model OwnBudget {
        param aversion;
        param wealth;
        var eaten >= 0, start wealth / 3;
        var income;
        player home chooses eaten maximize eaten^(1 - aversion) / (1 - aversion);
        constraint budget for home: eaten <= income;
        map income: income - wealth;
    }

    /// The same conditions, written out.
    pub model WrittenBudget {
        param aversion;
        param wealth;
        var eaten >= 0, start wealth / 3;
        var value >= 0;
        map eaten: value - eaten^(-aversion);
        map value: wealth - eaten;
    }

    /// A price under logit demand. Far beyond the best one, the profit underflows with all its derivatives.
    pub model Logit {
        param appeal;
        param cost;
        var price >= 0;
        maximize (price - cost) * exp(appeal - price) / (1 + exp(appeal - price));
    }

    /// The start has three goods at 0, where every derivative is 0 · ∞.
    pub model CobbDouglas {
        param weight;
        var x[i in 5] >= 0, start if i < 2 { 2.5 } else { 0 };
        maximize weight * prod(i in 5, x[i]^0.2);
        constraint budget: sum(i in 5, x[i]) <= 5;
    }

    /// Nash's product of three gains. Where all are 0, so are its slopes and its curvature.
    pub model Bargain {
        param fallback[3];
        var share[i in 3] >= fallback[i];
        maximize prod(i in 3, share[i] - fallback[i]);
        constraint pie: sum(i in 3, share[i] - fallback[i]) <= 30;
    }

    /// The even power mirrors the utility beyond 0, where a row and not a bound stops each good.
    pub model Complements {
        param price[4] = [25.98, 4.548, 0.3805, 13.59];
        param income = 52095;
        param taste[4] = [0.2896, 0.1152, 0.2662, 0.3289];
        var x[4];
        maximize sum(i in 4, taste[i] * x[i]^(-4))^(-1 / 4);
        constraint budget: sum(i in 4, price[i] * x[i]) <= income;
        constraint positive[i in 4]: x[i] >= 0;
    }

    /// With increasing returns the feasible set is convex, but the tangent at 0 rules it all out.
    pub model LeastCost {
        param output;
        var x[2] >= 0;
        minimize 44 * x[0] + 7.7 * x[1];
        constraint make: x[0]^0.78 * x[1]^1.22 >= output;
    }

    /// A firm with constant returns, which breaks even at a price of 2.99.
    pub model Idle {
        param price;
        var capital >= 0;
        var labour >= 0;
        maximize price * capital^0.3 * labour^0.7 - capital - 2 * labour;
    }

    /// Wages and income can reach 0 while tiny prices still promise a profit.
    pub model Activities {
        param endowment[2];
        param input[2, 2] = [[1, 2], [3, 1]];
        var price[2] >= 0, start 1;
        var wage[2] >= 0, start 1;
        var level[2] >= 0, start 1;
        var income >= 0, start 1;
        map level[j in 2]: sum(f in 2, input[j, f] * wage[f]) - price[j];
        map price[j in 2]: level[j] - 0.5 * income / price[j];
        map wage[f in 2]: endowment[f] - sum(j in 2, input[j, f] * level[j]);
        map income: income - sum(f in 2, wage[f] * endowment[f]);
    }

    /// No price is fixed, so prices and incomes can shrink together until any error in them looks small.
    pub model NoNumeraire {
        param supply[2];
        param share[2, 2] = [[0.3, 0.7], [0.6, 0.4]];
        var price[2] >= 0, start 1;
        var income[2], start 1;
        map price[g in 2]: supply[g] - sum(h in 2, share[h, g] * income[h]) / price[g];
        map income[h in 2]: income[h] - supply[h] * price[h];
    }
}
