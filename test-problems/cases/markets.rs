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
