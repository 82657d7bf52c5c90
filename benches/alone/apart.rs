//! Measuring a job in a process of its own, so that its memory is its own.

use std::process::Command;
use std::time::{Duration, Instant};

use ipvi_workspace::measure::peak_megabytes;

/// A name, and a function of a size.
pub type Job = (&'static str, fn(usize) -> usize);

const ONE_JOB: &str = "--one-job";
const RUNS: usize = 7;

pub struct Cost {
    time: Duration,
    pub megabytes: f64,
}

impl Cost {
    pub fn against(&self, name: &str, other: &Self) -> String {
        let ratio = self.time.div_duration_f64(other.time);
        format!("  {name:<28} {:>10.2?} {:>10.2?} {ratio:>7.2}×", self.time, other.time)
    }
}

/// If this process was started for one of the `jobs`, runs it, and prints its seconds and megabytes.
pub fn serve(jobs: &[Job]) -> Option<()> {
    let mut arguments = std::env::args().skip_while(|word| word != ONE_JOB).skip(1);
    let (name, size) = (arguments.next()?, arguments.next()?.parse().ok()?);
    let started = Instant::now();
    std::hint::black_box(jobs.iter().find(|job| job.0 == name)?.1(size));
    println!("{} {}", started.elapsed().as_secs_f64(), peak_megabytes().unwrap_or(f64::NAN));
    Some(())
}

fn run((name, size): (&str, usize)) -> Option<Cost> {
    let output =
        Command::new(std::env::current_exe().ok()?).args([ONE_JOB, name, &size.to_string()]).output().ok()?;
    let (seconds, megabytes) = std::str::from_utf8(&output.stdout).ok()?.trim().split_once(' ')?;
    Some(Cost { time: Duration::from_secs_f64(seconds.parse().ok()?), megabytes: megabytes.parse().ok()? })
}

/// Runs two jobs in turn, and keeps the quickest run of each.
pub fn best_of(jobs: [(&str, usize); 2]) -> [Cost; 2] {
    let both = || jobs.map(|job| run(job).expect("every benchmark has a solution"));
    let mut best = both();
    for _ in 1..RUNS {
        best.iter_mut()
            .zip(both())
            .filter(|(best, new)| new.time < best.time)
            .for_each(|(best, new)| *best = new);
    }
    best
}
