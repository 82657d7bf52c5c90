//! Many independent solves.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::solve_model;
use crate::{Error, ErrorKind, Model, Options, Solution};

/// Solves every model with the default options, on all of rayon's threads.
///
/// The results are in the order of `models`, and each equals what `solve` gives, bit for bit. A failure,
/// or a panic in a function of yours, spoils only its own result. Without the `rayon` feature the
/// models are solved one after another.
pub fn solve_batch<M: Model + Sync>(models: &[M]) -> Vec<Result<Solution<M>, Error>>
where
    Solution<M>: Send,
{
    solve_batch_with(models, &Options::default())
}

/// Like [`solve_batch`], with the same `options` for every model.
pub fn solve_batch_with<M: Model + Sync>(models: &[M], options: &Options) -> Vec<Result<Solution<M>, Error>>
where
    Solution<M>: Send,
{
    #[cfg(feature = "rayon")]
    use rayon::prelude::*;
    #[cfg(feature = "rayon")]
    let models = models.par_iter();
    #[cfg(not(feature = "rayon"))]
    let models = models.iter();
    models
        .map(|model| {
            catch_unwind(AssertUnwindSafe(|| solve_model(model, options)))
                .unwrap_or_else(|payload| Err(panicked(&*payload)))
        })
        .collect()
}

fn panicked(payload: &(dyn std::any::Any + Send)) -> Error {
    let message = payload
        .downcast_ref::<&str>()
        .copied()
        .or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    Error::new(ErrorKind::Panicked, format!("a function panicked: {}", message.unwrap_or("no message")))
}
