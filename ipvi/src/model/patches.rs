//! Writing new constants into a built model, without building it again.
//!
//! A *site* is an expression in the data that is a constant term, a bound, a start or a constant of a nonlinear term.
//! No derivative copies those. A parameter is *loose* if it stands in sites alone. A build lists where the value of each
//! site with a loose parameter went. While the other data stay as they are, only those values need computing again.

use super::builder::Builder;
use super::graph::{ONE, Product};
use crate::{Error, Real};

/// A site's number, and the indices that it uses.
pub type Site = (u32, [i64; 3]);

/// What the site just computed is for.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    /// The latest variable's lower bound.
    Lower,
    /// Its upper bound.
    Upper,
    /// Its start.
    Start,
    /// The lower bound of the constraint that is about to end.
    RowLower,
    /// Its upper bound.
    RowUpper,
    /// A constant of the latest term, counted from its last.
    Constant(usize),
}

/// Where a value went.
#[derive(Clone, Copy)]
enum Target {
    Lower(usize),
    Upper(usize),
    Start(usize),
    Constant(usize),
    /// Into a product of the open sums, and then of the graph.
    Open(usize),
    Product(usize),
    /// Into one of the [`Patches::terms`], or a bound of one of the [`Patches::rows`].
    Term(usize),
    RowLower(usize),
    RowUpper(usize),
    /// Its factor is 0.
    Nowhere,
}

struct Patch<T> {
    site: Site,
    factor: T,
    target: Target,
}

/// A constraint whose constant terms have moved into its bounds.
struct Row<T> {
    number: usize,
    bounds: (Option<T>, Option<T>),
    terms: std::ops::Range<usize>,
}

#[derive(Default)]
pub(super) struct Patches<T> {
    /// The list is being made, or holds every use of a loose parameter.
    is_whole: bool,
    list: Vec<Patch<T>>,
    /// The places in the list of the patches whose sums are still open.
    open: Vec<usize>,
    rows: Vec<Row<T>>,
    terms: Vec<T>,
}

impl<T: Real> Patches<T> {
    /// Before a build.
    pub fn begin(&mut self, is_wanted: bool) {
        self.is_whole = is_wanted;
        self.list.clear();
        self.open.clear();
        self.rows.clear();
        self.terms.clear();
    }

    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// For a build whose form depends on its constants.
    pub fn give_up(&mut self) {
        self.begin(false);
    }

    #[inline]
    pub fn has_open(&self) -> bool {
        !self.open.is_empty()
    }

    /// The open products from `mark` on have become the graph's from `start` on, unless that has only `len` now.
    pub fn close_sum(&mut self, mark: usize, start: usize, len: usize) {
        while let Some(patch) = self.open.last().map(|&last| &mut self.list[last])
            && let Target::Open(at) = patch.target
            && at >= mark
        {
            if start + at - mark >= len {
                return self.give_up();
            }
            patch.target = Target::Product(start + at - mark);
            self.open.pop();
        }
    }

    /// The open `products` from `mark` on have become the constraint of this `number`.
    pub fn close_row(
        &mut self,
        number: usize,
        products: &[Product<T>],
        mark: usize,
        bounds: (Option<T>, Option<T>),
    ) {
        let (first, mut open) = (self.terms.len(), self.open.drain(..).peekable());
        for (at, product) in products.iter().enumerate().skip(mark).filter(|product| product.1.left == ONE) {
            let is_here = |&patch: &usize| matches!(self.list[patch].target, Target::Open(own) if own == at);
            if let Some(patch) = open.next_if(is_here) {
                self.list[patch].target = Target::Term(self.terms.len());
            }
            self.terms.push(product.factor);
        }
        self.rows.push(Row { number, bounds, terms: first..self.terms.len() });
    }

    fn push(&mut self, site: Site, factor: T, target: Target) {
        if matches!(target, Target::Open(_) | Target::RowLower(_) | Target::RowUpper(_)) {
            self.open.push(self.list.len());
        }
        self.list.push(Patch { site, factor, target });
    }
}

/// A constraint's bounds, less its `constant`.
#[inline]
pub(super) fn shifted<T: Real>((lower, upper): (Option<T>, Option<T>), constant: T) -> (T, T) {
    (
        lower.map_or(T::neg_infinity(), |lower| lower - constant),
        upper.map_or(T::infinity(), |upper| upper - constant),
    )
}

impl<T: Real> Builder<T> {
    /// [`Self::add_datum`] for a site.
    #[inline]
    pub fn add_site(&mut self, factor: T, datum: T, site: Site) {
        let at = self.open.len();
        self.add_datum(factor, datum);
        if self.patches.is_whole {
            self.patches.push(
                site,
                factor,
                if self.open.len() > at { Target::Open(at) } else { Target::Nowhere },
            );
        }
    }

    /// Notes a site that is no constant term.
    #[inline]
    pub fn note_site(&mut self, purpose: Purpose, site: Site) {
        if self.patches.is_whole {
            let target = match purpose {
                Purpose::Lower => Target::Lower(self.start.len() - 1),
                Purpose::Upper => Target::Upper(self.start.len() - 1),
                Purpose::Start => Target::Start(self.start.len() - 1),
                Purpose::RowLower => Target::RowLower(self.patches.rows.len()),
                Purpose::RowUpper => Target::RowUpper(self.patches.rows.len()),
                Purpose::Constant(back) => Target::Constant(self.graph.constants_mut().len() - 1 - back),
            };
            self.patches.push(site, T::one(), target);
        }
    }

    /// Gives every site its new `value`. After false or an error, the model has to be built.
    pub fn patch(&mut self, value: impl Fn(Site) -> Result<T, Error>) -> Result<bool, Error> {
        let Self { patches: Patches { list, rows, terms, .. }, graph, variables, constraints, start, .. } =
            self;
        for patch in &*list {
            let value = patch.factor * value(patch.site)?;
            match patch.target {
                Target::Lower(at) => variables.bounds[at].0 = value,
                Target::Upper(at) => variables.bounds[at].1 = value,
                Target::Start(at) => start[at] = Some(value),
                Target::Constant(at) => graph.constants_mut()[at] = value,
                Target::Product(at) => graph.products[at].factor = value,
                Target::Term(at) => terms[at] = value,
                Target::RowLower(at) => rows[at].bounds.0 = Some(value),
                Target::RowUpper(at) => rows[at].bounds.1 = Some(value),
                Target::Nowhere if value == T::zero() => {}
                Target::Nowhere | Target::Open(_) => return Ok(false),
            }
        }
        for row in &*rows {
            let constant = terms[row.terms.clone()].iter().fold(T::zero(), |sum, &term| sum + term);
            constraints.bounds[row.number] = shifted(row.bounds, constant);
        }
        Ok(true)
    }
}
