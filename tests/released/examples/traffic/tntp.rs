//! The TNTP format of the Transportation Networks collection. Its nodes count from 1, and these from 0.

use std::str::FromStr;

/// A road that takes `free_time` · (1 + `b` (flow / `capacity`)^`power`).
pub struct Link {
    pub tail: usize,
    pub head: usize,
    pub capacity: f64,
    pub free_time: f64,
    pub b: f64,
    pub power: f64,
}

pub struct Network {
    pub nodes: usize,
    pub zones: usize,
    pub first_thru: usize,
    pub links: Vec<Link>,
    /// (origin, destination, amount).
    pub trips: Vec<(usize, usize, f64)>,
}

/// Calls `read` with the words of every line that has any, and adds the place to its errors.
fn for_each_line(path: &str, mut read: impl FnMut(&[&str]) -> Result<(), String>) -> Result<(), String> {
    let bytes = std::fs::read(path).map_err(|error| format!("{path}: {error}"))?;
    for (number, line) in (1..).zip(String::from_utf8_lossy(&bytes).to_uppercase().lines()) {
        let content = line.split('~').next().unwrap_or_default();
        let words: Vec<&str> =
            content.split([' ', '\t', ';', ':', '>', '\u{feff}']).filter(|word| !word.is_empty()).collect();
        if !words.is_empty() {
            read(&words).map_err(|message| format!("{path}, line {number}: {message}"))?;
        }
    }
    Ok(())
}

fn number<T: FromStr>(word: &str) -> Result<T, String> {
    word.parse().map_err(|_| format!("expected a number, not '{word}'"))
}

fn one_of(count: usize, word: &str) -> Result<usize, String> {
    number::<usize>(word)?
        .checked_sub(1)
        .filter(|&index| index < count)
        .ok_or(format!("{word} is not between 1 and {count}"))
}

pub fn read(net_path: &str, trips_path: &str) -> Result<Network, String> {
    let (mut net, mut links) =
        (Network { nodes: 0, zones: 0, first_thru: 0, links: Vec::new(), trips: Vec::new() }, 0);
    for_each_line(net_path, |words| {
        match *words {
            ["<NUMBER", "OF", "NODES", count] => net.nodes = number(count)?,
            ["<NUMBER", "OF", "ZONES", count] => net.zones = number(count)?,
            ["<NUMBER", "OF", "LINKS", count] => links = number(count)?,
            ["<FIRST", "THRU", "NODE", node] => net.first_thru = number::<usize>(node)?.saturating_sub(1),
            [tag, ..] if tag.starts_with('<') => {}
            [tail, head, capacity, _, free_time, b, power, ..] => {
                let (tail, head) = (one_of(net.nodes, tail)?, one_of(net.nodes, head)?);
                net.links.push(Link {
                    tail,
                    head,
                    capacity: number(capacity)?,
                    free_time: number(free_time)?,
                    b: number(b)?,
                    power: number(power)?,
                });
            }
            _ => {
                return Err(
                    "a link needs its two nodes, capacity, length, free-flow time, b and power".to_owned()
                );
            }
        }
        Ok(())
    })?;
    if net.links.len() != links || net.zones > net.nodes || net.nodes > 1000 * links {
        return Err(format!("{net_path}: its {} links do not fit the counts in its header", net.links.len()));
    }
    let mut origin = None;
    for_each_line(trips_path, |words| {
        match (words, origin) {
            ([tag, ..], _) if tag.starts_with('<') => {}
            (["ORIGIN", zone], _) => origin = Some(one_of(net.zones, zone)?),
            (_, Some(origin)) if words.len() % 2 == 0 => {
                for pair in words.chunks(2) {
                    net.trips.push((origin, one_of(net.zones, pair[0])?, number(pair[1])?));
                }
            }
            _ => return Err("expected 'Origin zone', then 'destination : amount;' pairs".to_owned()),
        }
        Ok(())
    })?;
    Ok(net)
}

/// The third column, under a line of titles.
pub fn read_flows(path: &str, links: usize) -> Result<Vec<f64>, String> {
    let mut flows = Vec::new();
    for_each_line(path, |words| {
        if number::<usize>(words[0]).is_ok() {
            flows.push(number(words.get(2).ok_or("expected two nodes and a flow")?)?);
        }
        Ok(())
    })?;
    if flows.len() == links {
        Ok(flows)
    } else {
        Err(format!("{path} has {} flows for {links} links", flows.len()))
    }
}
