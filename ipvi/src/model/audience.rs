//! Which players' variables each node depends on.
//!
//! That lets a player skip the others' terms, so that n players who share a sum of n terms cost n and not n².

use std::ops::Range;

use super::builder::Owner;
use super::graph::{Graph, Input, NONE, Node};
use crate::Real;

/// A sum with more products than this is indexed by player.
const LONG_SUM: u32 = 16;
const FEW: usize = 4;
const EVERYONE: u32 = NONE - 1;
/// A node is searched for its players at most this often, which keeps all searches together linear.
const SEARCHES: u8 = 4;

/// The players whose variables a node depends on: up to [`FEW`], or else [`EVERYONE`].
#[derive(Clone, Copy)]
struct Audience([u32; FEW]);

impl Audience {
    const NOBODY: Self = Self([NONE; FEW]);

    fn members(self) -> impl Iterator<Item = u32> {
        self.0.into_iter().take_while(|&player| player != NONE)
    }

    fn includes(self, player: u32) -> bool {
        self.0[0] == EVERYONE || self.0.contains(&player)
    }

    fn add(&mut self, other: Self) {
        for player in other.members() {
            if !self.includes(player) {
                match self.0.iter_mut().find(|place| **place == NONE) {
                    Some(place) if player != EVERYONE => *place = player,
                    _ => self.0 = [EVERYONE, NONE, NONE, NONE],
                }
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Audiences {
    by_node: Vec<Audience>,
    /// (long sum, player, product), sorted.
    shares: Vec<(u32, u32, u32)>,
    /// By node: how often it has been searched, and for which product last.
    searches: Vec<(u8, u32)>,
}

impl Audiences {
    /// `foreign` lists, in order, nodes that only a player who does not move them can reach.
    pub fn index<T: Real>(&mut self, graph: &Graph<T>, owners: &[Owner], foreign: &[u32]) {
        self.by_node.clear();
        self.shares.clear();
        self.searches.clear();
        let mut foreign = foreign.iter().peekable();
        for (slot, &node) in (0..).zip(&graph.nodes) {
            let mut audience = Audience::NOBODY;
            match node {
                _ if foreign.next_if_eq(&&slot).is_some() => {}
                Node::Input(Input::Variable, variable) => {
                    if let Owner::Player(player) = owners[variable as usize] {
                        audience.0[0] = player;
                    }
                }
                Node::Partial(..) => {}
                _ => graph.for_each_edge(slot, |child, _, _| audience.add(self.by_node[child as usize])),
            }
            if let Node::Sum(start, end) = node
                && end - start > LONG_SUM
            {
                self.index_sum(graph, slot, start..end);
            }
            self.by_node.push(audience);
        }
        self.shares.sort_unstable();
    }

    fn index_sum<T: Real>(&mut self, graph: &Graph<T>, slot: u32, products: Range<u32>) {
        let mut crowded = 0;
        for index in products {
            let product = graph.products[index as usize];
            let mut own = self.by_node[product.left as usize];
            own.add(self.by_node[product.right as usize]);
            // Every player can afford a few products for everyone, but not a sum over many groups.
            crowded += u32::from(own.0[0] == EVERYONE);
            match (own.0[0] == EVERYONE && crowded > LONG_SUM).then(|| self.search(graph, index)).flatten() {
                Some(players) => self.shares.extend(players.into_iter().map(|player| (slot, player, index))),
                None => self.shares.extend(own.members().map(|player| (slot, player, index))),
            }
        }
    }

    /// All players of a product, unless it has a node that has been searched too often.
    fn search<T: Real>(&mut self, graph: &Graph<T>, index: u32) -> Option<Vec<u32>> {
        self.searches.resize(graph.nodes.len(), (0, NONE));
        let product = graph.products[index as usize];
        let (mut waiting, mut players) = (vec![product.left, product.right], Vec::new());
        while let Some(node) = waiting.pop() {
            let (audience, (count, last)) = (self.by_node[node as usize], &mut self.searches[node as usize]);
            if audience.0[0] != EVERYONE {
                players.extend(audience.members());
            } else if std::mem::replace(last, index) != index {
                *count = Some(*count + 1).filter(|&count| count <= SEARCHES)?;
                graph.for_each_edge(node, |child, _, _| waiting.push(child));
            }
        }
        players.sort_unstable();
        players.dedup();
        Some(players)
    }

    /// Whether `node` may depend on the player's variables.
    #[inline]
    pub fn includes(&self, node: u32, player: u32) -> bool {
        self.by_node[node as usize].includes(player)
    }

    /// The products that may depend on the player's variables, if `node` is a long sum.
    #[inline]
    pub fn products<T>(
        &self,
        graph: &Graph<T>,
        node: u32,
        player: u32,
    ) -> Option<impl Iterator<Item = u32> + use<'_, T>> {
        let is_long = matches!(graph.nodes[node as usize], Node::Sum(start, end) if end - start > LONG_SUM);
        let shares_of = |wanted: (u32, u32)| {
            let first = self.shares.partition_point(|share| (share.0, share.1) < wanted);
            self.shares[first..]
                .iter()
                .take_while(move |share| (share.0, share.1) == wanted)
                .map(|share| share.2)
        };
        is_long.then(|| shares_of((node, player)).chain(shares_of((node, EVERYONE))))
    }
}
