//! One network of resistors with limited currents, written in four ways.

use ipvi::nalgebra_sparse::{CooMatrix, CsrMatrix};

ipvi::vi! {
    pub model WithSets {
        size nodes;
        size arcs;
        set leaving[nodes] in arcs;
        set entering[nodes] in arcs;
        param supply[nodes];
        var flow[arcs] in -1..=1;
        minimize sum(a in arcs, flow[a]^2);
        constraint balance[v in nodes]:
            sum(a in leaving[v], flow[a]) - sum(a in entering[v], flow[a]) == supply[v];
    }

    pub model WithTuples {
        size nodes;
        tuples arc in (nodes, nodes);
        param supply[nodes];
        var flow[(i, j) in arc] in -1..=1;
        minimize sum((i, j) in arc, flow[i, j]^2);
        constraint balance[v in nodes]:
            sum((i, j) in arc if i == v, flow[i, j]) - sum((i, j) in arc if j == v, flow[i, j]) == supply[v];
    }

    pub model WithFilters {
        size nodes;
        size arcs;
        index tail[arcs] in nodes;
        index head[arcs] in nodes;
        param supply[nodes];
        var flow[arcs] in -1..=1;
        minimize sum(a in arcs, flow[a]^2);
        constraint balance[v in nodes]:
            sum(a in arcs if tail[a] == v, flow[a]) - sum(a in arcs if head[a] == v, flow[a]) == supply[v];
    }

    pub model WithMatrix {
        size nodes;
        size arcs;
        sparse param incidence[nodes, arcs];
        param supply[nodes];
        var flow[arcs] in -1..=1;
        minimize sum(a in arcs, flow[a]^2);
        constraint balance[v in nodes]: sum(a in arcs, incidence[v, a] * flow[a]) == supply[v];
    }
}

/// A ring in which each node has an arc to each of the next five.
#[derive(Debug)]
pub struct Ring {
    pub arcs: Vec<(usize, usize)>,
    pub supply: Vec<f64>,
}

impl Ring {
    /// The supplies are those of some flow within the limits.
    pub fn new(arcs: usize) -> Self {
        let nodes = arcs / 5;
        let arcs: Vec<_> = (0..5 * nodes).map(|at| (at / 5, (at / 5 + 1 + at % 5) % nodes)).collect();
        let mut supply = vec![0.0; nodes];
        for (at, &(tail, head)) in arcs.iter().enumerate() {
            let flow = (2.0 * (at as f64 / 17.0).sin()).clamp(-0.95, 0.95);
            supply[tail] += flow;
            supply[head] -= flow;
        }
        Self { arcs, supply }
    }

    pub fn with_sets(self) -> WithSets {
        let [mut leaving, mut entering] = [(); 2].map(|()| vec![Vec::new(); self.supply.len()]);
        for (at, &(tail, head)) in self.arcs.iter().enumerate() {
            leaving[tail].push(at);
            entering[head].push(at);
        }
        WithSets::new(self.supply.len(), self.arcs.len(), leaving, entering, self.supply)
    }

    pub fn with_tuples(self) -> WithTuples {
        WithTuples::new(self.supply.len(), self.arcs, self.supply)
    }

    pub fn with_filters(self) -> WithFilters {
        let (tail, head) = self.arcs.iter().copied().unzip();
        WithFilters::new(self.supply.len(), self.arcs.len(), tail, head, self.supply)
    }

    pub fn with_matrix(self) -> WithMatrix {
        let mut incidence = CooMatrix::new(self.supply.len(), self.arcs.len());
        for (at, &(tail, head)) in self.arcs.iter().enumerate() {
            incidence.push(tail, at, 1.0);
            incidence.push(head, at, -1.0);
        }
        WithMatrix::new(self.supply.len(), self.arcs.len(), CsrMatrix::from(&incidence), self.supply)
    }
}
