use std::io::Cursor;

use anyhow::Result;
use cofail_input::time::{TimeFormat, TimeReader};
use cofail_input::{Lines, Understood};
use cofail_outages::{Extras, Inventory, Log, Node, Options};

pub const DAY: f64 = 86_400.0;

pub struct Read {
    pub log: Log,
    pub understood: Understood,
}

pub fn lines(text: &str) -> Lines {
    Lines::new(Cursor::new(text.as_bytes().to_vec())).unwrap()
}

/// Plain numbers are days. Checks that every row below the header is accounted for.
pub fn try_read(text: &str, options: &Options, inventory: Option<&str>) -> Result<Read> {
    let inventory = inventory.map(|text| Inventory::read(lines(text))).transpose()?;
    let times = TimeReader::new(TimeFormat { unit: Some(DAY), ..TimeFormat::default() });
    let (log, understood) = cofail_outages::read(lines(text), options, times, Extras { inventory, node_table: None })?;
    let skipped: u64 = understood.skipped.by_reason.values().map(|rows| rows.count).sum();
    assert_eq!(understood.kept + skipped, text.lines().count() as u64 - 1);
    Ok(Read { log, understood })
}

pub fn read_with(text: &str, options: &Options) -> Read {
    try_read(text, options, None).unwrap()
}

pub fn read(text: &str) -> Read {
    read_with(text, &Options::default())
}

pub fn refusal(text: &str) -> String {
    format!("{:#}", try_read(text, &Options::default(), None).err().expect("a refusal"))
}

pub fn only(conditions: &[&str]) -> Options {
    Options { conditions: conditions.iter().map(|text| text.parse().unwrap()).collect(), ..Options::default() }
}

pub fn between(from: &str, until: &str) -> Options {
    Options { from: Some(from.to_owned()), until: Some(until.to_owned()), ..Options::default() }
}

impl Read {
    pub fn failures(&self) -> usize {
        self.log.entries.len()
    }

    pub fn names(&self) -> Vec<&str> {
        self.log.nodes.iter().map(|node| node.name.as_str()).collect()
    }

    pub fn node(&self, name: &str) -> &Node {
        self.log.nodes.iter().find(|node| node.name == name).unwrap()
    }

    pub fn downs(&self) -> Vec<f64> {
        self.log.nodes.iter().flat_map(|node| &node.downs).map(|time| time / DAY).collect()
    }

    pub fn ups(&self) -> Vec<f64> {
        self.log.nodes.iter().flat_map(|node| &node.ups).map(|time| time / DAY).collect()
    }

    pub fn watch(&self, name: &str) -> [f64; 2] {
        let watched = self.node(name).watched;
        [watched.start / DAY, watched.end / DAY]
    }

    pub fn says(&self, words: &str) -> bool {
        self.understood.guesses.iter().any(|guess| guess.contains(words))
    }
}
