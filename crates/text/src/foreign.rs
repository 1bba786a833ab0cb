//! Formats that cofail does not read. Each is refused by its name, with a way to one that it does.

use crate::read::encoding;

/// Text has fewer control characters than one in this many. Random bytes have one in nine.
const CHARS_PER_CONTROL: usize = 20;

/// A format shows within this many bytes.
pub const HEAD_BYTES: usize = 64 << 10;

const TAR: &str = "a tar archive; unpack it with `tar xf`, and give one of its files";
const BINARY: &str = "binary data, not text; export it as CSV or JSON";

/// The first bytes of a format, and what to say of it.
const SIGNATURES: [(&[u8], &str); 16] = [
    (
        b"\xd0\xcf\x11\xe0",
        "an old Excel workbook (xls), or one with a password; save it as xlsx without one, or as CSV",
    ),
    (b"\x28\xb5\x2f\xfd", "packed with zstd; unpack it with `zstd -d`"),
    (b"\x04\x22\x4d\x18", "packed with lz4; unpack it with `lz4 -d`"),
    (b"\x1f\x9d", "packed with compress; unpack it with `gzip -d`"),
    (b"7z\xbc\xaf\x27\x1c", "a 7z archive; unpack it with `7z x`, and give one of its files"),
    (b"Rar!\x1a\x07", "a RAR archive; unpack it, and give one of its files"),
    (b"PAR1\x15", "a Parquet file; export it as CSV or JSON, such as with pandas' `to_csv`"),
    (b"ARROW1\0", "an Arrow or Feather file; export it as CSV or JSON, such as with pandas' `to_csv`"),
    (b"\x89HDF\r\n", "an HDF5 file; export its table as CSV or JSON"),
    (b"SQLite format 3\0", "an SQLite database; export a table with `sqlite3 -header -csv FILE 'select * from TABLE'`"),
    (b"%PDF-", "a PDF document; export its table from where it was made, as CSV or xlsx"),
    (b"ElfFile\0", "a Windows event log (evtx); save it as CSV from the Event Viewer"),
    (b"LPKSHHRH", "a systemd journal; export it with `journalctl --file FILE -o json`"),
    (b"\x89PNG", "a PNG image; give the table or the map itself"),
    (b"\xff\xfe\0\0", "text in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "text in UTF-32; save it as UTF-8"),
];

/// What a file that begins with `head` is, and after a semicolon what to do, if it is of such a format.
pub fn identify(head: &[u8]) -> Option<&'static str> {
    let head = &head[..head.len().min(HEAD_BYTES)];
    by_signature(head).or_else(|| by_text(&encoding(head).decode(head).0))
}

/// What it is, for a file that must be plain text, such as a scenario.
pub fn name(head: &[u8]) -> Option<&'static str> {
    match head {
        [0x1f, 0x8b, ..] => Some("a gzip file or archive"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Some("an xz file or archive"),
        [b'P', b'K', 3, 4, ..] => Some("a workbook or a zip archive"),
        _ => identify(head)?.split([';', ',']).next(),
    }
}

fn by_signature(head: &[u8]) -> Option<&'static str> {
    if matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head[..257].contains(&0) {
        return Some(TAR);
    }
    if let [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] = head {
        return Some("packed with bzip2; unpack it with `bzip2 -d`");
    }
    SIGNATURES.iter().find(|(signature, _)| head.starts_with(signature)).map(|&(_, what)| what)
}

fn by_text(text: &str) -> Option<&'static str> {
    if is_binary(text) {
        return Some(BINARY);
    }
    let start = without_comments(text);
    let first_line = start.split(['\n', '\r']).next().unwrap_or_default();
    if is_lsf(first_line) {
        Some(
            "LSF accounting (lsb.acct), which is not read; list the jobs with `bjobs -a -o \"jobid stat run_time delimiter=','\"`, or give a CSV file with a column of run times",
        )
    } else if is_pbs(first_line) {
        Some(
            "PBS or Torque accounting, which is not read; list the run times with `(echo runtime; grep ';E;' FILE | grep -o 'resources_used.walltime=[0-9:]*' | cut -d= -f2) > jobs.txt`",
        )
    } else if is_graphviz(start) {
        Some("a Graphviz graph, which is not read; convert it to GML with `gv2gml`")
    } else if start.starts_with('<') {
        markup(start)
    } else {
        None
    }
}

/// A crash may leave a hole of zeros in a log, so a run of them counts once, unless there is nothing else.
fn is_binary(text: &str) -> bool {
    let without_holes = text.split('\0').filter(|part| !part.is_empty());
    let (mut controls, mut chars) = (0, 0);
    for (index, part) in without_holes.enumerate() {
        controls += index.min(1) + part.bytes().filter(|&byte| is_control(byte)).count();
        chars += part.chars().count();
    }
    controls * CHARS_PER_CONTROL > chars.max(CHARS_PER_CONTROL) || (chars == 0 && !text.is_empty())
}

/// Escapes colour a terminal's output.
fn is_control(byte: u8) -> bool {
    byte.is_ascii_control() && !byte.is_ascii_whitespace() && byte != 0x1b
}

fn without_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let after = if text.starts_with("/*") {
            text.split_once("*/")
        } else if text.starts_with('#') || text.starts_with("//") {
            text.split_once(['\n', '\r'])
        } else {
            return text;
        };
        text = after.map_or("", |(_, rest)| rest);
    }
}

/// `"JOB_FINISH" "10.1" 1709293600 …`
fn is_lsf(line: &str) -> bool {
    let mut words = line.split(' ').map(|word| word.strip_prefix('"')?.strip_suffix('"'));
    let (Some(Some(event)), Some(Some(version))) = (words.next(), words.next()) else { return false };
    let is_event = event.contains('_') && event.bytes().all(|byte| byte.is_ascii_uppercase() || b"_2".contains(&byte));
    is_event && version.contains('.') && version.starts_with(|c: char| c.is_ascii_digit())
}

/// `03/01/2024 10:00:00;E;101.server;user=u1 …`
fn is_pbs(line: &str) -> bool {
    let [time, kind, id, message] = line.splitn(4, ';').collect::<Vec<_>>()[..] else { return false };
    let is_time = time.len() == "03/01/2024 10:00:00".len() && time.matches('/').count() == 2;
    let is_record = message.contains('=') || id == "license" || (id.contains('.') && !message.contains(';'));
    is_time && matches!(kind.as_bytes(), [letter] if letter.is_ascii_alphabetic()) && is_record
}

/// `digraph name {`, where GML has `graph [`.
fn is_graphviz(text: &str) -> bool {
    let Some((opening, _)) = text.split_once('{') else { return false };
    let (keywords, _name) = opening.split_once('"').unwrap_or((opening, ""));
    let keywords = keywords.to_lowercase();
    let words: Vec<&str> = keywords.split_whitespace().skip_while(|&word| word == "strict").collect();
    matches!(words[..], ["graph" | "digraph"] | ["graph" | "digraph", _]) && !keywords.contains(['[', '='])
}

fn markup(text: &str) -> Option<&'static str> {
    let text = text.to_lowercase();
    if text.contains("<graphml") {
        None
    } else if text.contains("<platform") {
        Some("a SimGrid platform, which is not read; give the map as GML, GraphML or Slurm's topology.conf")
    } else if text.contains("urn:schemas-microsoft-com:office:spreadsheet") {
        Some("an Excel 2003 XML workbook; save it as xlsx or CSV")
    } else if text.contains("<html") || text.contains("<!doctype html") || text.starts_with("<table") {
        Some("a web page (HTML); download the raw file, or save its table as xlsx or CSV")
    } else {
        None
    }
}
