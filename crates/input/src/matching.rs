//! Which names in two lists are of the same machine.

use std::collections::HashMap;

/// More namesakes than this are never told apart, which keeps the search quick.
const MOST_NAMESAKES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    /// A position among the known names.
    One(usize),
    /// It fits several names, or shares its one with another.
    Unclear,
    None,
}

/// `scope/host.domain:port` in lower case. A part that is missing is empty.
struct Name {
    scope: String,
    host: String,
    domain: String,
    port: String,
}

impl Name {
    fn of(text: &str) -> Self {
        let text = text.to_lowercase();
        let (scope, address) = text.rsplit_once('/').unwrap_or(("", &text));
        let machine = without_port(address);
        let is_numeric = machine.chars().all(|c| c.is_ascii_digit() || c == '.');
        let (host, domain) = machine.split_once('.').filter(|_| !is_numeric).unwrap_or((machine, ""));
        Self { scope: scope.into(), host: host.into(), domain: domain.into(), port: address[machine.len()..].into() }
    }

    /// Of two names with one host: whether they agree in all the parts that both have.
    fn fits(&self, other: &Self) -> bool {
        let parts = [(&self.scope, &other.scope), (&self.domain, &other.domain), (&self.port, &other.port)];
        parts.iter().all(|(a, b)| a.is_empty() || b.is_empty() || a == b)
    }
}

/// `a01` of `a01:9100`.
pub fn without_port(address: &str) -> &str {
    match address.rsplit_once(':') {
        Some((host, port)) if port.parse::<u16>().is_ok() && (!host.contains(':') || host.ends_with(']')) => host,
        _ => address,
    }
}

/// For each of `wanted`, the same name in `known`, or else the only one that differs in no more than its case, or in
/// having a scope, a domain or a port.
pub fn match_names(wanted: &[&str], known: &[&str]) -> Vec<Match> {
    let mut unclaimed: HashMap<&str, usize> = known.iter().copied().zip(0..).collect();
    let mut matches: Vec<Match> =
        wanted.iter().map(|name| unclaimed.remove(name).map_or(Match::None, Match::One)).collect();

    let mut by_host: HashMap<String, Vec<(usize, Name)>> = HashMap::new();
    for (text, position) in unclaimed {
        let name = Name::of(text);
        by_host.entry(name.host.clone()).or_default().push((position, name));
    }
    let mut claims = vec![0; known.len()];
    for (text, found) in wanted.iter().zip(&mut matches).filter(|(_, found)| **found == Match::None) {
        let name = Name::of(text);
        *found = by_host.get(&name.host).map_or(Match::None, |namesakes| only_fit(&name, namesakes));
        if let Match::One(position) = *found {
            claims[position] += 1;
        }
    }
    for found in &mut matches {
        if matches!(*found, Match::One(position) if claims[position] > 1) {
            *found = Match::Unclear;
        }
    }
    matches
}

fn only_fit(name: &Name, namesakes: &[(usize, Name)]) -> Match {
    if namesakes.len() > MOST_NAMESAKES {
        return Match::Unclear;
    }
    let mut fitting = namesakes.iter().filter(|(_, other)| name.fits(other));
    match (fitting.next(), fitting.next()) {
        (Some(&(position, _)), None) => Match::One(position),
        (Some(_), Some(_)) => Match::Unclear,
        (None, _) => Match::None,
    }
}

/// The first two of `names` that seem to be of one machine.
pub fn twins<'a>(names: impl Iterator<Item = &'a str>) -> Option<[&'a str; 2]> {
    let mut by_host: HashMap<(String, String), &str> = HashMap::new();
    for text in names {
        let name = Name::of(text);
        let other = by_host.insert((name.scope.clone(), name.host.clone()), text);
        if let Some(other) = other.filter(|other| Name::of(other).fits(&name)) {
            return Some([other, text]);
        }
    }
    None
}

/// What is left of a name without its last step or number: `site/c1` of `site/c1/node7`, `gpu` of `gpu07.example`.
pub fn prefix(name: &str) -> &str {
    let (path, last_step) = name.rsplit_once('/').unwrap_or(("", name));
    if path.contains('/') || last_step.starts_with(|c: char| c.is_ascii_digit()) {
        return path;
    }
    let host = without_port(last_step).split('.').next().unwrap_or(last_step);
    let stem = host.trim_end_matches(|c: char| c.is_ascii_digit());
    name[..name.len() - last_step.len() + stem.len()].trim_end_matches(['-', '_'])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_match_without_their_scope_domain_port_or_case_where_that_is_unique() {
        let known = ["lab/g01", "G02.example.org:9100", "a/x", "b/x", "10.0.0.1", "lab/y", "z"];
        let wanted = ["g01", "g02", "x", "10.0.0.2", "prod/y", "z", "Z"];
        let expected =
            [Match::One(0), Match::One(1), Match::Unclear, Match::None, Match::None, Match::One(6), Match::None];
        assert_eq!(match_names(&wanted, &known), expected);
    }
}
