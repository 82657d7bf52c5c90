//! Exchange economies whose traders own their budgets. They are not monotone, and with a high aversion to risk or
//! large endowments the marginal utilities are tiny.

use ipvi::{DMatrix, ErrorKind, Options, Point, vi};

use super::dice::Dice;
use super::{Trial, Verdict};

/// The share of a good that may be in excess demand, or in the wrong hands.
const ACCURACY: f64 = 1e-6;

vi! {
    model Exchange {
        size traders;
        size goods;
        param aversion[traders];
        param taste[traders, goods];
        param endowment[traders, goods];
        param from[traders, goods];
        var x[i in traders, g in goods] >= 0, start from[i, g];
        var price[g in goods] in if g == 0 { 1 } else { 0 }..=if g == 0 { 1 } else { inf }, start 1;
        player trader[i in traders] chooses x[i, ..] maximize
            sum(g in goods, taste[i, g] * x[i, g]^(1 - aversion[i]) / (1 - aversion[i]));
        constraint budget[i in traders] for trader[i]:
            sum(g in goods, price[g] * x[i, g]) <= sum(g in goods, price[g] * endowment[i, g]);
        map price[g in goods]: sum(i in traders, endowment[i, g] - x[i, g]);
    }
}

fn economy(seed: u64) -> Exchange {
    let mut dice = Dice::new(seed);
    let (traders, goods) = (dice.whole(2..7), dice.whole(2..6));
    let (aversion, unit, utility) =
        (dice.magnitude(-0.3..0.6), dice.magnitude(0.0..3.0), dice.magnitude(-9.0..3.0));
    let aversions = (0..traders).map(|_| aversion * dice.magnitude(-0.07..0.07)).collect();
    let taste = DMatrix::from_fn(traders, goods, |_, _| utility * dice.magnitude(-0.3..0.3));
    let endowment = DMatrix::from_fn(traders, goods, |_, _| unit * dice.magnitude(-1.0..0.5));
    let from = if dice.chance(0.5) { endowment.clone() } else { endowment.map(|_| unit) };
    Exchange::new(traders, goods, aversions, taste, endowment, from)
}

/// Whether each trader holds what its demand function gives, and the markets clear.
fn is_equilibrium(economy: &Exchange, point: &Point) -> bool {
    let (traders, goods) = economy.taste.shape();
    let (held, prices) = point.values()[..(traders + 1) * goods].split_at(traders * goods);
    let worth = |amount: &dyn Fn(usize) -> f64| (0..goods).map(|g| prices[g] * amount(g)).sum::<f64>();
    let demand = DMatrix::from_fn(traders, goods, |i, g| {
        let share = |g: usize| (economy.taste[(i, g)] / prices[g]).powf(economy.aversion[i].recip());
        share(g) * worth(&|g| economy.endowment[(i, g)]) / worth(&share)
    });
    (0..goods).all(|g| {
        let supply = economy.endowment.column(g).sum();
        let errors = (0..traders).map(|i| held[i * goods + g] - demand[(i, g)]);
        errors.chain([demand.column(g).sum() - supply]).all(|error| error.abs() <= ACCURACY * supply)
    })
}

/// Solves economy number `seed`.
pub fn exchange_trial(seed: u64, options: &Options) -> Trial {
    let economy = economy(seed);
    let result = economy.solve_with(options).map(|solution| solution.point().clone());
    let verdict = match &result {
        Err(error) if error.kind() == ErrorKind::NotMonotone => Verdict::GaveUp,
        _ => Verdict::of(&result, None, |point| is_equilibrium(&economy, point)),
    };
    Trial { verdict, result }
}
