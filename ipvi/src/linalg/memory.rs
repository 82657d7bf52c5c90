//! What a factorization may take, and a note of one that could not have it.
//!
//! A solve has many Newton systems, some deep in the verdict. They all answer to the one [`Budget`] of their thread,
//! so that no shortage can be passed over.

use std::cell::Cell;
use std::sync::LazyLock;

use crate::{Error, ErrorKind};

/// The address space of a new thread: its stack, and the two heaps that glibc maps to align one.
const THREAD_SPACE: u64 = 130 << 20;

#[derive(Clone, Copy)]
struct Account {
    limit: u64,
    is_over_limit: bool,
    /// The bytes that a factorization was refused, or 0.
    refused: u64,
}

thread_local! {
    static ACCOUNT: Cell<Account> = const { Cell::new(Account { limit: u64::MAX, is_over_limit: false, refused: 0 }) };
    /// The most threads whose address space has been found to be there.
    static EQUIPPED: Cell<usize> = const { Cell::new(0) };
}

/// A limit that holds until it is dropped.
pub(crate) struct Budget {
    outer: Account,
}

impl Budget {
    pub fn open(limit: Option<u64>) -> Self {
        Self {
            outer: ACCOUNT.replace(Account {
                limit: limit.unwrap_or(u64::MAX),
                is_over_limit: false,
                refused: 0,
            }),
        }
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        ACCOUNT.set(self.outer);
    }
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
    let Account { limit, refused, .. } = ACCOUNT.get();
    let reserved = match threads {
        _ if threads <= EQUIPPED.get() => 0,
        1 => product_buffer(),
        _ => product_buffer() + threads as u64 * (product_buffer() + THREAD_SPACE),
    };
    let is_admitted = refused == 0 && bytes <= limit && can_allocate(bytes.saturating_sub(holds) + reserved);
    if is_admitted {
        EQUIPPED.set(EQUIPPED.get().max(threads));
    } else if refused == 0 {
        let is_over_limit = bytes > limit;
        ACCOUNT.set(Account {
            limit,
            is_over_limit,
            refused: if is_over_limit { bytes } else { bytes + reserved },
        });
    }
    is_admitted
}

/// The error, if a factorization has been refused since the budget was opened.
#[inline]
pub(crate) fn shortage() -> Option<Error> {
    let account = ACCOUNT.get();
    (account.refused > 0).then(|| describe(account))
}

#[cold]
fn describe(Account { limit, is_over_limit, refused }: Account) -> Error {
    let megabytes =
        |bytes: u64| format!("{:.*} MB", if bytes < 10_000_000 { 3 } else { 0 }, bytes as f64 / 1e6);
    let obstacle = if is_over_limit {
        format!("`memory_limit` is {}", megabytes(limit))
    } else {
        "the system does not grant that".to_owned()
    };
    Error::new(
        ErrorKind::OutOfMemory,
        format!("out of memory: a factorization needs {}, but {obstacle}", megabytes(refused)),
    )
}
