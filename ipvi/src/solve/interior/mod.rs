//! Interior-point methods.
//!
//! `paper` is Ralph and Wright's appendix, and `predictor_corrector` the faster method that runs first.
//! Both move an `iterate` along a `direction`, which solves the `equations`, within a `neighbourhood`.

mod acceptance;
mod blur;
mod cones;
mod corrector;
mod damping;
mod direction;
mod equations;
mod homogeneous;
mod indicator;
mod iterate;
mod least_squares;
mod neighbourhood;
mod paper;
mod predictor_corrector;
mod progress;

pub(crate) use paper::Paper;
pub(crate) use predictor_corrector::PredictorCorrector;
pub(crate) use progress::Pause;
