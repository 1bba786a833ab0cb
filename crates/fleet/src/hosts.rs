//! Lists of hosts as users write them, and as Open MPI, MPICH and PBS do.

use std::collections::BTreeMap;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use cofail_model::scenario::expand;
use cofail_text as text;
use cofail_text::{BadInput, refuse};

use super::address::{self, Parts};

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

/// One mention of a host.
#[derive(Clone, Default)]
pub struct Entry {
    /// Without brackets.
    pub host: String,
    pub user: Option<String>,
    pub port: Option<u16>,
    pub slots: Option<usize>,
    pub max_slots: Option<usize>,
}

pub struct HostList {
    pub entries: Vec<Entry>,
    /// What could have been read in another way, for the user to check. Each kind is there once.
    pub guesses: Vec<String>,
}

impl Entry {
    /// As in Open MPI, a limit alone is also the count.
    pub fn count(&self) -> Option<usize> {
        self.slots.or(self.max_slots)
    }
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
    Ok(text::decode(&bytes))
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Guess {
    BareCount,
    ColonCount,
    LowPort,
    NoCount,
    Ipv6WithoutPort,
    Ignored(String),
}

struct Reader {
    colon: Colon,
    /// The file and the line that is being read.
    place: String,
    entries: Vec<Entry>,
    guesses: BTreeMap<Guess, String>,
    /// The first line with several words that all look like hosts.
    line_of_names: Option<String>,
}

impl Reader {
    fn new(colon: Colon) -> Self {
        Self { colon, place: String::new(), entries: Vec::new(), guesses: BTreeMap::new(), line_of_names: None }
    }

    fn read_line(&mut self, line: &str) -> Result<()> {
        let words = words(line.split('#').next().unwrap_or_default());
        let line_start = self.entries.len();
        // A count or a setting is for all the hosts of the range before it, which start here.
        let mut range_start = line_start;
        let mut has_count_word = false;
        for word in &words {
            if let Some((key, value)) = word.split_once('=') {
                ensure!(range_start < self.entries.len(), "`{word}` is not a host name, and follows none");
                ensure!(key.starts_with(char::is_alphabetic), "`{word}` is no setting; a rankfile is not a host file");
                self.read_setting(range_start, key, value)?;
                has_count_word |= self.entries[range_start].slots.is_some();
            } else if word.chars().all(|c| c.is_ascii_digit()) {
                ensure!(
                    range_start < self.entries.len(),
                    "`{word}` is a number, not a host name; a count follows its host"
                );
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
            if range_start > line_start {
                self.line_of_names.get_or_insert_with(|| self.place.clone());
            }
        }
        Ok(())
    }

    fn read_hosts(&mut self, word: &str) -> Result<()> {
        let (user, rest) = word.rsplit_once('@').map_or((None, word), |(user, rest)| (Some(user), rest));
        let Parts { host: pattern, after_colon } = address::split(rest);
        let hosts = expand(pattern).map_err(anyhow::Error::msg)?;
        let is_sound = user.is_none_or(address::is_plain) && hosts.iter().all(|host| address::is_host(host));
        ensure!(is_sound, "`{word}` is not a host name");
        if self.colon == Colon::Port && pattern == rest && pattern.contains(':') {
            self.guess(
                Guess::Ipv6WithoutPort,
                format!("`{word}` is read as an address with no port; [IPV6]:PORT has one"),
            );
        }
        let template = Entry { user: user.map(str::to_owned), ..Entry::default() };
        let templates = match (after_colon, self.colon) {
            (None, _) => vec![template],
            (Some(count), Colon::Slots) => vec![Entry { slots: Some(self.read_colon_count(word, count)?), ..template }],
            (Some(ports), Colon::Port) => {
                let ports = self.read_ports(word, ports)?;
                ports.into_iter().map(|port| Entry { port: Some(port), ..template.clone() }).collect()
            }
        };
        let total = self.entries.len() + hosts.len() * templates.len();
        ensure!(total <= MAX_ENTRIES, "the list is past the limit of {MAX_ENTRIES} entries");
        for host in hosts {
            self.entries.extend(templates.iter().map(|template| Entry { host: host.clone(), ..template.clone() }));
        }
        Ok(())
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
            self.guess(
                Guess::LowPort,
                format!("the number in `{word}` is read as a port; for a count, write HOST slots=N"),
            );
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
                entries.iter_mut().for_each(|entry| entry.max_slots = Some(limit));
            }
            "user" | "username" | "user_name" => {
                ensure!(address::is_plain(value), "`{value}` is not a user name");
                entries.iter_mut().for_each(|entry| entry.user = Some(value.to_owned()));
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
        if let Some(place) = self.line_of_names.filter(|_| self.guesses.contains_key(&Guess::BareCount)) {
            refuse!(
                "{place}: other lines are a host and a count, and this is not; if it is a heading, put # before it"
            );
        }
        let has_counts = self.entries.iter().any(|entry| entry.count().is_some());
        if let Some(entry) = self.entries.iter().find(|entry| has_counts && entry.count().is_none()) {
            self.guesses.insert(Guess::NoCount, format!("a host with no count, such as {}, gets one slot", entry.host));
        }
        Ok(HostList { entries: self.entries, guesses: self.guesses.into_values().collect() })
    }
}

fn set_slots(entries: &mut [Entry], count: &str) -> Result<()> {
    let slots = read_count(count)?;
    for entry in entries {
        ensure!(entry.slots.replace(slots).is_none(), "{} has a second count, `{count}`", entry.host);
    }
    Ok(())
}

fn read_count(text: &str) -> Result<usize> {
    text.parse::<u16>().ok().map(usize::from).with_context(|| format!("`{text}` is not a number of slots"))
}

/// Splits at spaces, commas and semicolons outside brackets. `slots = 2` is one word.
pub fn words(line: &str) -> Vec<String> {
    let line = line.split('=').map(str::trim).collect::<Vec<_>>().join("=").replace('"', " ");
    let mut depth = 0_usize;
    let separates = move |c: char| {
        match c {
            '[' => depth += 1,
            ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth == 0 && (c.is_whitespace() || c == ',' || c == ';')
    };
    line.split(separates).filter(|word| !word.is_empty()).map(str::to_owned).collect()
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
