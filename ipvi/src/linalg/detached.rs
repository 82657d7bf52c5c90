//! Keeping a deadline through a library call that cannot be interrupted.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Instant;

use super::budget::{self, Shortage};
use super::memory;

/// The result of `work`, which takes about so many `bytes`, or `None` if the budget is spent first.
///
/// Under a deadline, work that `is_long` gets a thread. If that is late, it is left to finish alone and drop its result.
pub(super) fn run<R: Send + 'static, W: FnOnce() -> R + Send + 'static>(
    is_long: bool,
    bytes: u64,
    work: W,
) -> Option<R> {
    let Some(deadline) = budget::deadline().filter(|_| is_long) else { return Some(work()) };
    if budget::is_spent() {
        return None;
    }
    // The work is sent after the thread has started, so that it is still here if there is no thread to be had.
    let ((give, take), (answer, answered)) = (channel::<W>(), channel());
    let serve = move || take.into_iter().for_each(|work| drop(answer.send(work())));
    let spawned = memory::has_room_for_a_thread(bytes).then(|| std::thread::Builder::new().spawn(serve));
    let Some(Ok(thread)) = spawned else { return Some(work()) };
    give.send(work).expect("the thread waits for its work");
    drop(give);
    match answered.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
        Ok(result) => Some(result),
        Err(RecvTimeoutError::Timeout) => {
            budget::note(Shortage::Time);
            None
        }
        Err(RecvTimeoutError::Disconnected) => {
            std::panic::resume_unwind(thread.join().expect_err("only a panic leaves no answer"))
        }
    }
}
