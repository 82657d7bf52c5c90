//! The modelling language. Clippy checks these expansions under its pedantic lints.

#![deny(clippy::pedantic)]

use ipvi::{Array, Number, vi};
use ipvi_workspace::cases::assert_close;

const RATE: f64 = 0.25;
const PERIODS: usize = 3;

fn utility<N: Number>(amount: N, weight: N) -> N {
    weight * amount.ln()
}

vi! {
    model Arithmetic {
        size n = 3;
        var x;
        let power = 2^3^2;
        let sign = -2^2;
        let half = 1 / 2;
        let counted = sum(i in 1..=n, i) / n;
        let nested = sum(i in n, j in 0..i if (i + j) % 2 == 1, 10 * i + j);
        let methods = x.powi(2) + (x + 1).ln() + x.sqrt();
        let data = abs(-3) + min(n, 2) + max(0.5, RATE) + PERIODS + cos(pi);
        map x: x - 4;
    }

    /// Each node of a binary tree is one deeper than its parent.
    model Tree {
        var depth[8];
        let odd = sum(i in 8 if i & 1 == 1 && i < 7 || i == 0, depth[1 << i.min(1) | 4]);
        map depth[i in 8]: depth[i] - if i > 0 { depth[i >> 1] + f64::sqrt(1) } else { 0 };
    }

    /// Price takers, and a price that clears their market.
    model Exchange {
        size buyers;
        param taste[buyers];
        param stock = 6;
        var amount[buyers] >= 0;
        var price >= 0;
        player buyer[i in buyers] chooses amount[i] maximize utility(amount[i], taste[i]) - price * amount[i];
        map price: stock - sum(i in buyers, amount[i]);
    }

    model Plants {
        var output[2, 2] >= 0;
        var effort[2];
        let total[m in 2] = sum(f in 2, output[f, m]);
        player firm[f in 2] chooses output[f, m in 2], effort[f]
            maximize sum(m in 2, (6 * (m + 1) - total[m]) * output[f, m]) - (effort[f] - f)^2;
    }

    model Network {
        size nodes;
        size arcs;
        index tail[arcs] in nodes;
        index head[arcs] in nodes;
        set leaving[nodes] in arcs;
        param supply[nodes];
        var flow[arcs] >= 0;
        minimize sum(a in arcs, flow[a]^2 / 2);
        constraint balance[v in nodes]: sum(a in leaving[v], flow[a]) - sum(a in arcs if head[a] == v, flow[a]) == supply[v];
        let drop[a in arcs] = supply[tail[a]] - supply[head[a]];
    }

    model Cube {
        size n;
        param target[n, 2, n];
        var x[n, 2, n];
        var y[i in 2, j in 2, k in 2, l in 2] <= i + j + k + l;
        minimize sum(i in n, j in 2, k in n, (x[i, j, k] - target[i, j, k])^2) - sum(i in 2, j in 2, k in 2, l in 2, y[i, j, k, l]);
    }

    model Band {
        param target[3] = [-5, 0.5, 5];
        var x[3];
        minimize sum(i in 3, (x[i] - target[i])^2) / 2;
        constraint band[i in 3]: -1 <= x[i] <= 2;
    }

    model Ordered {
        param target[PERIODS] = [3, 1, 5];
        var x[PERIODS];
        minimize sum(t in PERIODS, (x[t] - target[t])^2) / 2;
        constraint rising[t in 1..PERIODS]: x[t] >= x[t - 1];
    }

    model Names {
        size T = 2;
        param lambda = 2;
        param sum_cost[T] = [1, 3];
        param builder = 1;
        param θ = 0.5;
        var x[T];
        var λ >= 0;
        var r#type;
        let model = sum(t in T, sum_cost[t] * x[t]);
        let Ok = lambda * builder;
        map x[index in T]: x[index] - θ * sum_cost[index];
        map λ: λ - Ok;
        map r#type: r#type - 7;
    }

    /// Convex, though parts of each row look otherwise.
    model Valid {
        param sign = -1;
        var x >= 0.1;
        var y >= 0.1;
        minimize x + y;
        constraint root: sqrt(x) >= 1;
        constraint product: ln(x) + ln(y) >= ln(4);
        constraint flipped: sign * x^2 >= -100;
        constraint cancels: 2 * y^2 - y^2 <= 100;
        constraint mean: sqrt(x * y) >= 1;
        constraint ratio: x^2 / y <= 50;
        constraint scaled: x / 2 * sign^2 == y^1 / 2;
    }
}

#[test]
fn expressions_read_as_mathematics() {
    let found = Arithmetic::<f64>::default().solve().unwrap().exprs;
    let found = [found.power, found.sign, found.half, found.counted, found.nested, found.methods, found.data];
    assert_close(&found, &[512.0, -4.0, 0.5, 2.0, 31.0, 18.0 + 5f64.ln(), 7.5], 1e-12);
}

#[test]
fn indices_are_rust_expressions() {
    let solution = Tree::<f64>::default().solve().unwrap();
    assert_close(&solution.vars.depth, &[0.0, 1.0, 2.0, 2.0, 3.0, 3.0, 3.0, 3.0], 1e-9);
    assert_close(&[solution.exprs.odd], &[12.0], 1e-9);
}

#[test]
fn players_mix_with_a_market() {
    let solution = Exchange::new(2, vec![1.0, 2.0]).solve().unwrap();
    assert_close(&solution.vars.amount, &[2.0, 4.0], 1e-8);
    assert_close(&[solution.vars.price], &[0.5], 1e-9);
    assert_close(&solution.players.buyer, &[2f64.ln() - 1.0, 2.0 * 4f64.ln() - 2.0], 1e-8);
}

#[test]
fn a_player_chooses_several_variables() {
    let solution = Plants::<f64>::default().solve().unwrap();
    assert_close(solution.vars.output.as_flattened(), &[2.0, 4.0, 2.0, 4.0], 1e-9);
    assert_close(&solution.vars.effort, &[0.0, 1.0], 1e-9);
    assert_close(&solution.players.firm, &[20.0, 20.0], 1e-8);
}

#[test]
fn index_and_set_data() {
    let network = Network::new(
        3,
        3,
        vec![0, 1, 0],
        vec![1, 2, 2],
        vec![vec![0, 2], vec![1], vec![]],
        vec![3.0, 0.0, -3.0],
    );
    let solution = network.solve().unwrap();
    assert_close(&solution.vars.flow, &[1.0, 1.0, 2.0], 1e-9);
    assert_close(&solution.exprs.drop, &[3.0, 3.0, 6.0], 0.0);
}

#[test]
fn three_and_four_indices() {
    let target = Array::from_fn([3, 2, 3], |index| {
        index.iter().fold(0.0, |sum, &i| 10.0 * sum + f64::from(u8::try_from(i).unwrap()))
    });
    let solution = Cube::new(3, target).solve().unwrap();
    assert_close(
        &[solution.vars.x[[2, 1, 0]], solution.vars.x[[0, 1, 2]], solution.vars.y[[1, 0, 1, 1]]],
        &[210.0, 12.0, 3.0],
        1e-9,
    );
}

#[test]
fn a_two_sided_row_has_a_signed_multiplier() {
    let solution = Band::<f64>::default().solve().unwrap();
    assert_close(&solution.vars.x, &[-1.0, 0.5, 2.0], 1e-9);
    assert_close(&solution.duals.band, &[-4.0, 0.0, 3.0], 1e-9);
}

#[test]
fn a_family_that_starts_at_one_keeps_its_indices() {
    let solution = Ordered::<f64>::default().solve().unwrap();
    assert_close(&solution.vars.x[..], &[2.0, 2.0, 5.0], 1e-9);
    assert_close(&[solution.duals.rising[1], solution.duals.rising[2]], &[1.0, 0.0], 1e-9);
}

#[test]
fn names_do_not_clash_with_generated_code() {
    let solution = Names::<f32>::default().solve().unwrap();
    assert_close(
        &[solution.vars.x[1], solution.vars.λ, solution.vars.r#type, solution.exprs.model],
        &[1.5, 2.0, 7.0, 5.0],
        1e-5,
    );
}

#[test]
fn valid_models_are_not_refused() {
    assert_close(Valid::<f64>::default().solve().unwrap().point().values(), &[2.0, 2.0], 1e-8);
}
