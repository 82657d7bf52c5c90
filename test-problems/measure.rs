//! Time and memory, for the benchmarks and the examples that report them.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// A batch is long enough for the clock, and short enough to fit a quiet moment of a shared machine.
const BATCH: Duration = Duration::from_micros(100);

/// The seconds that one call takes: the best of several batches, over about `budget` in all.
pub fn seconds<R>(budget: Duration, mut work: impl FnMut() -> R) -> f64 {
    let (started, mut calls, mut best) = (Instant::now(), 1u32, f64::INFINITY);
    loop {
        let batch = Instant::now();
        (0..calls).for_each(|_| drop(black_box(work())));
        let elapsed = batch.elapsed();
        best = best.min(elapsed.as_secs_f64() / f64::from(calls));
        if started.elapsed() >= budget {
            return best;
        }
        calls *= if elapsed < BATCH { 2 } else { 1 };
    }
}

/// The most memory that this process has held, in MB, where the system tells.
pub fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes: f64 = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kilobytes * 1024.0 / 1e6)
}
