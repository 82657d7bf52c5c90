//! Flows of least cost, whose balances are dependent. A planted cut makes some infeasible, and a cycle of negative
//! cost makes others unbounded.

use ipvi::{DMatrix, ErrorKind, Options, Point, vi};

use super::dice::Dice;
use super::{Trial, Verdict};

/// The share of the unit of flow or of cost that may be wrong.
const ACCURACY: f64 = 1e-6;

vi! {
    model Flows {
        size nodes;
        size arcs;
        param incidence[nodes, arcs];
        param cost[arcs];
        param congestion[arcs];
        param capacity[arcs];
        param supply[nodes];
        var flow[a in arcs] in 0..=capacity[a];
        minimize sum(a in arcs, cost[a] * flow[a])
            + sum(a in arcs if congestion[a] > 0.0, congestion[a] * flow[a]^2 / 2);
        constraint balance[v in nodes]:
            sum(a in arcs if incidence[v, a] != 0.0, incidence[v, a] * flow[a]) == supply[v];
    }
}

/// In the network's own units.
struct Arc {
    tail: usize,
    head: usize,
    /// A whole number, so that cycles are summed exactly.
    cost: f64,
    congestion: f64,
    capacity: f64,
}

struct Network {
    arcs: Vec<Arc>,
    supply: Vec<f64>,
    has_cut: bool,
    flow_unit: f64,
    cost_unit: f64,
}

impl Network {
    /// A ring with chords, and the supplies of a flow that fits it.
    fn new(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let (nodes, is_congested) = (dice.whole(4..14), dice.chance(0.3));
        let (mut arcs, mut supply) = (Vec::new(), vec![0.0; nodes]);
        for number in 0..nodes + dice.whole(1..2 * nodes) {
            let (tail, span) =
                if number < nodes { (number, 1) } else { (dice.whole(0..nodes), dice.whole(1..nodes)) };
            let (head, flow) = ((tail + span) % nodes, if dice.chance(0.5) { dice.positive() } else { 0.0 });
            supply[tail] += flow;
            supply[head] -= flow;
            arcs.push(Arc {
                tail,
                head,
                cost: dice.whole(0..1400) as f64 - 400.0,
                congestion: if is_congested && dice.chance(0.3) { 100.0 * dice.positive() } else { 0.0 },
                capacity: if dice.chance(0.7) { f64::INFINITY } else { flow + dice.positive() },
            });
        }
        let (flow_unit, cost_unit) = (dice.magnitude(-5.0..5.0), dice.magnitude(-7.0..3.0));
        let mut network = Self { arcs, supply, has_cut: dice.chance(0.25), flow_unit, cost_unit };
        if network.has_cut {
            network.cut(&mut dice);
        }
        network
    }

    /// Gives the first few nodes more supply than can leave them.
    fn cut(&mut self, dice: &mut Dice) {
        let inside = dice.whole(1..self.supply.len());
        let mut shortfall = dice.magnitude(-2.0..1.0) - self.supply[..inside].iter().sum::<f64>();
        for arc in self.arcs.iter_mut().filter(|arc| arc.tail < inside && arc.head >= inside) {
            arc.capacity = dice.positive();
            shortfall += arc.capacity;
        }
        self.supply[0] += shortfall;
        self.supply[inside] -= shortfall;
    }

    /// Bellman and Ford's test, on the arcs that neither fill up nor grow dearer.
    fn has_negative_cycle(&self) -> bool {
        let mut distances = vec![0.0; self.supply.len()];
        (0..=self.supply.len()).all(|_| {
            let before = distances.clone();
            for arc in self.arcs.iter().filter(|arc| arc.capacity.is_infinite() && arc.congestion == 0.0) {
                distances[arc.head] = f64::min(distances[arc.head], distances[arc.tail] + arc.cost);
            }
            distances != before
        })
    }

    fn model(&self) -> Flows {
        let (nodes, arcs) = (self.supply.len(), self.arcs.len());
        let by_arc = |value: &dyn Fn(&Arc) -> f64| self.arcs.iter().map(value).collect();
        Flows::new(
            nodes,
            arcs,
            DMatrix::from_fn(nodes, arcs, |v, a| {
                f64::from(self.arcs[a].tail == v) - f64::from(self.arcs[a].head == v)
            }),
            by_arc(&|arc| arc.cost * self.cost_unit),
            by_arc(&|arc| arc.congestion * self.cost_unit / self.flow_unit),
            by_arc(&|arc| arc.capacity * self.flow_unit),
            self.supply.iter().map(|supply| supply * self.flow_unit).collect(),
        )
    }

    /// Whether the flows balance, and no arc gains by another flow at the nodes' prices.
    fn is_solved_by(&self, point: &Point) -> bool {
        let prices: Vec<f64> = point.constraints().map(|row| row.multiplier / self.cost_unit).collect();
        let (mut excess, mut errors) = (self.supply.clone(), Vec::new());
        for (arc, value) in self.arcs.iter().zip(point.values()) {
            let flow = value / self.flow_unit;
            excess[arc.tail] -= flow;
            excess[arc.head] += flow;
            let reduced = arc.cost + arc.congestion * flow + prices[arc.tail] - prices[arc.head];
            errors.push(flow - (flow - reduced / 100.0).clamp(0.0, arc.capacity));
        }
        errors.iter().chain(&excess).all(|error| error.abs() <= ACCURACY)
    }
}

/// Solves network number `seed`.
pub fn flow_trial(seed: u64, options: &Options) -> Trial {
    let network = Network::new(seed);
    let truth = if network.has_cut {
        Some(ErrorKind::Infeasible)
    } else {
        network.has_negative_cycle().then_some(ErrorKind::Unbounded)
    };
    let result = network.model().solve_with(options).map(|solution| solution.point().clone());
    Trial { verdict: Verdict::of(&result, truth, |point| network.is_solved_by(point)), result }
}
