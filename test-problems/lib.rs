//! Problems with known answers, shared by the tests, the benchmarks and some examples.

pub mod cases;
pub mod law;
pub mod measure;
pub mod planted;

/// The manual, whose code is compiled and run with the tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/tutorial.md")]
    struct Tutorial;
    #[doc = include_str!("../docs/language.md")]
    struct Language;
    #[doc = include_str!("../docs/options-and-errors.md")]
    struct OptionsAndErrors;
    #[doc = include_str!("../docs/repeated-solves.md")]
    struct RepeatedSolves;
}
