use std::io::{Cursor, Read};

use crate::support::{assert_refused, drain, gz, open, read, xz, zip};

const TABLE: &str = "node,start\na01,1\n";

#[test]
fn formats_that_are_not_read_are_refused_by_name() {
    let mut tar = vec![0; 512];
    tar[..5].copy_from_slice(b"a.csv");
    tar[257..263].copy_from_slice(b"ustar\0");
    tar.extend(TABLE.bytes());
    let noise: Vec<u8> = (0..999u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 9) as u8 | u8::from(n < 2)).collect();
    for (bytes, name) in [
        (&tar[..], "tar archive"),
        (&zip(&[("a.csv", TABLE)]), "zip archive"),
        (&zip(&[("mimetype", ""), ("content.xml", "")]), "ods"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls"),
        (b"BZh91AY&SY", "bzip2"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (b"7z\xbc\xaf\x27\x1c", "7z archive"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"SQLite format 3\0", "SQLite"),
        (b"%PDF-1.7", "PDF"),
        (&noise, "binary"),
        (b"\n", "it is empty"),
        (b"\"JOB_FINISH\" \"10.1\" 1709293600 700000", "LSF"),
        (b"03/01/2024 10:00:00;Q;101.server;queue=batch", "PBS"),
        (b"// lab\nstrict digraph \"my lab\"\n{ a -> b [w=1] }", "Graphviz"),
        (b"graph{a--b}", "Graphviz"),
        (b"<?xml version='1.0'?>\n<platform version=\"4.1\">", "SimGrid"),
        (b"<!DOCTYPE html><html>", "web page"),
    ] {
        for packed in [bytes.to_vec(), gz(bytes), xz(bytes)] {
            assert_refused(packed, name);
        }
    }
}

#[test]
fn text_that_only_resembles_one_is_read() {
    for title in
        ["graph [ label \"{\" ]", "[2024-03-01] export", "PAR1 outages", "BZh", &format!("Log{}", "\0".repeat(4096))]
    {
        assert_eq!(read(format!("{title}\n{TABLE}"), &["node"]).rows, ["a01"]);
    }
}

#[test]
fn a_packed_file_is_told_even_if_a_pipe_gives_its_first_byte_alone() {
    let packed = gz(gz(TABLE));
    let pipe = Cursor::new(packed[..1].to_vec()).chain(Cursor::new(packed[1..].to_vec()));
    assert_eq!(drain(open(pipe, &["node"]).unwrap(), &["node"]).unwrap().rows, ["a01"]);
}
