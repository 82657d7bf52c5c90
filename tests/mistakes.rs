//! Each mistake gives one message, at the token that caused it.

#[test]
fn mistakes_are_caught_by_the_compiler() {
    trybuild::TestCases::new().compile_fail("tests/mistakes/*.rs");
}
