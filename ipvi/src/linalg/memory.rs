//! Asking the budget and the system for memory, since an allocation that fails ends the process.

use std::cell::Cell;
use std::sync::LazyLock;

use super::budget::{self, Shortage};

/// The address space of a new thread: its stack, and the two heaps that glibc maps to align one.
const THREAD_SPACE: u64 = 130 << 20;
/// A workspace up to this size is not worth asking for, so a low limit learns at once what the factors need.
#[cfg(feature = "faer")]
const TRIFLE: u64 = 1 << 20;

thread_local! {
    /// The most threads whose address space has been found to be there.
    static EQUIPPED: Cell<usize> = const { Cell::new(0) };
}

/// What faer's matrix product maps on each thread: twice the last cache, where the system tells its size.
fn product_buffer() -> u64 {
    static BYTES: LazyLock<u64> = LazyLock::new(|| {
        let size =
            std::fs::read_to_string("/sys/devices/system/cpu/cpu0/cache/index3/size").unwrap_or_default();
        size.trim().trim_end_matches('K').parse().map_or(0, |kibibytes: u64| 2 * 1024 * kibibytes)
    });
    *BYTES
}

fn can_allocate(bytes: u64) -> bool {
    let mut trial = Vec::<u8>::new();
    let is_granted = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
    // An allocation that nothing uses could be left out, and so never fail.
    std::hint::black_box(&mut trial);
    is_granted
}

/// Whether a factorization may have `bytes`, of which it `holds` some already, and use faer's product on so many `threads`.
///
/// The threads' own address space is mostly never touched, so only the system can refuse it.
pub(super) fn admits(bytes: u64, holds: u64, threads: usize) -> bool {
    let reserved = match threads {
        _ if threads <= EQUIPPED.get() => 0,
        1 => product_buffer(),
        _ => product_buffer() + threads as u64 * (product_buffer() + THREAD_SPACE),
    };
    let is_admitted = ask("a factorization", bytes, holds, reserved);
    if is_admitted {
        EQUIPPED.set(EQUIPPED.get().max(threads));
    }
    is_admitted
}

/// `None` unless a step in the analysis of a pattern may have `bytes`.
#[cfg(feature = "faer")]
pub(super) fn claim_workspace(bytes: u64) -> Option<()> {
    (bytes <= TRIFLE || ask("the analysis for a factorization", bytes, 0, 0)).then_some(())
}

/// Whether there is room for work that a solve can do without. To lack it is no shortage.
#[cfg(feature = "faer")]
pub(super) fn has_room(bytes: u64, holds: u64) -> bool {
    let more = bytes.saturating_sub(holds);
    bytes <= budget::memory_limit() && (more <= TRIFLE || can_allocate(more))
}

#[cfg(feature = "faer")]
pub(super) fn has_room_for_a_thread(bytes: u64) -> bool {
    can_allocate(bytes + product_buffer() + THREAD_SPACE)
}

fn ask(work: &'static str, bytes: u64, holds: u64, reserved: u64) -> bool {
    if budget::is_spent() {
        return false;
    }
    let is_over_limit = bytes > budget::memory_limit();
    let is_granted = !is_over_limit && can_allocate(bytes.saturating_sub(holds) + reserved);
    if !is_granted {
        let bytes = if is_over_limit { bytes } else { bytes + reserved };
        budget::note(Shortage::Memory { work, bytes, is_over_limit });
    }
    is_granted
}
