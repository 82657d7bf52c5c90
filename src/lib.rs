//! Problems with known answers, shared by the tests, the benchmarks and the `planted` example.

pub mod cases;
pub mod planted;
