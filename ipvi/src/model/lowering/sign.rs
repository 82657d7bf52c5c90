//! Signs, and which way a function of one argument goes and curves.

use crate::Real;
use crate::model::graph::Graph;
use crate::model::term::Trend;

/// The signs that a number may have besides 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Sign {
    negative: bool,
    positive: bool,
}

impl Sign {
    pub const ZERO: Self = Self { negative: false, positive: false };
    pub const POSITIVE: Self = Self { negative: false, positive: true };
    pub const NEGATIVE: Self = Self { negative: true, positive: false };
    pub const ANY: Self = Self { negative: true, positive: true };

    pub fn of<T: Real>(value: T) -> Self {
        if value.is_nan() {
            Self::ANY
        } else {
            Self { negative: value < T::zero(), positive: value > T::zero() }
        }
    }

    pub fn or(self, other: Self) -> Self {
        Self { negative: self.negative | other.negative, positive: self.positive | other.positive }
    }

    pub fn negated(self) -> Self {
        Self { negative: self.positive, positive: self.negative }
    }

    pub fn times(self, other: Self) -> Self {
        let by = |may: bool, sign: Self| if may { sign } else { Self::ZERO };
        by(other.positive, self).or(by(other.negative, self.negated()))
    }

    /// Of the larger of two numbers.
    pub fn larger(self, other: Self) -> Self {
        Self { negative: self.negative & other.negative, positive: self.positive | other.positive }
    }

    /// Whether it has no sign that `other` lacks.
    pub fn is_within(self, other: Self) -> bool {
        self.or(other) == other
    }
}

/// The sign of a call whose one varying `argument` has this `sign`.
pub(super) fn sign_of_call<T: Real>(graph: &mut Graph<T>, call: u32, argument: u32, sign: Sign) -> Sign {
    if graph.trend_of(call) == Trend::Unknown {
        return Sign::ANY;
    }
    // Between these it is monotone, or outside its domain.
    let (far, near) = (T::max_value().sqrt(), T::of(0.5));
    let samples = [-far, -near, T::zero(), near, far].into_iter().filter(|&at| Sign::of(at).is_within(sign));
    let values = samples.map(|at| graph.probe(call, argument, at)[0]).filter(|value| !value.is_nan());
    values.map(Sign::of).fold(Sign::ZERO, Sign::or)
}

/// The signs of such a call's slope and of its curvature.
pub(super) fn trend_of_call<T: Real>(
    graph: &mut Graph<T>,
    call: u32,
    argument: u32,
    sign: Sign,
) -> [Sign; 2] {
    let is_defined_below = !graph.probe(call, argument, T::of(-0.5))[0].is_nan();
    let side = match graph.trend_of(call) {
        Trend::Everywhere => 1.0,
        Trend::OnEachSide if sign.is_within(Sign::POSITIVE) || !is_defined_below => 1.0,
        Trend::OnEachSide if sign == Sign::NEGATIVE => -1.0,
        _ => return [Sign::ANY; 2],
    };
    let [near, far] = [0.5, 2.0].map(|at| graph.probe(call, argument, T::of(side * at))[1]);
    [Sign::of(near).or(Sign::of(far)), Sign::of((far - near) * T::of(side))]
}
