//! Published answers.

/// The outputs of the default [`Cournot`](super::Cournot) market.
pub const COURNOT5: [f64; 5] = [36.93251082, 41.81814166, 43.70657852, 42.65923974, 39.17895252];
/// The solution of [`Nash10`](super::Nash10).
pub const NASH10: [f64; 10] = [
    7.441546697,
    4.097810447,
    2.590643747,
    0.935385768,
    17.948952342,
    4.097810447,
    1.304725758,
    5.590082544,
    3.222179454,
    1.677094317,
];
/// The solution of [`Hs43`](super::Hs43).
pub const HS43: [f64; 4] = [0.0, 1.0, 2.0, -1.0];
