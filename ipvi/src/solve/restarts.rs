//! Where, and on which course, the semismooth method tries next. No one course suits every model.

use super::incumbent::Incumbent;
use super::semismooth::{Course, Steps, Units};
use crate::Layout;
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::{add_scaled, dot, scatter_value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// The user's start.
    Given,
    /// The same, moved inside its bounds.
    Inside,
    /// A point at some distance from that, which follows no pattern.
    Scattered,
}

pub(super) const FIRST_COURSE: Course = Course::new(Steps::Newton, Units::Relative).gentle();

/// The order in which each solved most of what the others before it had left, for its iterations. The last three
/// take turns from then on.
const COURSES: [(Origin, Course); 10] = [
    (Origin::Given, FIRST_COURSE),
    (Origin::Given, Course::new(Steps::Pivoted, Units::Relative)),
    (Origin::Inside, Course::new(Steps::Newton, Units::Relative)),
    (Origin::Given, Course::new(Steps::Downhill, Units::Relative)),
    (Origin::Inside, Course::new(Steps::Newton, Units::Plain).gentle()),
    (Origin::Given, Course::new(Steps::Proximal, Units::Relative).gentle()),
    (Origin::Given, Course::new(Steps::Damped, Units::Relative)),
    (Origin::Scattered, Course::new(Steps::Proximal, Units::Relative).gentle()),
    (Origin::Scattered, Course::new(Steps::Newton, Units::Relative).gentle()),
    (Origin::Scattered, Course::new(Steps::Newton, Units::Plain)),
];

/// With constraints or an objective that are not convex, plain Newton steps are drawn to saddles.
const NONCONVEX_COURSES: [(Origin, Course); 7] = [
    (Origin::Given, Course::new(Steps::Downhill, Units::Balanced)),
    (Origin::Scattered, Course::new(Steps::Downhill, Units::Balanced)),
    (Origin::Given, Course::new(Steps::Downhill, Units::Relative)),
    (Origin::Given, FIRST_COURSE),
    (Origin::Scattered, Course::new(Steps::Downhill, Units::Relative)),
    (Origin::Scattered, Course::new(Steps::Downhill, Units::Balanced)),
    (Origin::Scattered, Course::new(Steps::Downhill, Units::Plain)),
];
const REPEATED: usize = 3;
/// The most courses: for a map that seems monotone, where other starts are no help, and for any other.
const MAX_COURSES: (usize, usize) = (5, 30);

/// A saddle is left by this share of a variable's size, to one side or the other, at most that often.
const ESCAPE: (f64, usize) = (0.3, 4);
const MAX_DOUBLINGS: i32 = 40;
/// A scattered variable's distance from its bound changes by up to e to this power. It goes anywhere between two
/// bounds that are less than that many sizes apart.
const SCATTER: (f64, f64) = (2.0, 100.0);

#[derive(Default)]
pub(super) struct Restarts<T> {
    given: Option<Sample<T>>,
    inside: Option<Sample<T>>,
    count: usize,
    escapes: usize,
    is_monotone: bool,
    has_saddles: bool,
    wants_best: bool,
    has_left_plateau: bool,
}

fn courses<T: Field>(layout: &Layout<T>, has_saddles: bool) -> &'static [(Origin, Course)] {
    let is_convex = !has_saddles
        && layout.nonconvex_rows.is_empty()
        && layout.lifted.iter().all(|lifted| !lifted.is_nonconvex);
    if is_convex { &COURSES } else { &NONCONVEX_COURSES }
}

impl<T: Field> Restarts<T> {
    pub fn is_new(&self) -> bool {
        self.inside.is_none()
    }

    /// Says that the map seems monotone. The first run is then from the best point so far.
    pub fn expect_monotone(&mut self) {
        (self.is_monotone, self.wants_best) = (true, true);
    }

    /// Says that the objective is not convex.
    pub fn expect_saddles(&mut self) {
        self.has_saddles = true;
    }

    pub fn set(&mut self, origin: Origin, point: Sample<T>) {
        *if origin == Origin::Given { &mut self.given } else { &mut self.inside } = Some(point);
    }

    pub fn next(
        &mut self,
        functions: &mut Functions<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
    ) -> Option<(Sample<T>, Course)> {
        if let Some(better) =
            incumbent.take_better().filter(|_| !std::mem::replace(&mut self.has_left_plateau, true))
        {
            return Some((better, Course::new(Steps::Downhill, Units::Balanced)));
        }
        if let Some(way_down) = incumbent.take_way_down().filter(|_| self.escapes < ESCAPE.1) {
            self.escapes += 1;
            let side = if self.escapes.is_multiple_of(2) { -1.0 } else { 1.0 };
            return Some((
                escape(functions, incumbent.best()?, &way_down, side),
                Course::new(Steps::Downhill, Units::Balanced),
            ));
        }
        if let Some(best) = incumbent.best().filter(|_| std::mem::take(&mut self.wants_best)) {
            return Some((best.clone(), Course::new(Steps::Damped, Units::Balanced)));
        }
        let (courses, inside) = (
            courses(functions.layout, self.has_saddles),
            self.inside
                .as_ref()
                .filter(|_| self.count < if self.is_monotone { MAX_COURSES.0 } else { MAX_COURSES.1 })?,
        );
        let (origin, course) =
            *courses.get(self.count).unwrap_or(&courses[courses.len() - 1 - self.count % REPEATED]);
        self.count += 1;
        let point = match origin {
            Origin::Given => self.given.as_ref().unwrap_or(inside).clone(),
            Origin::Inside => inside.clone(),
            Origin::Scattered => scattered(functions.bounds, inside, self.count),
        };
        Some((point, course))
    }
}

fn size<T: Field>(value: T) -> T {
    value.abs().max(T::one())
}

/// Goes on for as long as that is feasible and Φ pushes ever harder, since Newton's steps out of a flat place are short.
fn escape<T: Field>(
    functions: &mut Functions<'_, T>,
    saddle: &Sample<T>,
    way_down: &[T],
    side: f64,
) -> Sample<T> {
    let mut point = saddle.clone();
    let longest = way_down
        .iter()
        .zip(&point.values)
        .fold(T::zero(), |most, (&step, &value)| most.max(step.abs() / size(value)));
    let (bounds, step) = (functions.bounds, T::of(side * ESCAPE.0) / longest);
    add_scaled(&mut point.values, step, way_down);
    let (mut trial, mut push) = (saddle.clone(), T::zero());
    for doublings in 0..MAX_DOUBLINGS {
        trial.copy_from(saddle);
        add_scaled(&mut trial.values, step * T::of(2f64.powi(doublings)), way_down);
        let is_inside = !bounds.clamp(&mut trial.values)
            && functions.call(&mut trial)
            && (bounds.variables..bounds.items())
                .all(|item| bounds.violation(&trial.values, item) == T::zero())
            && functions.layout.lifted_variables().all(|item| trial.map[item] >= T::zero());
        let harder = -step * dot(&trial.map, way_down);
        if !(is_inside && harder > push) {
            break;
        }
        push = harder;
        point.copy_from(&trial);
    }
    point
}

fn scattered<T: Field>(bounds: &Bounds<T>, start: &Sample<T>, draw: usize) -> Sample<T> {
    let mut point = start.clone();
    for (item, (value, &(lower, upper))) in
        point.values[..bounds.variables].iter_mut().zip(&bounds.limits).enumerate()
    {
        let scatter = scatter_value::<T>(item + draw * bounds.variables);
        let scaled = |distance: T| {
            (T::of(SCATTER.0) * scatter).exp() * if distance > T::zero() { distance } else { T::one() }
        };
        *value = match (lower.is_finite(), upper.is_finite()) {
            _ if upper - lower < T::of(SCATTER.1) * size(*value) => {
                lower + (upper - lower) * (T::one() + scatter) / T::of(2.0)
            }
            (true, _) => lower + scaled(*value - lower),
            (false, true) => upper - scaled(upper - *value),
            (false, false) => *value + scatter * size(*value),
        };
    }
    point
}
