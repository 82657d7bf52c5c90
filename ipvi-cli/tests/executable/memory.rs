//! Factorizations that do not fit.

use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::Folder;

/// Springs between random pairs, whose factors fill in any order.
fn tangle(count: usize) -> Folder {
    let (mut rng, mut text) = (ChaCha8Rng::seed_from_u64(1), "min\n x0 + [\n".to_owned());
    for at in 0..count {
        writeln!(text, "+ 20 x{at} ^ 2").unwrap();
        (0..3).for_each(|_| writeln!(text, "- x{at} * x{}", rng.random_range(0..count)).unwrap());
    }
    Folder::with("a.lp", text + "] / 2\nbounds\n x0 free\nend\n")
}

#[test]
fn a_limit_that_is_too_low_says_what_would_do() {
    let folder = tangle(1000);
    let refused = folder.json(&["a.lp", "--memory-limit", "100kB"]);
    assert_eq!(refused["status"], "out_of_memory");
    let needed: f64 =
        refused["message"].as_str().unwrap().split(' ').find_map(|word| word.parse().ok()).unwrap();
    assert_eq!(
        folder.json(&["a.lp", &format!("memory_limit={}MB", needed - 0.01)])["status"],
        "out_of_memory"
    );
    assert_eq!(folder.json(&["a.lp", &format!("memory_limit={}MB", needed + 0.01)])["status"], "solved");
}

#[cfg(target_os = "linux")]
fn under_ulimit(folder: &Folder, kibibytes: usize, threads: usize) -> serde_json::Value {
    let script = format!(r#"ulimit -v {kibibytes} && exec "$0" a.lp --json --threads {threads}"#);
    let output = std::process::Command::new("sh")
        .args(["-c", &script, env!("CARGO_BIN_EXE_ipvi")])
        .current_dir(&folder.0)
        .output()
        .unwrap();
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{kibibytes} {threads} {output:?}"))
}

#[cfg(target_os = "linux")]
#[test]
fn the_systems_refusal_is_an_error_too() {
    let result = under_ulimit(&tangle(16_000), 200_000, 1);
    assert_eq!(result["status"], "out_of_memory");
    assert!(result["message"].as_str().unwrap().contains("MB, but the system"), "{result}");
}

#[cfg(target_os = "linux")]
#[test]
fn room_for_the_factors_but_not_for_their_threads() {
    let folder = tangle(3000);
    for (threads, limit) in
        [1, 2].into_iter().flat_map(|threads| (6..56).step_by(3).map(move |limit| (threads, limit)))
    {
        let status = &under_ulimit(&folder, limit * 10_000, threads)["status"];
        assert!(status == "out_of_memory" || status == "solved", "{status}");
    }
}
