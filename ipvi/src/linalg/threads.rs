//! The thread pool of one solver. Its workers keep the caller's deadline.

use faer::Par;

#[cfg(feature = "rayon")]
use super::budget::{self, Budget};

/// A pool of the requested size, made when first needed.
#[derive(Default)]
pub(super) struct Threads {
    #[cfg(feature = "rayon")]
    pool: Option<rayon::ThreadPool>,
    #[cfg(feature = "rayon")]
    cores: Option<usize>,
}

impl Threads {
    /// Runs `work` on `count` threads, or on this one if no others are to be had.
    #[cfg_attr(not(feature = "rayon"), allow(unused_variables))]
    pub fn run(&mut self, count: usize, work: impl FnOnce(Par) + Send) {
        #[cfg(feature = "rayon")]
        if count > 1 {
            let cores = *self
                .cores
                .get_or_insert_with(|| std::thread::available_parallelism().map_or(1, usize::from));
            let count = count.min(cores);
            if self.pool.as_ref().is_none_or(|pool| pool.current_num_threads() != count) {
                self.pool = rayon::ThreadPoolBuilder::new().num_threads(count).build().ok();
            }
            if let Some(pool) = &self.pool {
                let deadline = budget::deadline();
                return pool.install(|| {
                    let _budget = Budget::until(deadline, None);
                    work(Par::rayon(count));
                });
            }
        }
        work(Par::Seq);
    }
}

/// Calls `work` on every item, in parallel if `par` allows.
#[cfg_attr(not(feature = "rayon"), allow(unused_variables))]
pub(super) fn for_each<I: Send>(par: Par, items: &mut [I], work: impl Fn(&mut I) + Sync + Send) {
    #[cfg(feature = "rayon")]
    if par.degree() > 1 {
        use rayon::prelude::*;
        let deadline = budget::deadline();
        return items.par_iter_mut().with_max_len(1).for_each(|item| {
            let _budget = Budget::until(deadline, None);
            work(item);
        });
    }
    items.iter_mut().for_each(work);
}
