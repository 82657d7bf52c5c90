//! Maps that are not monotone, and starts that are good.

use ipvi::{DMatrix, ErrorKind, Method, Options, vi};
use ipvi_workspace::cases::{Hs43, Lcp, assert_close};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

vi! {
    /// Kojima and Shindo's problem.
    model Kojima {
        param from;
        var x[4] >= 0, start from;
        map x[0]: 3 * x[0]^2 + 2 * x[0] * x[1] + 2 * x[1]^2 + x[2] + 3 * x[3] - 6;
        map x[1]: 2 * x[0]^2 + x[0] + x[1]^2 + 10 * x[2] + 2 * x[3] - 2;
        map x[2]: 3 * x[0]^2 + x[0] * x[1] + 2 * x[1]^2 + 2 * x[2] + 9 * x[3] - 9;
        map x[3]: x[0]^2 + 3 * x[1]^2 + 2 * x[2] + 3 * x[3] - 3;
    }

    /// Billups' problem. At 0 the error has a local minimum.
    model Billups {
        var x >= 0, start 0;
        map x: (x - 1)^2 - 1.01;
    }

    /// Solved by 0, 1 and 3.
    model Three {
        param from;
        var x in 0..=3, start from;
        map x: 1 - x;
    }

    /// Every point of the budget line is optimal.
    model Tie {
        var x >= 0, start 0;
        var y >= 0, start 0.3;
        var z >= 0, start 0.7;
        maximize x + y + z;
        constraint budget: x + y + z <= 1;
    }

    model Boxed {
        size n;
        param m[n, n];
        param q[n];
        var x[n] in 0..=1;
        map x[i in n]: q[i] + sum(j in n, m[i, j] * x[j]);
    }

    /// Consumers with constant elasticities trade their endowments. The first good is the numeraire.
    model Traders {
        size goods;
        param elasticity[4] = [0.3, 0.6, 2, 4];
        param taste[4, goods];
        param owned[4, goods];
        var p[g in goods] in if g == 0 { 1 } else { 0 }..=if g == 0 { 1 } else { inf }, start 1;
        let spent[h in 4] = sum(g in goods, owned[h, g] * p[g]) / sum(g in goods, taste[h, g] * p[g]^(1 - elasticity[h]));
        map p[g in goods]: sum(h in 4, owned[h, g] - taste[h, g] * spent[h] / p[g]^elasticity[h]);
    }
}

#[test]
fn a_map_that_is_not_monotone_is_solved_from_any_start() {
    for from in [0.0, 0.1, 1.0, 10.0, 100.0] {
        let x = Kojima::<f64>::new(from).solve().unwrap().vars.x;
        assert_close(
            &x,
            &if x[2] > 1.0 { [1.0, 0.0, 3.0, 0.0] } else { [1.5f64.sqrt(), 0.0, 0.0, 0.5] },
            1e-6,
        );
    }
    assert_close(&[Billups::<f64>::default().solve().unwrap().vars.x], &[1.0 + 1.01f64.sqrt()], 1e-9);
}

#[test]
fn the_start_chooses_among_solutions() {
    for (from, expected, most) in
        [(0.0, 0.0, 0), (1.0, 1.0, 0), (3.0, 3.0, 0), (1.01, 1.0, 2), (2.99, 3.0, 2), (0.01, 0.0, 2)]
    {
        let solution = Three::<f64>::new(from).solve().unwrap();
        assert!(
            (solution.vars.x - expected).abs() < 1e-9 && solution.iterations <= most,
            "{from}: {solution}"
        );
    }
    let tie = Tie::<f64>::default().solve().unwrap();
    assert_eq!((tie.iterations, tie.point().values()), (0, &[0.0, 0.3, 0.7][..]));
    assert_close(&[tie.duals.budget], &[1.0], 1e-9);
}

#[test]
fn any_linear_map_on_a_box_is_solved() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for n in (3..40).step_by(2) {
        let mut draw = |rows: usize, columns: usize| {
            DMatrix::from_fn(rows, columns, |_, _| random.random_range(-1.0..1.0))
        };
        let (m, q) = (draw(n, n), draw(n, 1));
        let x = Boxed::<f64>::new(n, m.clone(), q.as_slice().to_vec()).solve().unwrap().vars.x;
        let map = m * DMatrix::from_column_slice(n, 1, &x) + q;
        assert_close(
            &x,
            &x.iter().zip(&map).map(|(x, map)| (x - map).clamp(0.0, 1.0)).collect::<Vec<_>>(),
            1e-8,
        );
    }
}

#[test]
fn markets_clear_in_exchange_economies() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for goods in [2, 3, 5, 10, 30, 100, 2500] {
        let mut draw = || DMatrix::from_fn(4, goods, |_, _| random.random_range(0.1..1.0f64).powi(3));
        let model = Traders::<f64>::new(goods, draw(), draw());
        let p = model.solve().unwrap().vars.p;
        let demand = |h: usize| {
            let (taste, power) = (model.taste.row(h), model.elasticity[h]);
            let income: f64 = (0..goods).map(|g| model.owned[(h, g)] * p[g]).sum();
            let index: f64 = (0..goods).map(|g| taste[g] * p[g].powf(1.0 - power)).sum();
            (0..goods).map(|g| taste[g] * income / index / p[g].powf(power)).collect::<Vec<_>>()
        };
        let demands = [0, 1, 2, 3].map(demand);
        let total: Vec<f64> = (0..goods).map(|g| demands.iter().map(|demand| demand[g]).sum()).collect();
        assert_close(&total, model.owned.row_sum().as_slice(), 1e-6);
    }
}

#[test]
fn the_method_works_alone_on_monotone_problems() {
    let options = Options::default().method(Method::Semismooth);
    assert_close(
        &Hs43::<f64>::default().solve_with(&options).unwrap().vars.all(),
        &[0.0, 1.0, 2.0, -1.0],
        1e-8,
    );
    assert_close(&Lcp::<f64>::default().solve_with(&options).unwrap().vars.x, &[2.8, 0.0, 0.8, 1.2], 1e-8);
}

#[test]
fn not_monotone_is_said_only_after_every_method() {
    let none = Lcp::<f64> { n: 1, m: DMatrix::from_element(1, 1, -1.0), q: vec![-1.0] };
    assert_eq!(none.solve().unwrap_err().kind(), ErrorKind::NotMonotone);
    assert_eq!(
        none.solve_with(&Options::default().iteration_limit(5)).unwrap_err().kind(),
        ErrorKind::IterationLimit
    );
}
