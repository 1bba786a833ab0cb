#!/usr/bin/env python3
"""Tests layout.py on made-up crates."""

import tempfile
import unittest
from pathlib import Path

import layout

# `b` imports `a`, so whatever makes `a` import `b` closes a circle.
SIBLINGS = {"lib.rs": "mod a; mod b;", "b.rs": "use crate::a::A;"}


def check(files: dict[str, str], name: str = "library", manifest: str = "") -> str:
    """The problems of a package with these files in its src/."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, name)
        for file, text in files.items():
            path = folder / "src" / file
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        (folder / "Cargo.toml").write_text(manifest)
        return "\n".join(layout.problems(folder)).replace(f"{folder}/src/", "")


class Circles(unittest.TestCase):
    def test_every_way_to_write_a_path_closes_a_circle(self) -> None:
        for code in [
            "use crate::b::B;",
            "use super::b::*;",
            "use super::{b::{self, B}, other};",
            "pub use {std::fmt, crate::b::B as C};",
            "fn f() { crate::b::g::<u8>() }",
            "fn f<'a>(x: &'a super::b::B, y: &'a u8) {}",
            "mod inner { use super::super::b::B; }",
            "#[cfg(test)] use std::{fmt, io}; use crate::b::B;",
            "struct S { #[cfg(test)] x: u8, y: crate::b::B }",
            'const QUOTE: char = \'"\'; use crate::b::B; const EMPTY: &str = "";',
        ]:
            with self.subTest(code):
                self.assertIn("circle", check({**SIBLINGS, "a.rs": code}))

    def test_what_is_no_import_closes_no_circle(self) -> None:
        for code in [
            "/// See [`crate::b::B`].",
            "/* /* nested */ crate::b::B */",
            'const S: &str = "\\" crate::b::B";',
            'const S: &str = r#"" crate::b::B "#;',
            "use other::b::B;",
            "pub(in crate::b) struct A;",
            "mod b {} use b::B;",
            "#[cfg(test)] mod tests { fn f() {} use crate::b::B; }",
            "#[cfg(test)] #[inline] fn f<T, U>() { crate::b::g() }",
            "#[cfg(test)] mod tests;",
        ]:
            with self.subTest(code):
                self.assertEqual("", check({**SIBLINGS, "a.rs": code, "a/tests.rs": "use crate::b::B;"}))

    def test_a_child_may_import_only_a_parent_that_merely_declares_it(self) -> None:
        files = {"lib.rs": "mod parent;", "parent/child.rs": "use super::Shared;"}
        self.assertEqual("", check({**files, "parent/mod.rs": "pub mod child;"}))
        for code in ["pub use child::C;", "use self::child::C;", "fn f() { child::g() }"]:
            with self.subTest(code):
                self.assertIn("circle", check({**files, "parent/mod.rs": f"mod child; {code}"}))

    def test_a_path_may_begin_with_an_imported_module(self) -> None:
        files = {"lib.rs": "mod a; mod b;", "b.rs": "pub mod c;", "b/c.rs": "use crate::a::A;"}
        self.assertIn("circle", check({**files, "a.rs": "use crate::b as other; fn f() { other::c::g() }"}))

    def test_a_long_circle_is_shown_once_with_its_lines(self) -> None:
        files = {**SIBLINGS, "lib.rs": "mod a; mod b; mod c;", "a.rs": "\nuse crate::c::C;", "c.rs": "use crate::b::B;"}
        steps = ["  a.rs:2: crate::c::C", "  c.rs:1: crate::b::B", "  b.rs:1: crate::a::A"]
        self.assertEqual(steps, check(files).splitlines()[1:])


class Libraries(unittest.TestCase):
    def test_only_the_command_line_may_know_the_terminal(self) -> None:
        for code in [
            'fn f() { eprintln!("x") }',
            'fn f() { writeln!(std::io::stdout(), "x") }',
            "use std::io::{Write, stderr};",
            "use indicatif::ProgressBar;",
            "#[derive(clap::Args)] struct Flags;",
            "use std::process::ExitCode;",
            "fn f() { std::process::exit(2) }",
        ]:
            with self.subTest(code):
                self.assertIn("a library must not", check({"lib.rs": code}))
                self.assertEqual("", check({"main.rs": code}, name="controller"))

    def test_a_library_may_not_depend_on_clap(self) -> None:
        self.assertIn("clap", check({"lib.rs": ""}, manifest='[dependencies]\nclap = "4"'))

    def test_a_library_may_wire_up_a_child_process_and_print_in_its_tests(self) -> None:
        for code in [
            "fn f() { command.stdout(Stdio::piped()); child.stderr.take(); }",
            "fn f() { command.stdout(std::io::stderr()); }",
            "fn f() { io::stdout().as_fd().try_clone_to_owned() }",
            "#[cfg(test)] fn f() { println!() }",
        ]:
            with self.subTest(code):
                self.assertEqual("", check({"lib.rs": code}))


class Size(unittest.TestCase):
    def test_the_limit_is_on_all_the_files_together(self) -> None:
        files = {"lib.rs": "mod a;\n", "a/mod.rs": "\n" * (layout.MAX_LINES - 1)}
        self.assertEqual("", check(files))
        self.assertIn("lines", check({**files, "lib.rs": "mod a;\n\n"}))


if __name__ == "__main__":
    unittest.main()
