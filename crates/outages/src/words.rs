//! What the words in a column of states or levels mean.

/// What one value of a state column says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Word {
    Down,
    /// A fault begins, as in `fault_start`.
    Opens,
    Up,
    /// A fault is over. As the status of a ticket, such a word stands for the whole outage.
    Closes,
    /// Slurm gives the node no new jobs.
    Drain,
    Planned,
    /// No failure, and no repair either.
    Sound,
    Unknown,
}

/// How grave a message of a system log is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Chatter,
    Warning,
    Fatal,
    Unknown,
}

const DOWN: &str = "down offline fail failed failure fault faulty firing alerting problem trigger triggered unreachable \
    unavailable unresponsive unhealthy notready dead crash crashed outage broken lost disconnected critical";
const UP: &str = "up online ok healthy ready available reachable responding alive normal running operational good \
    working connected idle busy";
const SUCCEEDED: &str = "success succeeded successful pass passed";
const REPAIRED: &str = "restore restored recover recovered recovery resolve resolved repair repaired fixed cleared \
    resume resumed";
const BEGINS: &str = "start started starts begin began begins open opened raised";
const ENDS: &str = "end ended ends close closed clear over";
/// Words that add nothing to `start` or `end`.
const FILLERS: &str = "node host machine server event alert alarm incident downtime error of";
const PLANNED: &str = "maintenance maint planned scheduled upgrade";

const SLURM_MARKS: [char; 9] = ['*', '~', '#', '!', '%', '$', '@', '^', '-'];
const SLURM_DOWN: &str = "down fail failg failing error err inval invalid_reg not_responding no_respond";
const SLURM_DRAIN: &str = "drain drained draining drng";
const SLURM_UP: &str = "idle alloc allocated mix mixed comp completing resume resm";
const SLURM_PLANNED: &str = "maint maintenance boot reboot reboot_requested reboot_issued plnd planned futr future \
    cloud resv reserved pow_dn pow_up power_down power_up power_save powered_down powering_down powering_up npc perfctrs blocked";
const SLURM_ONLY: &str = "alloc mix futr plnd pow_dn power_down powered_down powering_down power_save";

/// Whether `word` is among `words`, which are set apart by spaces.
pub fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

/// The words of `fault_start`, `NodeDown` or `not ready`.
fn split(value: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower_case = false;
    for c in value.chars() {
        if c.is_uppercase() && after_lower_case {
            spaced.push(' ');
        }
        after_lower_case = c.is_lowercase();
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// In plain English.
pub fn plain(value: &str) -> Word {
    let words = split(value);
    let has = |known: &str| words.iter().any(|word| is_among(word, known));
    let has_only = |known: &str| words.iter().all(|word| is_among(word, known) || is_among(word, FILLERS));
    if has(PLANNED) {
        return if has("not non un") { Word::Down } else { Word::Planned };
    }
    if has("not no") {
        return match (has(DOWN), has(UP)) {
            (true, false) => Word::Up,
            (false, true) => Word::Down,
            _ => Word::Unknown,
        };
    }
    if has(SUCCEEDED) && has_only(SUCCEEDED) {
        return Word::Sound;
    }
    if has(REPAIRED) {
        // A repair that starts, or fails, ends nothing.
        return if has(BEGINS) || has("failed in") { Word::Unknown } else { Word::Closes };
    }
    if has(BEGINS) && (has(DOWN) || has_only(BEGINS)) {
        return Word::Opens;
    }
    if (has(DOWN) && (has(ENDS) || has("stop stopped"))) || (has(ENDS) && has_only(ENDS)) {
        return Word::Closes;
    }
    match (has(DOWN), has(UP)) {
        (true, false) => Word::Down,
        (false, true) => Word::Up,
        _ => Word::Unknown,
    }
}

/// A node's state as Slurm prints it: `DOWN*`, `idle~` or `IDLE+CLOUD+POWERED_DOWN`.
pub fn slurm_node(value: &str) -> Word {
    let has = |known: &str| value.split('+').any(|part| is_among(part.trim_end_matches(SLURM_MARKS), known));
    let is_rebooting = value.ends_with('^') || has("reboot_issued");
    let saves_power = value.ends_with(['~', '#', '!', '%']);
    if is_rebooting {
        Word::Planned
    } else if has("down") {
        Word::Down
    } else if has(SLURM_DRAIN) && !value.ends_with('*') {
        Word::Drain
    } else if saves_power || has(SLURM_PLANNED) {
        Word::Planned
    } else if has(SLURM_DOWN) || value.ends_with('*') {
        Word::Down
    } else if has(SLURM_UP) {
        Word::Up
    } else {
        Word::Unknown
    }
}

/// Whether only Slurm would write this state.
pub fn is_slurms(value: &str) -> bool {
    let stem = value.split('+').next().unwrap_or_default().trim_end_matches(SLURM_MARKS);
    let is_known = [SLURM_DOWN, SLURM_UP, SLURM_PLANNED].iter().any(|known| is_among(stem, known));
    is_among(stem, SLURM_DRAIN) || (is_known && stem.len() < value.len()) || is_among(stem, SLURM_ONLY)
}

/// Whether Slurm gives this reason when it powers a node down or reboots it on purpose.
pub fn is_planned_reason(reason: &str) -> bool {
    let starts_with = |start: &str| reason.get(..start.len()).is_some_and(|text| text.eq_ignore_ascii_case(start));
    ["powered down", "powering down", "power save", "power saving", "reboot asap", "reboot requested"]
        .into_iter()
        .any(starts_with)
}

/// Whether only a job would be in this state.
pub fn is_job_state(value: &str) -> bool {
    let stem = value.split([' ', '+']).next().unwrap_or_default();
    is_among(stem, "completed node_fail cancelled timeout out_of_memory out_of_me preempted requeued boot_fail")
}

pub fn job(value: &str) -> Word {
    if is_among(value, "node_fail nf") { Word::Down } else { Word::Sound }
}

pub fn flag(value: &str) -> Option<bool> {
    if is_among(value, "1 1.0 1,0 true t yes y") {
        Some(true)
    } else {
        is_among(value, "0 0.0 0,0 false f no n").then_some(false)
    }
}

pub fn level(value: &str) -> Level {
    if is_among(value, "info information informational debug trace notice verbose") {
        Level::Chatter
    } else if is_among(value, "warn warning") {
        Level::Warning
    } else if is_among(value, "fatal failure panic emerg emergency crit critical") {
        Level::Fatal
    } else {
        Level::Unknown
    }
}

/// Whether a cell says nothing.
pub fn is_blank(cell: &str) -> bool {
    const BLANKS: [&str; 12] =
        ["", "-", "null", "(null)", "none", "none assigned", "unknown", "n/a", "#n/a", "na", "nan", "nat"];
    BLANKS.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a cell in place of an end says that there is none yet.
pub fn is_ongoing(cell: &str) -> bool {
    const ONGOING: [&str; 12] = [
        "ongoing",
        "open",
        "active",
        "now",
        "present",
        "current",
        "pending",
        "never",
        "tbd",
        "still down",
        "unresolved",
        "infinity",
    ];
    is_blank(cell) || ONGOING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether `value` is the one that the user has given as `wanted`, whatever its case and Slurm's marks.
pub fn matches(value: &str, wanted: &str) -> bool {
    let is_same = |text: &str| text.to_lowercase() == wanted.trim().to_lowercase();
    is_same(value)
        || value.split('+').any(|part| is_same(part.trim_end_matches(SLURM_MARKS)))
        || flag(value).is_some_and(|set| flag(wanted) == Some(set))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_words_are_known_in_any_spelling_and_others_are_not_guessed() {
        for (word, values) in [
            (
                Word::Down,
                &["DOWN", "NodeDown", "machine_failure", "firing", "NotReady", "not responding", "non-scheduled down"]
                    [..],
            ),
            (Word::Opens, &["fault_start", "START", "outage-begin", "AlertOpened"]),
            (Word::Up, &["UP", "online", "Ready", "no fault"]),
            (Word::Closes, &["fault_end", "end", "machine_restore", "resolved", "failure cleared"]),
            (Word::Unknown, &["job_start", "stop", "repair_start", "recovery failed", "0", "disk", ""]),
        ] {
            for value in values {
                assert_eq!(plain(value), word, "{value}");
            }
        }
    }

    #[test]
    fn slurms_power_saving_is_planned_but_a_node_that_is_down_stays_down() {
        for (word, values) in [
            (Word::Down, &["DOWN", "DOWN*", "down~", "IDLE*", "DRAIN*", "FAIL", "DOWN+DRAIN", "INVAL"][..]),
            (Word::Drain, &["DRAIN", "drng", "IDLE+DRAIN"]),
            (Word::Planned, &["IDLE~", "idle%", "MIX#", "FUTR", "PLND", "MAINT", "BOOT^", "IDLE+CLOUD+POWERED_DOWN"]),
            (Word::Up, &["idle", "ALLOC+", "mix-"]),
        ] {
            for value in values {
                assert_eq!(slurm_node(value), word, "{value}");
            }
        }
    }
}
