//! Models from applications, each of which needs one of the default method's safeguards.

use ipvi::vi;
use ipvi_workspace::cases::assert_close;

vi! {
    /// A soap film over a hill. Its tension saturates, so a step far too long leaves small residuals.
    model Film {
        size n;
        let hill[i in n + 1, j in n + 1] = 0.5 - 8 * ((i / n - 0.5)^2 + (j / n - 0.5)^2);
        var u[i in n + 1, j in n + 1 if i % n > 0 && j % n > 0] >= hill[i, j];
        minimize sum(i in 1..=n, j in 1..=n, sqrt(1 / n^2 + (u[i, j] - u[i - 1, j])^2 + (u[i, j] - u[i, j - 1])^2));
    }

    /// A hanging chain, whose constraints have no gradient at the start.
    model Chain {
        size n;
        var x[i in n + 1] in if i == n { 1 } else if i == 0 { 0 } else { -inf }..=if i == 0 { 0 } else if i == n { 1 } else { inf };
        var y[n + 1];
        minimize sum(i in n + 1, y[i]);
        constraint link[i in n]: (x[i + 1] - x[i])^2 + (y[i + 1] - y[i])^2 <= (2 / n)^2;
        constraint hook[i in n + 1 if i % n == 0]: y[i] == 0;
    }

    /// Transport with an entropy term. Its smallest flows are below 1e-20.
    model Blurred {
        size n;
        var x[n, n] >= 0;
        minimize sum(i in n, j in n, ((i - j) / n)^2 * x[i, j] + 0.02 * x[i, j] * ln(x[i, j]));
        constraint from[i in n]: sum(j in n, x[i, j]) == 1 / n;
        constraint to[j in n]: sum(i in n, x[i, j]) == 2 * (j + 1) / (n * (n + 1));
    }

    /// A controller, whose multipliers are far larger than its map.
    model Parking {
        size n = 20;
        var place[n];
        var speed[n] in -2..=2;
        var push[n] in -1..=1;
        minimize sum(t in n, place[t]^2 + 0.1 * speed[t]^2 + 0.01 * push[t]^2);
        constraint moves[t in n]: place[t] == if t == 0 { 10 } else { place[t - 1] + 0.1 * speed[t - 1] };
        constraint speeds[t in n]: speed[t] == if t == 0 { 0 } else { speed[t - 1] + 0.1 * push[t - 1] };
    }

    /// Traffic on a ring, with a dead end off every node. No flow can enter one, so there is no interior.
    model Ring {
        size n;
        param trips;
        var clockwise[n] >= 0;
        var back[n] >= 0;
        var dead_end[n] >= 0;
        map clockwise[i in n]: 1 + 0.15 * (clockwise[i] / 1000)^4;
        map back[i in n]: 1 + 0.15 * (back[i] / 1000)^4;
        map dead_end[i in n]: 1 + 0.15 * (dead_end[i] / 1000)^4;
        constraint node[i in n]:
            clockwise[i] + back[i] + dead_end[i] - clockwise[(i + n - 1) % n] - back[(i + 1) % n]
                == if i == 0 { trips } else if i == 3 { -trips } else { 0 };
        constraint end[i in n]: dead_end[i] == 0;
    }

    /// A loaded rod that nothing holds.
    model Adrift {
        size n;
        var x[n];
        minimize sum(i in 1..n, (x[i] - x[i - 1])^2) - x[2];
    }
}

#[test]
fn a_film_is_in_balance_wherever_it_leaves_the_hill() {
    for n in [10, 60] {
        let solution = Film::<f64>::new(n).solve().unwrap();
        let u = &solution.vars.u;
        let pull = |i: usize, j: usize| {
            let (down, across) = (u[(i, j)] - u[(i - 1, j)], u[(i, j)] - u[(i, j - 1)]);
            let length = down.hypot(across).hypot(1.0 / n as f64);
            (down / length, across / length)
        };
        for (i, j) in (1..n).flat_map(|i| (1..n).map(move |j| (i, j))) {
            let force = pull(i, j).0 + pull(i, j).1 - pull(i + 1, j).0 - pull(i, j + 1).1;
            assert!(force.min(u[(i, j)] - solution.exprs.hill[(i, j)]).abs() < 1e-8);
        }
        assert!(solution.iterations <= 40, "{}", solution.iterations);
    }
}

#[test]
fn a_chain_hangs_with_slopes_that_rise_evenly() {
    for n in [30, 50, 100] {
        let solution = Chain::<f64>::new(n).solve().unwrap();
        let (x, y) = (&solution.vars.x, &solution.vars.y);
        let links: Vec<_> = (0..n).map(|i| (x[i + 1] - x[i], y[i + 1] - y[i])).collect();
        let first = links[0].1 / links[0].0;
        for (i, (run, rise)) in links.into_iter().enumerate() {
            assert_close(
                &[run.hypot(rise) * n as f64, rise / run],
                &[2.0, first * (1.0 - 2.0 * i as f64 / (n - 1) as f64)],
                1e-5,
            );
        }
        assert!(first < 0.0 && solution.iterations <= 40, "{}", solution.iterations);
    }
}

#[test]
fn blurred_transport_matches_sinkhorns_iteration() {
    let n = 60;
    let mut plan =
        ipvi::DMatrix::from_fn(n, n, |i, j| (-((i as f64 - j as f64) / n as f64).powi(2) / 0.02).exp());
    for _ in 0..2000 {
        plan.row_iter_mut().for_each(|mut row| row /= row.sum() * n as f64);
        for (j, mut column) in plan.column_iter_mut().enumerate() {
            column *= 2.0 * (j + 1) as f64 / (n * (n + 1)) as f64 / column.sum();
        }
    }
    assert_close(Blurred::<f64>::new(n).solve().unwrap().vars.x.as_slice(), plan.as_slice(), 1e-10);
}

#[test]
fn a_controller_in_f32_brakes_in_full() {
    let speed = Parking::<f32>::default().solve().unwrap().vars.speed;
    assert_close(&speed[..15], &(0..15).map(|t| -0.1 * f64::from(t)).collect::<Vec<_>>(), 1e-3);
}

#[test]
fn a_long_rod_that_nothing_holds_has_no_solution() {
    assert_eq!(Adrift::<f64>::new(1000).solve().unwrap_err().kind(), ipvi::ErrorKind::Unbounded);
}

#[test]
fn both_ways_round_a_ring_take_as_long_unless_one_is_unused() {
    for (n, trips) in [(10, 5e3), (100, 1e4), (300, 5e4), (3000, 1e3), (5000, 1e5)] {
        let vars = Ring::<f64>::new(n, trips).solve().unwrap().vars;
        let (short, long) = (vars.clockwise[0], vars.back[0]);
        let time = |links: usize, flow: f64| links as f64 * (1.0 + 0.15 * (flow / 1000.0).powi(4));
        let gap = time(n - 3, long) / time(3, short) - 1.0;
        assert_close(&[(short + long) / trips, gap.min(long / trips)], &[1.0, 0.0], 1e-7);
    }
}

/// Everyone drives to the town opposite, half of them each way. The flows are far larger than the first guess of 1.
#[test]
fn a_large_demand_on_a_network_costs_no_iterations() {
    vi! {
        model Ring {
            param trips;
            var x[o in 12, town in 12, way in 2] >= 0;
            let flow[town in 12, way in 2] = sum(o in 12, x[o, town, way]);
            map x[o in 12, town in 12, way in 2]: 1 + 0.15 * (flow[town, way] / (2 * trips))^4;
            constraint balance[o in 12, town in 12]:
                x[o, town, 0] + x[o, town, 1] - x[o, (town + 11) % 12, 0] - x[o, (town + 1) % 12, 1]
                    == if town == o { trips } else if town == (o + 6) % 12 { -trips } else { 0 };
        }
    }
    for trips in [1e3, 1e4, 1e5] {
        let solution = Ring::<f64>::new(trips).solve().unwrap();
        assert_close(solution.exprs.flow.as_flattened(), &[3.0 * trips; 24], 1e-8 * trips);
        assert!(solution.iterations <= 5, "{}", solution.iterations);
    }
}
