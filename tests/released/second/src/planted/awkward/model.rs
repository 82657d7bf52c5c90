//! One statement of the problem, with an objective and with players.

macro_rules! model {
    ($name:ident, $($goal:tt)*) => {
        ipvi::vi! {
            pub(super) model $name {
                size n;
                size terms;
                size sites;
                size rows;
                size players;
                param scale[n];
                param shift[n];
                param lower[n];
                param upper[n];
                param from[n];
                param cost[n];
                param skew[n, n];
                set owned[players] in n;
                index shape[terms] in 6;
                param weight[terms];
                param slope[terms, n];
                param constant[terms];
                param pull[sites];
                index axis[sites] in n;
                index other_axis[sites] in n;
                param site[sites, 2];
                param row[rows, n];
                param least[rows];
                param most[rows];
                var z[j in n] in lower[j]..=upper[j], start from[j];
                let x[j in n] = z[j] / scale[j] - shift[j];
                let u[k in terms] = sum(j in n, slope[k, j] * x[j]) + constant[k];
                let total = sum(j in n, cost[j] * x[j])
                    + sum(k in terms if shape[k] == 0, -weight[k] * ln(u[k]))
                    + sum(k in terms if shape[k] == 1, weight[k] * (1 / u[k] - ln(u[k])))
                    + sum(k in terms if shape[k] == 2, weight[k] * u[k] * ln(u[k]))
                    + sum(k in terms if shape[k] == 3, -weight[k] * sqrt(u[k]))
                    + sum(k in terms if shape[k] == 4, weight[k] / 2 * u[k]^2)
                    + sum(k in terms if shape[k] == 5, weight[k] * sqrt(u[k]^2))
                    + sum(s in sites, pull[s] * hypot(x[axis[s]] - site[s, 0], x[other_axis[s]] - site[s, 1]));
                $($goal)*
                constraint limit[i in rows]: least[i] <= sum(j in n, row[i, j] * x[j]) <= most[i];
            }
        }
    };
}

model!(Program, minimize total;);
model!(Game, player agent[p in players] chooses z[j in owned[p]] minimize total + sum(i in owned[p], j in n, skew[i, j] * x[i] * x[j]););
