#!/usr/bin/env python3
"""Checks the layout of the crates, and exits 1 if a rule is broken.

Usage: scripts/layout.py [CRATE_FOLDER ...]

- The files of a crate do not import each other in a circle. A file imports another when it writes a path that leads
  there, in a `use` or inline. Declaring a module with `mod x;` is no import.
- A library does not print, and knows neither clap nor exit codes.
- A crate is small enough to be read alone.

Code under `#[cfg(test)]` is exempt from the first two. scripts/test_layout.py tests this script.
"""

import re
import sys
import tomllib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COMMAND_LINE = "controller"
# The aim is about 4,000, tests included. The rest is slack, so that a small change does not force a split.
MAX_LINES = 4500

TERMINAL_CRATES = {"clap", "clap_complete", "indicatif"}
PRINT_MACROS = {"print", "println", "eprint", "eprintln", "dbg"}
STREAMS = {"stdout", "stderr"}
# Handing a stream to a child process, or taking its descriptor, prints nothing.
STREAM_PASSED_ON = re.compile(r"\.std(out|err)\((std::)?io::std(out|err)\(\)\)|io::std(out|err)\(\)\.as_fd\(\)")

TOKEN = re.compile(
    r"""
      (?P<comment> //[^\n]* )
    | (?P<block_comment> /\* )
    | (?P<literal> [bc]?r(?P<hashes>\#*)".*?"(?P=hashes) | [bc]?"(?:\\.|[^"\\])*" | b?'(?:\\.[^']*|[^'\\])' )
    | (?:r\#)? (?P<word> \w+ )
    | :: | \S
    """,
    re.VERBOSE | re.DOTALL,
)
COMMENT_BRACKET = re.compile(r"/\*|\*/")
TEST_ONLY = ["#", "[", "cfg", "(", "test", ")", "]"]
ITEM_KEYWORDS = {"const", "enum", "fn", "impl", "let", "mod", "static", "struct", "trait", "type", "use"}
OPENING = {"(", "[", "{"}
CLOSING = {")", "]", "}"}

# A module's path from the root of its crate, which is ().
Module = tuple[str, ...]


@dataclass
class Token:
    text: str
    line: int


@dataclass
class Mention:
    """A path as it is written, or one leaf of a `use` tree."""

    segments: list[str]
    scope: Module
    line: int
    # The name that a `use` gives it.
    binds: str | None = None


@dataclass
class Source:
    """A file without its comments, its literals and its tests."""

    path: Path
    tokens: list[Token]
    mentions: list[Mention] = field(default_factory=list)


def end_of_block_comment(text: str, start: int) -> int:
    depth = 0
    for bracket in COMMENT_BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "/*" else -1
        if depth == 0:
            return bracket.end()
    return len(text)


def tokenize(text: str) -> list[Token]:
    tokens = []
    line = 1
    position = 0
    while match := TOKEN.search(text, position):
        end = end_of_block_comment(text, match.start()) if match["block_comment"] else match.end()
        line += text.count("\n", position, end)
        position = end
        if match["literal"]:
            tokens.append(Token('""', line))
        elif not match["comment"] and not match["block_comment"]:
            tokens.append(Token(match["word"] or match[0], line))
    return tokens


def text_at(tokens: list[Token], index: int) -> str:
    return tokens[index].text if 0 <= index < len(tokens) else ""


def end_of_item(tokens: list[Token], start: int) -> int:
    """The index after the item, statement, field or match arm that begins at `start`."""
    depth = 0
    ends_at_comma = True
    for index in range(start, len(tokens)):
        text = tokens[index].text
        if text in OPENING:
            depth += 1
        elif text in CLOSING:
            depth -= 1
        elif depth == 0 and text in ITEM_KEYWORDS:
            ends_at_comma = False

        if depth < 0:
            return index
        if depth == 0 and (text in (";", "}") or (text == "," and ends_at_comma)):
            return index + 1
    return len(tokens)


def without_tests(tokens: list[Token]) -> list[Token]:
    kept = []
    index = 0
    while index < len(tokens):
        if [token.text for token in tokens[index : index + len(TEST_ONLY)]] == TEST_ONLY:
            index = end_of_item(tokens, index)
        else:
            kept.append(tokens[index])
            index += 1
    return kept


def read_path(tokens: list[Token], index: int) -> tuple[list[str], int]:
    """The segments of the path at `index`, and the index after them."""
    segments = [tokens[index].text]
    index += 1
    while text_at(tokens, index) == "::" and text_at(tokens, index + 1).isidentifier():
        segments.append(tokens[index + 1].text)
        index += 2
    return segments, index


def read_use(tokens: list[Token], scope: Module) -> Iterator[Mention]:
    """The leaves of the tree between `use` and its semicolon."""
    prefixes: list[list[str]] = [[]]
    index = 0
    while index < len(tokens):
        token = tokens[index]
        if not token.text.isidentifier():
            if token.text == "{":
                prefixes.append(prefixes[-1])
            elif token.text == "}":
                prefixes.pop()
            elif token.text == "*":
                yield Mention(prefixes[-1], scope, token.line)
            index += 1
            continue

        segments, index = read_path(tokens, index)
        path = prefixes[-1] + [segment for segment in segments if segment != "self"]
        following = [text_at(tokens, index), text_at(tokens, index + 1)]
        if following == ["::", "{"]:
            prefixes.append(path)
        elif following == ["::", "*"]:
            yield Mention(path, scope, token.line)
        elif following[0] == "as":
            yield Mention(path, scope, token.line, binds=following[1])
        else:
            yield Mention(path, scope, token.line, binds=path[-1])
            continue
        index += 2


class Crate:
    """The files that a crate's root reaches through `mod`, and the paths that each of them writes."""

    def __init__(self, root: Path) -> None:
        self.folder = root.parent
        self.sources: list[Source] = []
        self.file_of: dict[Module, Path] = {}
        self.read_file(root, ())

        # After `use crate::a as b`, a path may also begin with `b`.
        self.aliases: dict[tuple[Module, str], Module] = {}
        for source in self.sources:
            for mention in source.mentions:
                module = self.resolve(mention)
                if mention.binds and module and module[-1] == mention.segments[-1]:
                    self.aliases[mention.scope, mention.binds] = module

    def read_file(self, path: Path, module: Module) -> None:
        source = Source(path, without_tests(tokenize(path.read_text())))
        self.sources.append(source)
        self.file_of[module] = path

        tokens = source.tokens
        # The module that each open brace is in.
        scopes = [module]
        index = 0
        while index < len(tokens):
            token = tokens[index]
            scope = scopes[-1]
            if token.text == "mod":
                child = (*scope, text_at(tokens, index + 1))
                if text_at(tokens, index + 2) == "{":
                    self.file_of[child] = path
                    scopes.append(child)
                else:
                    self.read_file(self.find_file(child, path), child)
                index += 3
            elif token.text == "use" and text_at(tokens, index + 1) != "<":
                end = next(end for end in range(index, len(tokens)) if tokens[end].text == ";")
                source.mentions.extend(read_use(tokens[index + 1 : end], scope))
                index = end
            elif token.text.isidentifier():
                is_visibility = text_at(tokens, index - 1) == "in" and text_at(tokens, index - 3) == "pub"
                segments, index = read_path(tokens, index)
                if len(segments) > 1 and not is_visibility:
                    source.mentions.append(Mention(segments, scope, token.line))
            else:
                if token.text == "{":
                    scopes.append(scope)
                elif token.text == "}":
                    scopes.pop()
                index += 1

    def find_file(self, module: Module, declared_in: Path) -> Path:
        stem = self.folder.joinpath(*module)
        for path in (stem.with_suffix(".rs"), stem / "mod.rs"):
            if path.exists():
                return path
        sys.exit(f"{declared_in}: `mod {module[-1]};` has no file in the usual places")

    def resolve(self, mention: Mention) -> Module | None:
        """The innermost module that a path leads through, or None for a path into a type or another crate."""
        module: Module | None = None
        for segment in mention.segments:
            current = mention.scope if module is None else module
            if segment == "crate":
                module = ()
            elif segment == "self":
                module = current
            elif segment == "super":
                module = current[:-1]
            elif (*current, segment) in self.file_of:
                module = (*current, segment)
            elif module is None and (current, segment) in self.aliases:
                module = self.aliases[current, segment]
            else:
                break
        return module

    def imports(self) -> dict[Path, dict[Path, Mention]]:
        """For each file, the other files that it imports, with the first path that leads to each."""
        graph: dict[Path, dict[Path, Mention]] = {source.path: {} for source in self.sources}
        for source in self.sources:
            for mention in source.mentions:
                module = self.resolve(mention)
                if module is not None and self.file_of[module] != source.path:
                    graph[source.path].setdefault(self.file_of[module], mention)
        return graph


def shortest_circle(graph: dict[Path, dict[Path, Mention]], start: Path) -> list[Path] | None:
    routes = deque([[start]])
    seen = {start}
    while routes:
        route = routes.popleft()
        for imported in graph[route[-1]]:
            if imported == start:
                return route
            if imported not in seen:
                seen.add(imported)
                routes.append([*route, imported])
    return None


def circles(crate: Crate) -> Iterator[str]:
    """The shortest circle through each file that is on one."""
    graph = crate.imports()
    reported: list[set[Path]] = []
    for start in graph:
        circle = shortest_circle(graph, start)
        if circle is None or set(circle) in reported:
            continue
        reported.append(set(circle))

        lines = ["these files import each other in a circle:"]
        for path, imported in zip(circle, [*circle[1:], start]):
            mention = graph[path][imported]
            lines.append(f"  {path}:{mention.line}: {'::'.join(mention.segments)}")
        yield "\n".join(lines)


def terminal_uses(source: Source) -> Iterator[str]:
    for index, token in enumerate(source.tokens):
        if token.text in PRINT_MACROS and text_at(source.tokens, index + 1) == "!":
            yield f"{source.path}:{token.line}: a library must not print ({token.text}!)"

    for mention in source.mentions:
        place = f"{source.path}:{mention.line}"
        segments = mention.segments
        written = "::".join(segments)
        if STREAMS.intersection(segments[1:]) and {"io", "stdio"}.intersection(segments):
            line = "".join(token.text for token in source.tokens if token.line == mention.line)
            if not STREAM_PASSED_ON.search(line):
                yield f"{place}: a library must not print ({written})"
        elif TERMINAL_CRATES.intersection(segments[:1]):
            yield f"{place}: a library must not know the command line ({written})"
        elif "ExitCode" in segments or segments[-2:] == ["process", "exit"]:
            yield f"{place}: a library must not know exit codes ({written})"


def terminal_dependencies(manifest: Path) -> Iterator[str]:
    dependencies = tomllib.loads(manifest.read_text()).get("dependencies", {})
    for name in sorted(TERMINAL_CRATES.intersection(dependencies)):
        yield f"{manifest}: a library must not depend on {name}"


def problems(folder: Path) -> Iterator[str]:
    """What is wrong with the package in `folder`."""
    roots = [root for root in (folder / "src/lib.rs", folder / "src/main.rs") if root.exists()]
    if not roots:
        yield f"{folder}: there is neither src/lib.rs nor src/main.rs"
    crates = [Crate(root) for root in roots]
    for crate in crates:
        yield from circles(crate)

    if folder.resolve().name != COMMAND_LINE:
        yield from terminal_dependencies(folder / "Cargo.toml")
        for crate in crates:
            for source in crate.sources:
                yield from terminal_uses(source)

    lines = sum(len(path.read_text().splitlines()) for path in folder.glob("src/**/*.rs"))
    if lines > MAX_LINES:
        yield f"{folder}: {lines:,} lines are more than a crate's {MAX_LINES:,}"


def workspace_members() -> list[Path]:
    patterns = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["members"]
    return [folder for pattern in patterns for folder in sorted(ROOT.glob(pattern))]


def main() -> int:
    folders = [Path(argument) for argument in sys.argv[1:]] or workspace_members()
    if not all((folder / "Cargo.toml").exists() for folder in folders):
        sys.exit(__doc__)

    found = [problem for folder in folders for problem in problems(folder)]
    for problem in found:
        print(problem.replace(f"{ROOT}/", ""))
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
