//! Small problems with known answers that a solver is apt to get wrong, each with some relatives.

use ipvi::__private::{judge, solve_model, with_problem};
use ipvi::{Error, ErrorKind, Model, Options, Point, Solver};

use super::cones::*;
use super::markets::*;
use super::traps::*;
use crate::planted::{Trial, Verdict};

type Solve = Box<dyn Fn(&Options) -> Result<Point, Error>>;

type Judge = Box<dyn Fn(&[f64], &[f64]) -> Result<f64, String>>;

/// What counts as right.
#[derive(Debug)]
enum Answer {
    /// These values of the first variables, to a relative accuracy.
    Values(Vec<f64>, f64),
    Objective(f64),
    /// This ratio of the first variable to the second.
    Ratio(f64),
    /// Any of these values of the only variable, or an error that claims nothing false.
    OneOfOrError(Vec<f64>, f64),
    /// An error of this kind whose message holds these words.
    Failure(ErrorKind, &'static str),
}

pub struct Case {
    pub name: String,
    solve: Solve,
    /// The verdict alone on the solver's variables and multipliers, unless the case is a series of solves.
    pub judge: Option<Judge>,
    answer: Answer,
}

const ACCURACY: f64 = 1e-6;

fn is_near(found: f64, expected: f64, accuracy: f64) -> bool {
    (found - expected).abs() <= accuracy * expected.abs().max(1.0)
}

impl Case {
    /// What counts as right, in words.
    pub fn truth(&self) -> String {
        format!("{:?}", self.answer)
    }

    pub fn run(&self, options: &Options) -> Trial {
        let result = (self.solve)(options);
        let verdict = match (&self.answer, &result) {
            (Answer::Values(values, accuracy), _) => Verdict::of(&result, None, |point| {
                point
                    .values()
                    .iter()
                    .zip(values)
                    .all(|(&found, &expected)| is_near(found, expected, *accuracy))
            }),
            (&Answer::Objective(value), _) => Verdict::of(&result, None, |point| {
                point.objective().is_some_and(|found| is_near(found, value, ACCURACY))
            }),
            (&Answer::Ratio(ratio), _) => Verdict::of(&result, None, |point| {
                is_near(point.values()[0] / point.values()[1], ratio, ACCURACY)
            }),
            (Answer::OneOfOrError(..), Err(error))
                if !matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::Unbounded) =>
            {
                Verdict::Right
            }
            (Answer::OneOfOrError(values, accuracy), _) => Verdict::of(&result, None, |point| {
                values.iter().any(|&value| is_near(point.values()[0], value, *accuracy))
            }),
            (&Answer::Failure(kind, words), Err(error))
                if error.kind() == kind && !error.message().contains(words) =>
            {
                Verdict::GaveUp
            }
            (&Answer::Failure(kind, _), _) => Verdict::of(&result, Some(kind), |_| false),
        };
        Trial { verdict, result }
    }
}

/// The judge's residual, or its reason for refusing the point.
pub fn judge_model<M: Model>(model: &M, z: &[f64], multipliers: &[f64]) -> Result<f64, String> {
    with_problem(model, |problem, _| judge(problem, z, multipliers)).map_err(|error| error.to_string())?
}

fn case<M: Model + Clone + std::fmt::Debug + 'static>(model: M, answer: Answer) -> Case {
    let name = format!("{model:?}").chars().take(100).collect();
    let judged = model.clone();
    Case {
        name,
        judge: Some(Box::new(move |z, multipliers| judge_model(&judged, z, multipliers))),
        solve: Box::new(move |options| solve_model(&model, options).map(|solution| solution.point().clone())),
        answer,
    }
}

fn values(expected: &[f64]) -> Answer {
    Answer::Values(expected.to_vec(), ACCURACY)
}

/// Points near a pole or a kink, or behind a penalty, that look like solutions.
pub fn wrong_answers() -> Vec<Case> {
    let mut cases = vec![
        case(Tie::<f64>::new(1.0), values(&[4.5, 1.5])),
        case(Tie::<f64>::new(3.0), values(&[3.5, 2.5])),
        case(Tree::<f64>::new(4.0, 2.0), Answer::Objective(4.0 + 2.0 * 3f64.sqrt())),
        case(Tree::<f64>::new(30.0, 7.0), Answer::Objective(30.0 + 7.0 * 3f64.sqrt())),
        case(Valley::<f32>::new(1e5), Answer::OneOfOrError(vec![4.0], 1e-3)),
        case(Valley::<f32>::new(1e9), Answer::OneOfOrError(vec![4.0], 1e-3)),
        case(Valley::<f64>::new(1e12), values(&[4.0, 4.0])),
        case(Kelly::<f64>::new(0.5), values(&[1.25f64.sqrt() - 0.5])),
        case(Hilltop::<f64>::new(2.0), Answer::OneOfOrError(vec![-1.0, 2.0], ACCURACY)),
        case(Hilltop::<f64>::new(4.0), Answer::OneOfOrError(vec![-1.0, 2.0], ACCURACY)),
        case(Saddle::<f64>::default(), Answer::OneOfOrError(vec![-1.0, 1.0], ACCURACY)),
        case(Factory::<f64>::default(), values(&[1.0, 1.0])),
        case(CobbDouglas::<f64>::new(1.0), values(&[1.0; 5])),
        case(CobbDouglas::<f64>::new(1e-9), values(&[1.0; 5])),
        case(Activities::<f64>::new([100.0, 100.0]), Answer::Ratio(0.5)),
        case(Bargain::<f64>::new([0.0; 3]), values(&[10.0; 3])),
        case(Bargain::<f64>::new([15.0, 5.0, 15.0]), values(&[25.0, 15.0, 25.0])),
        dearer_complements(),
        case(FlatTop::<f64>::default(), Answer::Objective(-2.0)),
        case(NoNumeraire::<f64>::new([10.0, 20.0]), Answer::Ratio(12.0 / 7.0)),
        case(NoNumeraire::<f64>::new([3.0, 2.0]), Answer::Ratio(4.0 / 7.0)),
    ];
    for weight in [1.0, 1e-20] {
        cases.extend(
            [[0.7, 0.2, 0.1], [0.0; 3], [5.0, 5.0, 1e-300]]
                .map(|from| case(Shares::new(weight, from), values(&[0.25; 3]))),
        );
    }
    for (pole, beside) in [(1e3, 1e-6), (1e3, 0.0), (1e7, 1e-8), (-1e3, -5.0)] {
        cases.push(case(
            BesidePole::new(pole, pole + beside),
            Answer::Values(vec![pole + 100.0], ACCURACY / pole.abs()),
        ));
    }
    for (penalty, entropy) in [(1e8, 1.0), (1e12, 1.0), (1.0, 1e-8), (1.0, 1e-11)] {
        cases.push(case(Penalized::new(penalty, entropy), values(&[0.5, 1.5])));
    }
    for (shift, smoothing) in [(0.0, 1e-6), (5e6, 1e-6), (0.0, 0.0), (-1e7, 0.0)] {
        cases.push(case(Depot::new(shift, smoothing, [1.0; 3]), Answer::Objective(6.540995)));
    }
    cases.extend([3, 40].map(|n| case(Commons::<f64>::new(n), values(&vec![1.0 / (n + 1) as f64; n]))));
    cases.extend([2.0, 3e4].map(|least| case(Subsistence::new(least), values(&[least + 1.0]))));
    cases.extend([1e6, 1e7, 1e8].map(|range: f64| case(Split::new(range), Answer::Objective(-9.5))));
    for (aversion, wealth) in [(5.0, 3e3), (2.0, 3e6), (8.0, 300.0)] {
        cases.push(case(OwnBudget::new(aversion, wealth), values(&[wealth])));
        cases.push(case(WrittenBudget::new(aversion, wealth), values(&[wealth])));
    }
    // With an appeal of 2 above the cost, half the market buys at the best price.
    cases.extend([3.0, 6.0, 10.0].map(|cost: f64| case(Logit::new(cost + 2.0, cost), values(&[cost + 2.0]))));
    cases
}

/// Problems that have a solution, but look as if they had none. Their twins have none.
pub fn false_claims() -> Vec<Case> {
    let mut cases = vec![
        case(Bet::<f64>::default(), values(&[0.1])),
        case(Fermat::<f64>::default(), Answer::Objective(6.540995)),
        case(Wedge::<f64>::new(1.0, 0.9998), values(&[5000.0])),
        case(Wedge::<f32>::new(1.0, 0.99), Answer::Values(vec![100.0], 1e-4)),
        case(Wedge::<f64>::new(-1.0, 0.999999), values(&[1e6])),
        case(Wedge::<f64>::new(1.0, 1.0), Answer::Failure(ErrorKind::Unbounded, "`x`")),
        case(Wedge::<f64>::new(-1.0, 1.0), Answer::Failure(ErrorKind::Infeasible, "`apart`")),
        case(FarOut::new(0.0), Answer::Failure(ErrorKind::Unbounded, "distance")),
        case(Shortage::<f64>::new(3.0), values(&[2.0, 3.0])),
        case(Shortage::<f64>::new(1.0), Answer::Failure(ErrorKind::Unbounded, "`price`")),
        case(Bystander::<f64>::new(1.0, 0.0), Answer::Failure(ErrorKind::Unbounded, "`x`")),
        case(Bystander::<f64>::new(0.0, 1.0), Answer::Failure(ErrorKind::Unbounded, "`x`")),
        Case {
            name: "warm Subsistence".to_owned(),
            solve: Box::new(rising_subsistence),
            judge: None,
            answer: values(&[6.0]),
        },
    ];
    cases.extend(
        [1e-2, 1e-4, 1e-8]
            .map(|weight: f64| case(Barrier::new(weight), values(&[weight.hypot(1.0) - weight]))),
    );
    cases.extend([(30, 2.0), (50, 1.7)].map(|(n, growth): (usize, f64)| {
        case(Doubling::new(n, growth), Answer::Objective(growth.powi(n as i32)))
    }));
    cases.extend([6.6e4, 1e6].map(|output: f64| {
        let unit_cost = 2.0 * (44.0f64 / 0.78).powf(0.39) * (7.7f64 / 1.22).powf(0.61);
        case(LeastCost::new(output), Answer::Objective(unit_cost * output.sqrt()))
    }));
    cases.extend([1e12, 1e20].map(|far| case(FarOut::new(1.0 / far), values(&[far]))));
    for distance in [1e5, 1e8] {
        cases.push(case(Wall::new(distance), values(&[distance])));
        cases.push(case(WallAsConstraint::new(distance), values(&[distance])));
    }
    cases
}

/// The first step from the old answer overshoots to 0.
fn dearer_complements() -> Case {
    let later =
        Complements { price: [88.01, 9.44, 0.8565, 9.972], income: 18262.0, ..Complements::<f64>::default() };
    let amounts = [0, 1, 2, 3].map(|i| (later.taste[i] / later.price[i]).powf(0.2));
    let cost: f64 = amounts.iter().zip(later.price).map(|(amount, price)| amount * price).sum();
    let answer = values(&amounts.map(|amount| amount * later.income / cost));
    let solve = move |options: &Options| {
        let mut solver = Solver::with_options(Complements::default(), options.clone())?;
        solver.solve()?;
        *solver.model_mut() = later.clone();
        solver.solve().map(|solution| solution.point().clone())
    };
    Case { name: "warm Complements".to_owned(), solve: Box::new(solve), judge: None, answer }
}

/// Each solve starts from the last answer, which lies on or beyond the next pole.
fn rising_subsistence(options: &Options) -> Result<Point, Error> {
    let mut solver = Solver::with_options(Subsistence::new(0.0), options.clone())?;
    for least in [0.0, 1.0] {
        solver.model_mut().least = least;
        solver.solve()?;
    }
    solver.model_mut().least = 5.0;
    solver.solve().map(|solution| solution.point().clone())
}

/// Solutions on a kink. If it is written with `sqrt`, the error has to name that.
pub fn kinks() -> Vec<Case> {
    let sliding = (5f64.sqrt() + 2.0) / 2.5;
    vec![
        case(Tie::<f64>::new(10.0), Answer::Failure(ErrorKind::Stalled, "kink of `sqrt` in `minimize`")),
        case(Depot::new(0.0, 0.0, [1.0, 5.0, 1.0]), Answer::Failure(ErrorKind::Stalled, "kink of `sqrt`")),
        case(Block::new([-1.0, 0.0, 0.0]), values(&[1.0, 0.0, 0.0])),
        case(Block::new([1.0, 0.3, 0.1]), values(&[0.0; 3])),
        case(
            Block::new([-1.0, 2.0, 1.0]),
            values(&[1.0, -1.0 / 5f64.sqrt(), -0.5 / 5f64.sqrt()].map(|r| sliding * r)),
        ),
        case(Apex::<f64>::default(), values(&[0.0; 3])),
        case(Warehouse::new(0.0, [5.0, 1.0, 1.0]), values(&[1.0, 1.0])),
        case(Warehouse::new(1e6, [5.0, 1.0, 1.0]), Answer::Objective(4.0 + 10f64.sqrt())),
        case(Pull::new(3.0), values(&[2.0, 0.0])),
        case(Pull::new(0.5), values(&[0.0, 0.0])),
        case(Tether::new([3.0, 4.0]), values(&[2.4, 3.2, 0.0, 0.0])),
        case(Tether::new([0.3, 0.4]), values(&[0.0; 4])),
        case(SteepLoss::new(1e3), values(&[-4.5])),
        case(SteepMaximum::new(1e3), values(&[-4.5])),
        case(Idle::<f64>::new(2.9), values(&[0.0; 2])),
        case(Midrange::<f32>::new(1e5), values(&[4e5])),
    ]
}

/// Problems on which the steps are apt to crawl.
pub fn stalls() -> Vec<Case> {
    let mut cases =
        Vec::from([100, 300, 1000].map(|n| case(Quartic::<f64>::new(n), Answer::Objective((n + 1) as f64))));
    cases.extend([(90, 1.1), (200, 1.05), (30, 2.0)].map(|(n, growth): (usize, f64)| {
        case(Savings::new(n, growth), Answer::Objective(growth.powi(n as i32)))
    }));
    cases.push(case(Deadbeat::<f64>::default(), values(&[1.0, 0.0])));
    for (n, wealth, aversion) in [(20, 1.0, 5.0), (40, 1.0, 4.0), (80, 1.0, 3.0), (5, 1e5, 4.0)] {
        let shares: Vec<f64> = (0..n).map(|t| 0.96f64.powf(t as f64 / aversion)).collect();
        let eaten: Vec<f64> =
            shares.iter().map(|share| wealth * share / shares.iter().sum::<f64>()).collect();
        cases.push(case(Cake::new(n, wealth, aversion), values(&eaten)));
    }
    for (power, lower, root) in
        [(2, 0.0, 0.0), (3, 0.0, 0.0), (2, 1.0, 1.0), (3, f64::NEG_INFINITY, 2.0), (5, -4.0, 1.0)]
    {
        cases.push(case(Singular::new(f64::from(power), lower, root), values(&[root])));
    }
    cases
}
