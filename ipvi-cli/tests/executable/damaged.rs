//! Files that are damaged, cut short or too large.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::mps::BOWL;
use crate::nl::{binary_disc, disc, header, mixed};
use crate::{Folder, assert_refused, gzip, solve};

#[test]
fn a_header_that_claims_billions() {
    assert_refused(&solve("big.nl", header([2, 4_000_000_000, 1, 0])), &["4000000000 rows"]);
    assert_refused(&solve("big.nl", disc().replace("J1 2", "J1 2000000000")), &["2000000000"]);
}

#[test]
fn a_gzip_bomb() {
    let member = gzip(&vec![b' '; 1 << 20]);
    assert_refused(&solve("bomb.mps.gz", member.repeat(5000)), &["expand"]);
}

#[test]
fn a_file_cut_at_any_line() {
    let counted = disc().replace(" 0 0\n 0 0\n 1 0", " 2 2\n 0 0\n 1 0");
    for (name, text) in [("cut.nl", counted.as_str()), ("cut.qps", BOWL), ("cut.lp", crate::lp::BOWL)] {
        assert_eq!(solve(name, text)["status"], "solved");
        for (end, _) in text.trim_end().match_indices('\n') {
            assert_refused(&solve(name, &text[..=end]), &[name]);
        }
    }
    assert_refused(&solve("cut.qps.gz", &gzip(BOWL.as_bytes())[..40]), &["cut short"]);
}

fn mutate(bytes: &mut Vec<u8>, rng: &mut ChaCha8Rng) {
    const WORDS: [&str; 12] =
        ["-1", "0", "7", "1e308", "-1e308", "inf", "nan", "4294967296", "\n", " ", "é", "o54\n"];
    let at = rng.random_range(0..bytes.len());
    let end = (at + rng.random_range(1..12)).min(bytes.len() - 1).max(at);
    match rng.random_range(0..6) {
        0 => bytes[at] = rng.random(),
        1 => drop(bytes.drain(at..end)),
        2 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
        _ => {
            let digit = bytes[at..].iter().position(u8::is_ascii_digit).map_or(at, |offset| at + offset);
            bytes.splice(digit..=digit, WORDS[rng.random_range(0..WORDS.len())].bytes());
        }
    }
}

#[test]
fn mutated_files_never_crash() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for (name, original) in [
        ("m.qps", BOWL.into()),
        ("m.lp", crate::lp::BOWL.into()),
        ("m.nl", disc().into_bytes()),
        ("m.nl", binary_disc()),
        ("m.nl", mixed().into_bytes()),
    ] {
        let mut statuses = std::collections::BTreeSet::new();
        for _ in 0..400 {
            let mut bytes: Vec<u8> = original.clone();
            (0..rng.random_range(1..3)).for_each(|_| mutate(&mut bytes, &mut rng));
            // `json` fails on any exit code that is not one of the three.
            statuses.insert(Folder::with(name, bytes).json(&[name])["status"].to_string());
        }
        assert!(statuses.contains("\"solved\"") && statuses.contains("\"refused\""), "{statuses:?}");
    }
}
