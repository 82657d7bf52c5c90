//! What a factorization may take, and a note of one that could not have it.
//!
//! A solve has many Newton systems, some deep in the verdict. They all answer to the one [`Budget`] of their thread,
//! so that no shortage can be passed over.

use std::cell::Cell;

use crate::{Error, ErrorKind};

#[derive(Clone, Copy)]
struct Account {
    limit: u64,
    /// The bytes that a factorization was refused, or 0.
    refused: u64,
}

thread_local! {
    static ACCOUNT: Cell<Account> = const { Cell::new(Account { limit: u64::MAX, refused: 0 }) };
}

/// A limit that holds until it is dropped.
pub(crate) struct Budget {
    outer: Account,
}

impl Budget {
    pub fn open(limit: Option<u64>) -> Self {
        Self { outer: ACCOUNT.replace(Account { limit: limit.unwrap_or(u64::MAX), refused: 0 }) }
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        ACCOUNT.set(self.outer);
    }
}

/// Whether a factorization may have `bytes`, of which it `holds` some already.
pub(super) fn admits(bytes: u64, holds: u64) -> bool {
    let Account { limit, refused } = ACCOUNT.get();
    let can_allocate = |more: u64| {
        let mut trial = Vec::<u8>::new();
        let is_granted = usize::try_from(more).is_ok_and(|more| trial.try_reserve_exact(more).is_ok());
        // An allocation that nothing uses could be left out, and so never fail.
        std::hint::black_box(&mut trial);
        is_granted
    };
    let is_admitted = refused == 0 && bytes <= limit && can_allocate(bytes.saturating_sub(holds));
    if !is_admitted && refused == 0 {
        ACCOUNT.set(Account { limit, refused: bytes });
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
fn describe(Account { limit, refused }: Account) -> Error {
    let megabytes =
        |bytes: u64| format!("{:.*} MB", if bytes < 10_000_000 { 3 } else { 0 }, bytes as f64 / 1e6);
    let obstacle = if refused > limit {
        format!("`memory_limit` is {}", megabytes(limit))
    } else {
        "the system does not grant that".to_owned()
    };
    Error::new(
        ErrorKind::OutOfMemory,
        format!("out of memory: a factorization needs {}, but {obstacle}", megabytes(refused)),
    )
}
