//! The first release's examples, manual snippets and stored files, which must keep working. Do not edit them.

pub mod cases;
pub mod measure;
pub mod planted;

/// That manual, whose code is compiled and run with the tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../manual/readme.md")]
    struct Readme;
    #[doc = include_str!("../manual/tutorial.md")]
    struct Tutorial;
    #[doc = include_str!("../manual/language.md")]
    struct Language;
    #[doc = include_str!("../manual/options-and-errors.md")]
    struct OptionsAndErrors;
    #[doc = include_str!("../manual/repeated-solves.md")]
    struct RepeatedSolves;
}
