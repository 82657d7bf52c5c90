//! Labels, tuples, sparse matrices and dependent ranges, and results by their labels.

use ipvi::nalgebra::{DMatrix, DVector};
use ipvi::nalgebra_sparse::CsrMatrix;
use ipvi::{ErrorKind, Solver, vi};
use ipvi_workspace::cases::assert_close;
use ipvi_workspace::cases::networks::Ring;

use crate::assert_fails;

vi! {
    pub model Water {
        labels town = ["Leeds", "York", "Hull"];
        tuples pipe in (town, town) = [("Leeds", "York"), ("York", "Hull"), ("Leeds", "Hull")];
        param limit[pipe] = [9, 9, 2];
        param need[town] = [0, 1, 4];
        var flow[(i, j) in pipe] in 0..=limit[i, j];
        let inflow[v in town] = sum((i, j) in pipe if j == v, flow[i, j]) - sum((i, j) in pipe if i == v, flow[i, j]);
        let spare = need["York"] - flow["Leeds", "York"];
        minimize sum((i, j) in pipe, flow[i, j]^2) / 2;
        constraint served[v in town if v != 0]: inflow[v] >= need[v];
    }

    /// Each firm sells in the markets that it can reach.
    model Reach {
        labels firm = ["North", "South"];
        labels market = ["a", "b", "c"];
        tuples route in (firm, market) = [("North", "a"), ("North", "b"), ("South", "b"), ("South", "c")];
        param demand[market] = [8, 9, 4];
        param capacity[firm] = [99, 99];
        var sold[(f, m) in route] >= 0;
        let price[m in market] = demand[m] - sum((f, k) in route if k == m, sold[f, k]);
        player seller[f in firm] chooses sold[f, ..]
            maximize sum(m in market if (f, m) in route, price[m] * sold[f, m]);
        constraint plant[f in firm] for seller[f]: sum((g, m) in route if g == f, sold[g, m]) <= capacity[f];
    }

    model Near {
        size n = 3;
        set near[n] in n = [[1, 2], [], [0]];
        var y[i in n, j in near[i]];
        let gap[i in n, j in 0..i] = i - j + y[0, 1];
        player agent[i in n if i != 1] chooses y[i, ..] minimize sum(j in near[i], (y[i, j] - 10 * i - j)^2);
    }

    model Linear {
        size n;
        sparse param m[n, n];
        param b[n];
        var x[n];
        let transposed[j in n] = sum(i in n, m[i, j] * x[i]);
        let shifted[i in n] = sum(j in n, (m[i, j] + 1) * x[j]);
        map x[i in n]: sum(j in n, m[i, j] * x[j]) - b[i];
    }

    model Douglas {
        param share[3] = [0.2, 0.3, 0.5];
        param price[3] = [1, 2, 4];
        var x[3] in 0..=100 * max(g in 3, price[g]), start min(g in 3, price[g]);
        let utility = prod(g in 3, x[g]^share[g]);
        maximize utility;
        constraint budget: sum(g in 3, price[g] * x[g]) <= 10;
    }
}

#[test]
fn results_go_by_position_and_by_label() {
    let solution = Water::<f64>::default().solve().unwrap();
    let flow = &solution.vars.flow;
    assert_close(
        &[flow[[0, 1]], flow[[1, 2]], flow[[0, 2]], solution.exprs.spare],
        &[3.0, 2.0, 2.0, -2.0],
        1e-8,
    );
    let point = solution.point();
    let found = [
        point.values_of("flow").unwrap().get(&["Leeds", "York"]),
        point.values_of("inflow").unwrap().get(&["Hull"]),
        point.duals_of("served").unwrap().get(&["Hull"]),
    ];
    assert_close(&found.map(Result::unwrap), &[3.0, 4.0, 5.0], 1e-8);
    assert_fails(
        point.values_of("flow").unwrap().get(&["York", "Leeds"]),
        ErrorKind::InvalidData,
        &["flow[York, Leeds]"],
    );
    assert_fails(point.values_of("flwo"), ErrorKind::InvalidData, &["flwo", "inflow"]);
    for text in [solution.to_string(), solution.report("Water")] {
        assert!(
            ["flow[Leeds, York]", "served[Hull]", "inflow[York]", "spare"]
                .iter()
                .all(|name| text.contains(name)),
            "{text}"
        );
    }
}

#[test]
fn errors_speak_in_labels() {
    let water = Water::<f64>::default;
    let towns = |names: [&str; 3]| Water { town: names.map(String::from).to_vec(), ..water() };
    assert_fails(
        Water { need: vec![0.0, 1.0, 40.0], ..water() }.solve(),
        ErrorKind::Infeasible,
        &["served[Hull]"],
    );
    let faults = [
        (towns(["Leeds", "York", "York"]), "`York` twice"),
        (towns(["Leeds", "Ely", "Hull"]), "no label `York`"),
        (Water { pipe: vec![(0, 1), (1, 2), (0, 1)], ..water() }, "(Leeds, York) twice"),
        (Water { pipe: vec![(1, 0), (1, 2), (0, 2)], ..water() }, "no member (Leeds, York)"),
        (Water { pipe: vec![(0, 1), (1, 3), (0, 2)], ..water() }, "3 is not in 0..3"),
        (Water { limit: vec![1.0, f64::NAN, 1.0], ..water() }, "limit[York, Hull]"),
        (Water { limit: vec![1.0, 1.0, -1.0], ..water() }, "flow[Leeds, Hull]"),
        (Water { limit: vec![1.0], ..water() }, "limit"),
    ];
    for (model, words) in faults {
        assert_fails(model.solve(), ErrorKind::InvalidData, &[words]);
    }
}

#[test]
fn players_own_slices_of_tuples() {
    let solution = Reach::<f64>::default().solve().unwrap();
    let sold = solution.point().values_of("sold").unwrap();
    assert_close(&sold.iter().map(|member| member.1).collect::<Vec<_>>(), &[4.0, 3.0, 3.0, 2.0], 1e-8);
    assert_close(&[solution.point().payoffs_of("seller").unwrap().get(&["North"]).unwrap()], &[25.0], 1e-7);
    let owners: Vec<_> = solution.point().constraints().map(|entry| entry.owner.unwrap()).collect();
    assert_eq!(owners, ["seller[North]", "seller[South]"]);
    assert!(
        [solution.to_string(), solution.report("")]
            .iter()
            .all(|text| text.matches("seller[South]").count() >= 2)
    );
}

#[test]
fn rates_cover_payoffs_lets_and_the_objective() {
    let mut solver = Solver::new(Reach::<f64>::default()).unwrap();
    let rates = solver.sensitivities().unwrap().forward("demand", &[1.0, 1.0, 0.0]).unwrap();
    // A monopolist earns d²/4 at the price d/2, and a duopolist d²/9 at d/3.
    assert_close(&rates.exprs.price, &[0.5, 1.0 / 3.0, 0.0], 1e-8);
    assert_close(&rates.players.seller, &[6.0, 2.0], 1e-7);
    let mut solver = Solver::new(Water::<f64>::default()).unwrap();
    let rates = solver.sensitivities().unwrap().forward("limit", &[0.0, 0.0, 1.0]).unwrap();
    assert_close(&[rates.objective, rates.vars.flow[[0, 1]], rates.exprs.spare], &[-3.0, -1.0, 1.0], 1e-7);
}

#[test]
fn ranges_may_depend_on_earlier_indices() {
    let solution = Near::<f64>::default().solve().unwrap();
    let y = &solution.vars.y;
    assert_eq!((y.iter().count(), solution.exprs.gap.iter().count()), (3, 3));
    assert_close(
        &[y[[0, 1]], y[[0, 2]], y[[2, 0]], solution.exprs.gap[[2, 0]]],
        &[1.0, 2.0, 20.0, 3.0],
        1e-8,
    );
    let missing = Near::<f64> { near: vec![vec![2], vec![], vec![0]], ..Near::default() };
    assert_fails(missing.solve(), ErrorKind::InvalidData, &["y[0, 1]"]);
}

#[test]
fn a_sparse_matrix_is_its_dense_self() {
    let (m, b) =
        (DMatrix::from_row_slice(3, 3, &[4.0, 0.0, 1.0, -1.0, 3.0, 0.0, 0.0, 0.0, 2.0]), [1.0, 2.0, 3.0]);
    let x = m.clone().lu().solve(&DVector::from_row_slice(&b)).unwrap();
    let mut solver = Solver::new(Linear::new(3, CsrMatrix::from(&m), b.to_vec())).unwrap();
    let solution = solver.solve().unwrap();
    assert_close(&solution.vars.x, x.as_slice(), 1e-9);
    assert_close(&solution.exprs.transposed, m.tr_mul(&x).as_slice(), 1e-8);
    assert_close(&solution.exprs.shifted, (m.add_scalar(1.0) * &x).as_slice(), 1e-8);
    // The last stored entry is m[2, 2], and x₂ = 3 / m[2, 2].
    let rates = solver.sensitivities().unwrap().forward("m", &[0.0, 0.0, 0.0, 0.0, 1.0]).unwrap();
    assert_close(&rates.vars.x[2..], &[-0.75], 1e-8);
    assert_fails(Linear::new(2, CsrMatrix::from(&m), vec![1.0; 2]).solve(), ErrorKind::InvalidData, &["`m`"]);
}

#[test]
fn four_ways_to_write_a_network_agree() {
    let ring = || Ring::new(500);
    let expected = ring().with_sets().solve().unwrap().vars.flow;
    let tuples = ring().with_tuples().solve().unwrap().vars.flow;
    assert_close(&ring().arcs.iter().map(|&(i, j)| tuples[[i, j]]).collect::<Vec<_>>(), &expected, 1e-7);
    assert_close(&ring().with_filters().solve().unwrap().vars.flow, &expected, 1e-7);
    assert_close(&ring().with_matrix().solve().unwrap().vars.flow, &expected, 1e-7);
}

#[test]
fn a_product_spends_fixed_shares() {
    assert_close(&Douglas::<f64>::default().solve().unwrap().vars.x, &[2.0, 1.5, 1.25], 1e-8);
}

#[test]
fn a_label_stays_text() {
    let town = ["Leeds", "York", "=1+1", "007", "<b>, \"x\"", "1-2"].map(String::from).to_vec();
    let solution = Water::<f64> { town, need: vec![0.0; 6], ..Water::default() }.solve().unwrap();
    let column = |name: &str, at: usize| {
        let mut bytes = Vec::new();
        solution.point().values_of(name).unwrap().write_csv(&mut bytes).unwrap();
        let lines = csv::ReaderBuilder::new().has_headers(false).from_reader(&bytes[..]).into_records();
        lines.map(|line| line.unwrap()[at].to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(column("inflow", 0), ["town", "Leeds", "York", "'=1+1", "'007", "<b>, \"x\"", "'1-2"]);
    assert_eq!(column("flow", 1), ["town_2", "York", "'=1+1", "'=1+1"]);
    assert_eq!(column("flow", 2)[1].parse(), Ok(solution.vars.flow[[0, 1]]));
    assert!(solution.report("").contains("&#60;b&#62;") && !solution.report("").contains("<b>,"));
}

vi! {
    model Spellings {
        size n;
        tuples arc in (n, n);
        tuples back in (n, n);
        var x[i in n, j in n if (i, j) in arc];
        var y[arc];
        let out[v in n] = sum(j in n if (v, j) in arc, x[v, j] + y[v, j]);
        map x[(i, j) in arc]: x[i, j] - j;
        map y[(i, j) in back]: y[i, j] - 1;
        map y[(i, j) in arc if !((i, j) in back)]: y[i, j];
    }

    model Shifted {
        labels town;
        param need[town];
        param next[v in town] = need[v + 1];
        var x;
        map x: x - next[0];
    }
}

#[test]
fn tuples_serve_as_filters_and_as_ranges_of_a_map() {
    // A box of this size could not be declared.
    let n = 20_000;
    let arc = (0..n).flat_map(|i| [(i, (i + 1) % n), (i, (i + 7) % n)]).collect();
    let out = Spellings::<f64>::new(n, arc, vec![(n - 1, 0)]).solve().unwrap().exprs.out;
    assert_close(&[out[0], out[10], out[n - 1]], &[8.0, 28.0, 7.0], 1e-8);
}

#[test]
fn a_default_that_fails_gives_its_reason() {
    let model = Shifted::<f64>::new(vec!["a".to_owned(), "b".to_owned()], vec![1.0, 2.0]);
    assert_fails(model.solve(), ErrorKind::InvalidData, &["`need[2]` is out of range", "`next = ...`"]);
    assert_eq!(Shifted { next: vec![5.0, 6.0], ..model }.solve().unwrap().vars.x, 5.0);
    let water: Water = serde_json::from_str(r#"{"town": ["Ely", "York", "Hull"]}"#).unwrap();
    assert_fails(water.solve(), ErrorKind::InvalidData, &["no label `Leeds`", "`pipe = ...`"]);
}
