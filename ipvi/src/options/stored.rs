//! [`Options`] through serde.
//!
//! A binary format has no names, so a field cannot be added to it. There the memory limit is one more variant of the
//! method, and options without one are stored as in format 1.

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Method, Options, RalphWright};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Method")]
enum Choice {
    Adaptive,
    RalphWright(RalphWright),
    Semismooth,
    WithinMemory(Method, u64),
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Options", default)]
struct Stored {
    method: Choice,
    tolerance: Option<f64>,
    iteration_limit: usize,
    time_limit: Option<Duration>,
    threads: usize,
    record: bool,
    log: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Options", default)]
struct Readable {
    method: Method,
    tolerance: Option<f64>,
    iteration_limit: usize,
    time_limit: Option<Duration>,
    threads: usize,
    record: bool,
    log: bool,
    memory_limit: Option<u64>,
}

impl From<&Options> for Readable {
    fn from(options: &Options) -> Self {
        let &Options {
            method,
            tolerance,
            iteration_limit,
            time_limit,
            memory_limit,
            threads,
            record,
            log,
            ..
        } = options;
        Self { method, tolerance, iteration_limit, time_limit, threads, record, log, memory_limit }
    }
}

impl From<&Options> for Stored {
    fn from(options: &Options) -> Self {
        let &Options {
            method,
            tolerance,
            iteration_limit,
            time_limit,
            memory_limit,
            threads,
            record,
            log,
            ..
        } = options;
        let method = match (method, memory_limit) {
            (_, Some(limit)) => Choice::WithinMemory(method, limit),
            (Method::Adaptive, _) => Choice::Adaptive,
            (Method::RalphWright(parameters), _) => Choice::RalphWright(parameters),
            (Method::Semismooth, _) => Choice::Semismooth,
        };
        Self { method, tolerance, iteration_limit, time_limit, threads, record, log }
    }
}

impl Default for Readable {
    fn default() -> Self {
        Self::from(&Options::default())
    }
}

impl Default for Stored {
    fn default() -> Self {
        Self::from(&Options::default())
    }
}

impl Serialize for Options {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            Readable::from(self).serialize(serializer)
        } else {
            Stored::from(self).serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Options {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            let Readable {
                method,
                tolerance,
                iteration_limit,
                time_limit,
                threads,
                record,
                log,
                memory_limit,
            } = Readable::deserialize(deserializer)?;
            return Ok(Self {
                method,
                tolerance,
                iteration_limit,
                time_limit,
                memory_limit,
                threads,
                record,
                log,
                callback: None,
            });
        }
        let Stored { method, tolerance, iteration_limit, time_limit, threads, record, log } =
            Stored::deserialize(deserializer)?;
        let (method, memory_limit) = match method {
            Choice::Adaptive => (Method::Adaptive, None),
            Choice::RalphWright(parameters) => (Method::RalphWright(parameters), None),
            Choice::Semismooth => (Method::Semismooth, None),
            Choice::WithinMemory(method, limit) => (method, Some(limit)),
        };
        Ok(Self {
            method,
            tolerance,
            iteration_limit,
            time_limit,
            memory_limit,
            threads,
            record,
            log,
            callback: None,
        })
    }
}
