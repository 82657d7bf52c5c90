//! The time and memory that a solve may take, and a note of work that could not have them.
//!
//! A solve has many long loops and many Newton systems, some deep in the verdict. They all answer to the one [`Budget`]
//! of their thread, so that no shortage can be passed over.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::{Error, ErrorKind};

/// The clock is read once in this many steps, of a few nanoseconds to a microsecond each.
const STRIDE: usize = 1 << 15;

#[derive(Clone, Copy)]
pub(super) enum Shortage {
    Time,
    /// What `work` needs, and whether the limit refused it rather than the system.
    Memory {
        work: &'static str,
        bytes: u64,
        is_over_limit: bool,
    },
}

#[derive(Clone, Copy)]
struct Account {
    deadline: Option<Instant>,
    memory_limit: u64,
    shortage: Option<Shortage>,
}

const UNLIMITED: Account = Account { deadline: None, memory_limit: u64::MAX, shortage: None };

thread_local! {
    static ACCOUNT: Cell<Account> = const { Cell::new(UNLIMITED) };
    /// The steps that are left until the next look at the account.
    static COUNTDOWN: Cell<usize> = const { Cell::new(STRIDE) };
}

/// Limits that hold until it is dropped. They owe nothing to an outer budget, which belongs to another solve.
pub(crate) struct Budget {
    outer: Account,
}

impl Budget {
    /// Starts the clock, if there is a limit on the time.
    #[inline]
    pub fn open(time_limit: Option<Duration>, memory_limit: Option<u64>) -> Self {
        Self::until(time_limit.and_then(|limit| Instant::now().checked_add(limit)), memory_limit)
    }

    #[inline]
    pub(super) fn until(deadline: Option<Instant>, memory_limit: Option<u64>) -> Self {
        COUNTDOWN.set(STRIDE);
        let memory_limit = memory_limit.unwrap_or(u64::MAX);
        Self { outer: ACCOUNT.replace(Account { deadline, memory_limit, shortage: None }) }
    }
}

impl Drop for Budget {
    #[inline]
    fn drop(&mut self) {
        ACCOUNT.set(self.outer);
    }
}

#[inline]
pub(super) fn deadline() -> Option<Instant> {
    ACCOUNT.get().deadline
}

pub(super) fn memory_limit() -> u64 {
    ACCOUNT.get().memory_limit
}

/// Whether the deadline has passed. For a caller that can end in good order, so it notes no shortage.
#[inline]
pub(crate) fn is_late() -> bool {
    deadline().is_some_and(|deadline| Instant::now() >= deadline)
}

/// Whether time or memory has run out. The caller may then drop its work half done: [`shortage`] fails the solve.
#[inline]
pub(crate) fn is_spent() -> bool {
    if ACCOUNT.get().shortage.is_none() && is_late() {
        note(Shortage::Time);
    }
    ACCOUNT.get().shortage.is_some()
}

/// [`is_spent`] for a tight loop, which has made so many more `steps`. A small solve never makes enough for a look.
#[inline]
pub(crate) fn is_spent_after(steps: usize) -> bool {
    match COUNTDOWN.get().checked_sub(steps) {
        Some(left) => {
            COUNTDOWN.set(left);
            false
        }
        None => look(),
    }
}

#[cold]
fn look() -> bool {
    let is_spent = is_spent();
    COUNTDOWN.set(if is_spent { 0 } else { STRIDE });
    is_spent
}

/// Counts `steps` of setting a model up.
///
/// # Errors
/// Once the time has run out.
#[inline]
pub fn pace(steps: usize) -> Result<(), Error> {
    if is_spent_after(steps) { check_set_up() } else { Ok(()) }
}

/// Fails if some of the set-up has been cut short.
pub(crate) fn check_set_up() -> Result<(), Error> {
    match ACCOUNT.get().shortage {
        None => Ok(()),
        Some(Shortage::Time) => {
            Err(Error::new(ErrorKind::TimeLimit, "the time limit was reached during set-up".to_owned()))
        }
        Some(shortage) => Err(describe(shortage)),
    }
}

/// Only the first shortage is kept, since it causes the others.
#[cold]
pub(super) fn note(shortage: Shortage) {
    let account = ACCOUNT.get();
    ACCOUNT.set(Account { shortage: account.shortage.or(Some(shortage)), ..account });
}

/// Lets a solve start again with another form of its problem, on the same clock.
pub(crate) fn forget_shortage() {
    ACCOUNT.set(Account { shortage: None, ..ACCOUNT.get() });
}

/// The error, if work has been refused or cut short since the budget was opened. It does not read the clock.
#[inline]
pub(crate) fn shortage() -> Option<Error> {
    ACCOUNT.get().shortage.map(describe)
}

#[cold]
fn describe(shortage: Shortage) -> Error {
    let Shortage::Memory { work, bytes, is_over_limit } = shortage else {
        return Error::new(ErrorKind::TimeLimit, "the time limit was reached".to_owned());
    };
    let megabytes =
        |bytes: u64| format!("{:.*} MB", if bytes < 10_000_000 { 3 } else { 0 }, bytes as f64 / 1e6);
    let obstacle = if is_over_limit {
        format!("`memory_limit` is {}", megabytes(memory_limit()))
    } else {
        "the system does not grant that".to_owned()
    };
    Error::new(
        ErrorKind::OutOfMemory,
        format!("out of memory: {work} needs {}, but {obstacle}", megabytes(bytes)),
    )
}
