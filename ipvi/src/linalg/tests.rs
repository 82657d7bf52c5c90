//! Factorizations under a budget.

use std::sync::mpsc::channel;
use std::time::Duration;

use faer::{Accum, Mat, Par};

use super::budget::{self, Budget};
use super::threads::{self, Threads};
use super::{Factors, Request, Source, detached, tiles};
use crate::ErrorKind;

const AMPLE: Option<Duration> = Some(Duration::from_secs(3600));
const STATIC: Request = Request { same_entries: false, pivot: false, pins_last: false, threads: 1 };
const PIVOTED: Request = Request { pivot: true, ..STATIC };

fn noise(at: usize) -> f64 {
    (1e4 * (at as f64 + 0.5).sin()).fract()
}

struct Entries {
    diagonal: Vec<f64>,
    entries: Vec<(usize, usize, f64)>,
}

impl Entries {
    /// Each unknown meets those at these `distances`.
    fn banded(order: usize, distances: &[usize]) -> Self {
        let pairs = (0..order).flat_map(|i| distances.iter().map(move |distance| (i, i + distance)));
        let entries = pairs.filter(|pair| pair.1 < order).flat_map(|(i, j)| [(i, j, -1.0), (j, i, -1.0)]);
        Self { diagonal: vec![2.0 * distances.len() as f64 + 1.0; order], entries: entries.collect() }
    }

    /// The largest error in solving for a known vector, or NaN.
    fn error(&self, factors: &mut Factors<f64>) -> f64 {
        let mut vector: Vec<f64> =
            self.diagonal.iter().enumerate().map(|(at, entry)| entry * noise(at)).collect();
        self.entries.iter().for_each(|&(row, column, value)| vector[row] += value * noise(column));
        factors.solve(&mut vector, false);
        vector.iter().enumerate().map(|(at, found)| (found - noise(at)).abs()).max_by(f64::total_cmp).unwrap()
    }
}

impl Source<f64> for Entries {
    fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }
    fn entry_count(&self) -> usize {
        self.entries.len()
    }
    fn variables(&self) -> usize {
        self.diagonal.len()
    }
    fn as_full(&self) -> Option<(&[f64], &[f64])> {
        None
    }
    fn for_each(&self, _: impl Fn(usize) -> bool, mut visit: impl FnMut(usize, usize, f64)) {
        self.entries.iter().for_each(|&(row, column, value)| visit(row, column, value));
    }
}

fn shortage() -> Option<ErrorKind> {
    budget::shortage().map(|error| error.kind())
}

#[test]
fn a_factorization_without_time_is_refused() {
    let dense: Vec<usize> = (1..60).collect();
    for mut matrix in
        [Entries::banded(60, &dense), Entries::banded(500, &[1]), Entries::banded(8000, &[1, 20, 400])]
    {
        let mut factors = Factors::default();
        // Before the analysis, and after it.
        for _ in 0..2 {
            matrix.entries.iter_mut().for_each(|entry| entry.2 /= 2.0);
            let late = Budget::open(Some(Duration::ZERO), None);
            factors.factor(&matrix, STATIC);
            assert!(factors.is_refused() && matrix.error(&mut factors).is_nan());
            assert_eq!(shortage(), Some(ErrorKind::TimeLimit));
            drop(late);

            let _ample = Budget::open(AMPLE, None);
            factors.factor(&matrix, Request { same_entries: true, ..STATIC });
            assert!(matrix.error(&mut factors) < 1e-12);
        }
    }
}

#[test]
fn lu_by_panels_solves_the_system() {
    let order = 1300;
    let entries = (0..order * order).map(|at| (at / order, at % order, noise(at))).collect();
    let (matrix, mut factors) = (Entries { diagonal: vec![0.0; order], entries }, Factors::default());
    let _budget = Budget::open(AMPLE, None);
    factors.factor(&matrix, PIVOTED);
    assert!(matrix.error(&mut factors) < 1e-8);
}

#[test]
fn a_product_in_pieces_is_whole_or_leaves_off() {
    let (order, depth) = (1501, 2000);
    let [left, right] = [0, 7].map(|shift| Mat::from_fn(order, depth, |i, j| noise(i * depth + j + shift)));
    let product = |time_limit: Option<Duration>| {
        let (_budget, mut target) = (Budget::open(time_limit, None), Mat::<f64>::ones(order, order));
        tiles::subtract_lower(target.as_mut(), Accum::Add, [left.as_ref(), right.as_ref()], Par::Seq);
        target
    };
    assert!((product(AMPLE) - product(None)).norm_max() < 1e-10);
    assert!(product(Some(Duration::ZERO)) == Mat::<f64>::ones(order, order));
}

#[test]
fn workers_see_the_deadline() {
    for (limit, expected) in [(Some(Duration::ZERO), true), (None, false)] {
        let (_budget, mut seen) = (Budget::open(limit, None), [!expected; 64]);
        Threads::default().run(2, |par| threads::for_each(par, &mut seen, |seen| *seen = budget::is_spent()));
        assert_eq!(seen, [expected; 64]);
    }
}

#[test]
fn a_call_that_outlasts_the_deadline_is_left_behind() {
    let (_budget, (_release, released)) =
        (Budget::open(Some(Duration::from_millis(20)), None), channel::<()>());
    assert!(detached::run(true, 0, move || released.recv_timeout(Duration::from_secs(60))).is_none());
    assert_eq!(shortage(), Some(ErrorKind::TimeLimit));
}

#[test]
fn rows_are_exchanged_only_where_there_is_room() {
    let (matrix, mut factors) = (Entries::banded(3000, &[1, 2]), Factors::default());
    // Too little for the estimate, then enough for all, then too little for the factors.
    for (limit, fits) in [(600_000, false), (10_000_000, true), (600_000, false)] {
        let _budget = Budget::open(None, Some(limit));
        factors.factor(&matrix, PIVOTED);
        assert_eq!((factors.can_pivot(), factors.pivoted(), shortage()), (fits, fits, None));
        assert!(matrix.error(&mut factors) < 1e-12);
    }
}
