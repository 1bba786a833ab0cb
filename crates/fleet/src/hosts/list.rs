//! Lists of hosts as users write them, and as Open MPI, MPICH and PBS do.

use std::collections::BTreeMap;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use cofail_model::scenario::expand;
use cofail_text as text;
use cofail_text::{BadInput, refuse};

use crate::address::{self, Parts};
use crate::hosts::entry::Entry;

const MAX_FILE_BYTES: u64 = 1 << 20;
/// Ranges multiply, so a short list can be a very long one.
const MAX_ENTRIES: usize = 200_000;
/// Only root can listen below this port, and few hosts have this many cores. So a number's size hints at what was meant.
const FIRST_USER_PORT: usize = 1024;

/// What the number in `host:N` is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Colon {
    Slots,
    Port,
}

pub struct HostList {
    pub entries: Vec<Entry>,
    /// What could have been read in another way, for the user to check. Each kind is there once.
    pub guesses: Vec<String>,
}

/// The entries of a list, after a warning for each guess that it took.
pub fn read_and_warn(argument: &str, colon: Colon) -> Result<Vec<Entry>> {
    let list = read(argument, colon)?;
    for guess in list.guesses {
        tracing::warn!("{guess}");
    }
    Ok(list.entries)
}

/// Reads `a,b`, `n[1-4]` or `@FILE`. A file has any of these on each line, and comments after `#`.
pub fn read(argument: &str, colon: Colon) -> Result<HostList> {
    let (source, text) = match argument.strip_prefix('@') {
        Some(path) => (path, read_file(path).context(BadInput(format!("cannot read the host list {path}")))?),
        None => ("the host list", argument.to_owned()),
    };
    let mut reader = Reader::new(colon);
    for (number, line) in (1..).zip(text.lines()) {
        reader.place = format!("{source}, line {number}");
        reader.read_line(line).with_context(|| BadInput(reader.place.clone()))?;
    }
    if reader.entries.is_empty() {
        refuse!("{source} names no host");
    }
    reader.finish()
}

fn read_file(path: &str) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "it is larger than 1 MiB");
    if let Some(what) = text::foreign::name(&bytes) {
        anyhow::bail!("it is {what}; give a plain text with a host on each line");
    }
    Ok(text::decode(&bytes))
}

/// The kinds of guess, in the order in which the user hears of them.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Guess {
    /// In `a 8`, the number is a count.
    BareCount,
    /// In `a:22`, the number is a count.
    ColonCount,
    /// In `a:2`, the number is a port.
    LowPort,
    /// A host with no count, among others that have one, gets one slot.
    NoCount,
    /// `::1:7070` is all address.
    Ipv6WithoutPort,
    /// The setting with this key does not matter.
    Ignored(String),
}

struct Reader {
    colon: Colon,
    /// The file and the line that is being read.
    place: String,
    entries: Vec<Entry>,
    /// The message for the first guess of each kind.
    guesses: BTreeMap<Guess, String>,
    /// The first line with several words that all look like hosts.
    line_of_names: Option<String>,
}

impl Reader {
    fn new(colon: Colon) -> Self {
        Self { colon, place: String::new(), entries: Vec::new(), guesses: BTreeMap::new(), line_of_names: None }
    }

    fn read_line(&mut self, line: &str) -> Result<()> {
        let without_comment = line.split('#').next().unwrap_or_default();
        let line_start = self.entries.len();
        // A count or a setting is for all the hosts of the range before it, which start here.
        let mut range_start = line_start;
        let mut has_count_word = false;

        for word in &words(without_comment) {
            let follows_host = range_start < self.entries.len();
            if let Some((key, value)) = word.split_once('=') {
                ensure!(follows_host, "`{word}` is not a host name, and follows none");
                ensure!(key.starts_with(char::is_alphabetic), "`{word}` is no setting; a rankfile is not a host file");
                self.read_setting(range_start, key, value)?;
                if self.entries[range_start].slots.is_some() {
                    has_count_word = true;
                }
            } else if word.chars().all(|c| c.is_ascii_digit()) {
                ensure!(follows_host, "`{word}` is a number, not a host name; a count follows its host");
                set_slots(&mut self.entries[range_start..], word)?;
                self.guess(Guess::BareCount, format!("`{word}` is read as the number of slots of the host before it"));
                has_count_word = true;
            } else {
                range_start = self.entries.len();
                self.read_hosts(word)?;
            }
        }

        // In a table, the other columns are queues or states, and ssh must not be pointed at them.
        let uncounted = self.entries[line_start..].iter().find(|entry| entry.slots.is_none());
        if let Some(entry) = uncounted {
            ensure!(!has_count_word, "cannot tell whether `{}` is a host; write each line as HOST slots=N", entry.host);
            let has_several_names = range_start > line_start;
            if has_several_names && self.line_of_names.is_none() {
                self.line_of_names = Some(self.place.clone());
            }
        }
        Ok(())
    }

    /// Reads `[USER@]HOSTS[:N]`, where the hosts and a port may be ranges.
    fn read_hosts(&mut self, word: &str) -> Result<()> {
        let (user, without_user) = match word.rsplit_once('@') {
            Some((user, rest)) => (Some(user), rest),
            None => (None, word),
        };
        let Parts { host: pattern, after_colon } = address::split(without_user);
        let hosts = expand(pattern).map_err(anyhow::Error::msg)?;
        let is_sound = user.is_none_or(address::is_plain) && hosts.iter().all(|host| address::is_host(host));
        ensure!(is_sound, "`{word}` is not a host name");

        let is_bare_ipv6 = pattern == without_user && pattern.contains(':');
        if self.colon == Colon::Port && is_bare_ipv6 {
            let guess = format!("`{word}` is read as an address with no port; [IPV6]:PORT has one");
            self.guess(Guess::Ipv6WithoutPort, guess);
        }

        let template = Entry { user: user.map(str::to_owned), ..Entry::default() };
        let templates = match after_colon {
            Some(number) => self.read_after_colon(word, number, template)?,
            None => vec![template],
        };
        let total = self.entries.len() + hosts.len() * templates.len();
        ensure!(total <= MAX_ENTRIES, "the list is past the limit of {MAX_ENTRIES} entries");
        for host in hosts {
            self.entries.extend(templates.iter().map(|template| Entry { host: host.clone(), ..template.clone() }));
        }
        Ok(())
    }

    /// What each host of `word` gets: `template` with its count of slots, or a copy of it for each port.
    fn read_after_colon(&mut self, word: &str, number: &str, template: Entry) -> Result<Vec<Entry>> {
        match self.colon {
            Colon::Slots => Ok(vec![Entry { slots: Some(self.read_colon_count(word, number)?), ..template }]),
            Colon::Port => {
                let ports = self.read_ports(word, number)?;
                Ok(ports.into_iter().map(|port| Entry { port: Some(port), ..template.clone() }).collect())
            }
        }
    }

    fn read_colon_count(&mut self, word: &str, count: &str) -> Result<usize> {
        let advice = "an ssh port goes in your ssh configuration or in --ssh-command";
        let Some(slots) = count.parse().ok().filter(|&slots| slots < FIRST_USER_PORT) else {
            bail!("`{word}` is not HOST:SLOTS with fewer than {FIRST_USER_PORT} slots; {advice}");
        };
        self.guess(Guess::ColonCount, format!("the number in `{word}` is read as a count of slots; {advice}"));
        Ok(slots)
    }

    fn read_ports(&mut self, word: &str, pattern: &str) -> Result<Vec<u16>> {
        let ports = expand(pattern).map_err(anyhow::Error::msg)?;
        let Ok(ports) = ports.iter().map(|port| port.parse()).collect::<Result<Vec<u16>, _>>() else {
            bail!("`{word}` is not HOST or HOST:PORT");
        };
        if ports.iter().any(|&port| usize::from(port) < FIRST_USER_PORT) {
            let guess = format!("the number in `{word}` is read as a port; for a count, write HOST slots=N");
            self.guess(Guess::LowPort, guess);
        }
        Ok(ports)
    }

    /// The keys are those of Open MPI and MPICH, and the `np` of a Torque server's list of nodes.
    fn read_setting(&mut self, range_start: usize, key: &str, value: &str) -> Result<()> {
        let entries = &mut self.entries[range_start..];
        match key.to_lowercase().replace('-', "_").as_str() {
            "slots" | "cpu" | "count" | "np" => set_slots(entries, value)?,
            "max_slots" | "slots_max" | "max_cpu" | "cpu_max" | "max_count" | "count_max" => {
                let limit = read_count(value)?;
                for entry in entries {
                    entry.max_slots = Some(limit);
                }
            }
            "user" | "username" | "user_name" => {
                ensure!(address::is_plain(value), "`{value}` is not a user name");
                for entry in entries {
                    entry.user = Some(value.to_owned());
                }
            }
            "port" => bail!("`port` is not read; give ssh its port in its configuration, and a daemon's as HOST:PORT"),
            _ => self.guess(Guess::Ignored(key.to_owned()), format!("`{key}={value}` is ignored")),
        }
        Ok(())
    }

    fn guess(&mut self, kind: Guess, what: String) {
        self.guesses.entry(kind).or_insert_with(|| format!("{}: {what}", self.place));
    }

    fn finish(mut self) -> Result<HostList> {
        if let Some(place) = self.line_of_names
            && self.guesses.contains_key(&Guess::BareCount)
        {
            refuse!(
                "{place}: other lines are a host and a count, and this is not; if it is a heading, put # before it"
            );
        }

        let has_counts = self.entries.iter().any(|entry| entry.count().is_some());
        if has_counts && let Some(entry) = self.entries.iter().find(|entry| entry.count().is_none()) {
            self.guesses.insert(Guess::NoCount, format!("a host with no count, such as {}, gets one slot", entry.host));
        }
        Ok(HostList { entries: self.entries, guesses: self.guesses.into_values().collect() })
    }
}

fn set_slots(entries: &mut [Entry], count: &str) -> Result<()> {
    let slots = read_count(count)?;
    for entry in entries {
        ensure!(entry.slots.is_none(), "{} has a second count, `{count}`", entry.host);
        entry.slots = Some(slots);
    }
    Ok(())
}

fn read_count(text: &str) -> Result<usize> {
    match text.parse::<u16>() {
        Ok(count) => Ok(count.into()),
        Err(_) => bail!("`{text}` is not a number of slots"),
    }
}

/// Splits at spaces, commas and semicolons outside brackets. `slots = 2` is one word.
pub fn words(line: &str) -> Vec<String> {
    let sides: Vec<&str> = line.split('=').map(str::trim).collect();
    let line = sides.join("=").replace('"', " ");

    let mut words = Vec::new();
    let mut word = String::new();
    let mut open_brackets = 0_usize;
    for c in line.chars() {
        match c {
            '[' => open_brackets += 1,
            ']' => open_brackets = open_brackets.saturating_sub(1),
            _ => {}
        }
        if open_brackets == 0 && (c.is_whitespace() || c == ',' || c == ';') {
            words.push(std::mem::take(&mut word));
        } else {
            word.push(c);
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    fn complaint(list: &str) -> String {
        let error = read(list, Colon::Slots).err().unwrap_or_else(|| panic!("`{list}` was accepted"));
        assert!(error.is::<BadInput>());
        format!("{error:#}")
    }

    #[test]
    fn nothing_that_a_program_could_take_for_an_option_or_a_command_is_a_host() {
        for bad in ["-oProxyCommand=x", "-v", "a$(b)", "me@-v", "-v@a", "a user=-v", "[::1%$x]", "n[1-", "", "# none"] {
            complaint(bad);
        }
    }

    #[test]
    fn no_number_and_no_column_of_a_table_is_a_host() {
        for (bad, cause) in [
            ("a\n8", "line 2: `8` is a number"),
            ("8 a", "`8` is a number"),
            ("a 8.0", "`8.0` is not a host name"),
            ("a [1-4]", "`[1-4]` is not a host name"),
            ("a 8 16", "a second count"),
            ("a:2 slots=2", "a second count"),
            ("a slots=two", "`two` is not a number of slots"),
            ("a slots 2", "cannot tell"),
            ("a np=2 gpus=1 bigmem", "cannot tell whether `bigmem`"),
            ("rank 0=a slot=1", "a rankfile"),
            ("a 4 all.q@a UNDEFINED", "cannot tell"),
            ("host cores\na 8", "line 1: other lines are a host and a count"),
            ("a:2222", "an ssh port goes in"),
            ("a port=2222", "give ssh its port"),
        ] {
            assert!(complaint(bad).contains(cause), "{}", complaint(bad));
        }
    }

    #[test]
    fn each_kind_of_guess_is_told_once_and_plain_lists_need_none() {
        for (list, colon, guess) in [
            ("a 8\nb 8", Colon::Slots, "line 1: `8` is read as the number of slots"),
            ("a:22\nb:22", Colon::Slots, "`a:22` is read as a count"),
            ("a:2\nb:2", Colon::Port, "`a:2` is read as a port"),
            ("a slots=2\nb", Colon::Slots, "such as b, gets one slot"),
            ("a ifhn=a-ib\nb ifhn=b-ib", Colon::Slots, "`ifhn=a-ib` is ignored"),
            ("::1:7070", Colon::Port, "an address with no port"),
        ] {
            let guesses = read(list, colon).unwrap().guesses;
            assert!(guesses.len() == 1 && guesses[0].contains(guess), "{guesses:?}");
        }
        assert!(read("a:7070 b [::1]", Colon::Port).unwrap().guesses.is_empty());
        assert!(read("a slots=2\nb slots=4", Colon::Slots).unwrap().guesses.is_empty());
    }
}
