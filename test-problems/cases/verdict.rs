//! Models on which a verdict is apt to be wrong, dear or unhelpful.

use std::cell::Cell;

use ipvi::{Number, vi};

thread_local! {
    static SINES: Cell<usize> = const { Cell::new(0) };
}

fn counted_sine<N: Number>(angle: N) -> N {
    SINES.set(SINES.get() + 1);
    angle.sin()
}

vi! {
    /// A logistic fit to four days. Whatever the first is, the least objective is 0.40467051, at b = 4.6326964.
    pub model Dated {
        param first_day;
        param label[4] = [-1, -1, 1, 1];
        var a;
        var b;
        minimize sum(i in 4, ln(1 + exp(-label[i] * (a + b * (first_day + i))))) + b^2 / 100;
    }

    /// A bell curve through five points. A plateau lies above the start.
    pub model Bell {
        param seen[5] = [0, 1, 4, 1, 0];
        var height, start 1;
        var middle, start 1.5;
        var width, start 2;
        minimize sum(i in 5, (height * exp(-((i - middle) / width)^2) - seen[i])^2);
    }

    /// Bounded below by 0, which it never reaches.
    pub model Reciprocal {
        var x >= 1;
        minimize 1 / x;
    }

    /// The same.
    pub model Fading {
        var u;
        minimize exp(u);
    }

    /// The positions cost nothing and their limits never bind, so they have no curvature of their own.
    pub model Glide {
        size steps = 40;
        var v[steps];
        var p[steps + 1], start 1;
        minimize sum(t in steps, (v[t] - 1)^2);
        constraint first: p[0] == 1;
        constraint motion[t in steps]: p[t + 1] == p[t] + v[t] / 10;
        nonconvex constraint limit[t in 1..=steps]: counted_sine(p[t]) <= 2;
    }

    /// The rows are −1 to −8 at the start.
    pub model Stairs {
        var x[8] >= 0, start 1;
        map x[i in 8]: x[i] - 2 - i;
    }
}

impl Glide {
    /// The result of `work`, and how often it has evaluated the model's functions or their derivatives.
    pub fn count_evaluations<R>(&self, work: impl FnOnce(&Self) -> R) -> (R, usize) {
        let before = SINES.get();
        (work(self), (SINES.get() - before).div_ceil(self.steps))
    }
}
