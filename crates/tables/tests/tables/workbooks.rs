use crate::support::{assert_refused, gz, read, try_read, zip};

const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
/// The styles are a date, a time of day and a length.
const STYLES: &str = r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="21"/><xf numFmtId="46"/></cellXfs></styleSheet>"#;

/// Each of `sheets` is its inner XML. They are called `S0`, `S1` and so on.
fn workbook(properties: &str, sheets: &[&str]) -> Vec<u8> {
    let (mut names, mut relations, mut files) = (String::new(), String::new(), Vec::new());
    for (n, sheet) in sheets.iter().enumerate() {
        names += &format!(r#"<sheet name="S{n}" sheetId="{n}" r:id="r{n}"/>"#);
        relations +=
            &format!(r#"<Relationship Id="r{n}" Type="{RELATION}/worksheet" Target="worksheets/sheet{n}.xml"/>"#);
        files.push((format!("xl/worksheets/sheet{n}.xml"), format!("<worksheet>{sheet}</worksheet>")));
    }
    let root = format!(
        r#"<Relationships><Relationship Id="r" Type="{RELATION}/officeDocument" Target="xl/workbook.xml"/></Relationships>"#
    );
    let book =
        format!(r#"<workbook xmlns:r="{RELATION}"><workbookPr {properties}/><sheets>{names}</sheets></workbook>"#);
    let relations = format!("<Relationships>{relations}</Relationships>");
    let mut parts = vec![
        ("xl/sharedStrings.xml", "<sst><si><t>shared</t></si></sst>"),
        ("_rels/.rels", &root),
        ("xl/workbook.xml", &book),
        ("xl/_rels/workbook.xml.rels", &relations),
        ("xl/styles.xml", STYLES),
    ];
    parts.extend(files.iter().map(|(name, text)| (name.as_str(), text.as_str())));
    zip(&parts)
}

/// Rows are parted by `;`, and cells by spaces. A cell is `PLACE=text` or `PLACE=number:style`.
fn sheet(rows: &str) -> String {
    let cell = |cell: &str| {
        let (place, value) = cell.split_once('=').unwrap();
        match value.split_once(':') {
            Some((number, style)) => format!(r#"<c r="{place}" s="{style}"><v>{number}</v></c>"#),
            None if value == "shared" => format!(r#"<c r="{place}" t="s"><v>0</v></c>"#),
            None => format!(r#"<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>"#),
        }
    };
    let row = |row: &str| format!("<row>{}</row>", row.split_whitespace().map(cell).collect::<String>());
    format!("<sheetData>{}</sheetData>", rows.split(';').map(row).collect::<String>())
}

#[test]
fn dates_times_and_lengths_become_text_without_noise() {
    let cells = sheet(
        "A1=x; A2=45352.41666666666:1; A3=45352.99999999999:1; A4=0.4375:2; A5=1.0625:3; A6=1.25:2; A7=0.30000000000000004:0",
    );
    let rows = read(workbook("", &[&cells]), &["x"]).rows;
    assert_eq!(rows, ["2024-03-01 10:00:00", "2024-03-02", "10:30:00", "25:30:00", "30:00:00", "0.3"]);
    let mac = workbook(r#"date1904="1""#, &[&sheet("A1=x; A2=43890.5:1")]);
    assert_eq!(read(gz(mac), &["x"]).rows, ["2024-03-01 12:00:00"]);
}

#[test]
fn whole_days_among_lengths_are_lengths() {
    let cells = sheet("A1=x B1=y; A2=0.5:2 B2=45352.5:1; A3=2:2 B3=1:1");
    let rows = read(workbook("", &[&cells]), &["x", "y"]).rows;
    assert_eq!(rows, ["12:00:00 / 2024-03-01 12:00:00", "48:00:00 / 1900-01-01"]);
}

#[test]
fn the_table_is_found_below_titles_and_among_sheets() {
    let table = sheet("A1=Outages; B3=node C3=start; B4=shared C4=1:0; B5=a02 C5=2:0; XFD1048576=stray");
    let outcome = read(workbook("", &[&sheet("A1=Notes"), &table]), &["node", "start"]);
    assert_eq!(outcome.rows, ["shared / 1", "a02 / 2"]);
    assert_eq!(outcome.skipped, ["above the header: 1"]);
    assert!(outcome.guesses.contains("the sheet `S1` is read"));
    assert!(read(workbook("", &[&table, &table]), &["node"]).guesses.contains("also in `S1`"));
    assert_refused(workbook("", &[&sheet("A1=Title; A2=who B2=when; A3=a B3=1:0")]), "`who`, `when`");
}

#[test]
fn a_cell_that_is_merged_downwards_is_in_each_of_its_rows() {
    let cells = sheet("A1=node B1=start; A2=a01 B2=1:0; B3=2:0; B4=3:0");
    let merged = format!(r#"{cells}<mergeCells><mergeCell ref="A2:A3"/></mergeCells>"#);
    assert_eq!(read(workbook("", &[&merged]), &["node", "start"]).rows, ["a01 / 1", "a01 / 2", " / 3"]);
}

/// The workbook with another size declared for its shared strings, which are its first part.
fn declaring(bytes: u32) -> Vec<u8> {
    const SIZE_FIELD: usize = 24;
    let mut book = workbook("", &[&sheet("A1=node; A2=shared")]);
    let entry = book.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    book[entry + SIZE_FIELD..][..4].copy_from_slice(&bytes.to_le_bytes());
    book
}

#[test]
fn a_workbook_that_unpacks_to_too_much_is_refused() {
    assert_refused(declaring(2 << 30), "limit of 1024 MiB");
    assert_refused(declaring(200 << 20), "shared strings are past the limit");
    assert_refused(declaring(5), "damaged");
    assert_refused(workbook("", &[&sheet(&format!("A1={}", "a".repeat(2 << 20)))]), "limit of 1 MiB");
}

#[test]
fn a_damaged_workbook_never_panics() {
    let whole = workbook("", &[&sheet("A1=node; A2=a01")]);
    assert_refused(&whole[..whole.len() / 2], "cut short");
    for cells in [
        "A0=node",
        "ZZZZZZZZZ1=node",
        "A99999999999=node",
        "A1=node; A2=1e308:1; A3=-1e308:3; A4=nan:1; A5=1:99",
        "1A=node",
    ] {
        let _ = try_read(workbook("", &[&sheet(cells)]), &["node"]);
    }
}
