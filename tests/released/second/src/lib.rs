//! The examples and manual snippets that the second release added or changed, which must keep working. Do not edit them.

pub mod planted;

/// That manual, whose code is compiled and run with the tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../manual/tutorial.md")]
    struct Tutorial;
    #[doc = include_str!("../manual/language.md")]
    struct Language;
}
