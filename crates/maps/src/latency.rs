//! The latencies that a map's edges state.

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use cofail_input::{Seconds, length, number, unit_in_name};
use cofail_text::{list, quoted, time};

use crate::findings::Findings;
use crate::graph::{Attributes, first_used};

const USUAL_UNIT: Seconds = 1e-3;
/// No link is this slow, and a path of such links is still a time that a scenario takes.
const LIMIT: Seconds = 1e12;
/// Values that say nothing. So does a negative number.
const UNKNOWN: [&str; 8] = ["", "-", "?", "n/a", "na", "nan", "none", "null"];
const MOST_LISTED: usize = 12;

/// The attribute of an edge that gives its latency, in place of its length.
#[derive(Clone, Copy, Debug)]
pub struct LatencyAttribute<'a> {
    pub name: &'a str,
    /// The time that a plain 1 stands for, if the user has said.
    pub unit: Option<Seconds>,
}

impl LatencyAttribute<'_> {
    fn unit(self) -> Seconds {
        self.unit.or_else(|| unit_in_name(self.name)).unwrap_or(USUAL_UNIT)
    }

    fn value(self, edge: &Attributes) -> Option<&str> {
        let value = edge.get(&self.name.to_lowercase())?.trim();
        (!UNKNOWN.iter().any(|word| word.eq_ignore_ascii_case(value))).then_some(value)
    }

    /// None if `edge` states none. One that cannot be read is an error, since a length would be far from it.
    pub(crate) fn of(self, edge: &Attributes) -> Result<Option<Seconds>> {
        let Some(value) = self.value(edge) else { return Ok(None) };
        let after_comma = value.split_once(',').map_or("", |(_, rest)| rest);
        if after_comma.bytes().take_while(u8::is_ascii_digit).count() == 3 && !value.starts_with('0') {
            bail!(
                "its `{}` is `{value:.40}`, whose comma may set thousands apart; write it without, or with a point",
                self.name
            );
        }
        match length(value, self.unit()).filter(|_| !cofail_input::is_short_clock(value)) {
            Some(..0.0) => Ok(None),
            Some(latency @ ..LIMIT) => Ok(Some(latency)),
            _ => bail!("its `{}` is `{value:.40}`, which is no latency; write it like 10, 10ms or 2500us", self.name),
        }
    }

    /// Says where the latencies come from. It is an error if none of `edges` has one.
    pub(crate) fn describe(self, edges: &[Attributes], findings: &mut Findings) -> Result<()> {
        let Self { name, unit } = self;
        let values: Vec<&str> = edges.iter().filter_map(|edge| self.value(edge)).collect();
        if values.is_empty() {
            match &attribute_names(edges)[..] {
                [] => bail!("no edge has a number called `{name}`, or any other attribute; leave out --latency"),
                names => bail!("no edge has a number called `{name}`; they have {}", list(names, MOST_LISTED)),
            }
        }

        let one = time(self.unit());
        let plain = values.iter().filter(|value| number(value).is_some()).count();
        findings.attributes.push(("latency", name.to_owned()));
        findings.latencies = Some(match plain {
            0 => "latencies with their own units".to_owned(),
            _ if plain == values.len() => format!("latencies in units of {one}"),
            _ => format!("latencies with their own units, or else in units of {one}"),
        });
        if plain > 0 && unit.is_none() && unit_in_name(name).is_none() {
            findings
                .warnings
                .push(format!("`{name}` has plain numbers, which are taken for ms. If not, give --latency-unit."));
        }
        Ok(())
    }
}

/// Without `--latency`: points to an attribute that would do better than the nodes' positions.
pub fn suggest(edges: &[Attributes], has_positions: bool, findings: &mut Findings) {
    let is_latency = |name: &&str| ["latency", "delay", "rtt"].iter().any(|word| name.contains(word));
    if let Some(name) = attribute_names(edges).into_iter().find(is_latency) {
        findings
            .warnings
            .push(format!("The edges have `{name}`, which is not used. To use it, give --latency {}.", quoted(name)));
    } else if let Some(name) = first_used(edges, &["km", "length", "distance", "dist"]).filter(|_| !has_positions) {
        let flags = format!("--latency {name} --latency-unit 5us");
        findings
            .warnings
            .push(format!("The edges have `{name}`, which is not used. If it is km of fibre, give {flags}."));
    }
}

fn attribute_names(edges: &[Attributes]) -> Vec<&str> {
    let names: BTreeSet<&str> = edges.iter().flat_map(Attributes::keys).map(String::as_str).collect();
    names.into_iter().filter(|name| !["id", "source", "target"].contains(name)).collect()
}
