//! GML: nested lists of keys and values.

use anyhow::{Context, Result, bail, ensure};

use crate::graph::{Attributes, Graph, MAX_DEPTH, unescaped};

pub fn parse(text: &str) -> Result<Graph> {
    let mut tokens = Tokens { rest: text, line: 1 };
    let mut graph = Graph::default();
    // The keys of the lists that are open, and the attributes of the node or edge among them.
    let mut path: Vec<String> = Vec::new();
    let mut item = Attributes::new();

    while let Some(token) = tokens.next()? {
        let line = tokens.line;
        if token == Token::Close {
            match &path[..] {
                [] => bail!("line {line}: a `]` closes nothing"),
                [top, kind] if top == "graph" => graph.add(kind, std::mem::take(&mut item))?,
                _ => {}
            }
            path.pop();
            continue;
        }

        match (token, tokens.next()?) {
            (Token::Word(key), Some(Token::Open)) => path.push(key.to_lowercase()),
            (Token::Word(key), Some(Token::Word(value) | Token::Quoted(value))) => {
                if path.len() == 2 {
                    item.insert(key.to_lowercase(), unescaped(value));
                }
            }
            _ => bail!("line {line}: expected a key and its value, as GML has them"),
        }
        ensure!(path.len() <= MAX_DEPTH, "line {line}: it is past the limit of {MAX_DEPTH} nested lists");
    }
    ensure!(path.is_empty(), "it ends inside `{}`", path.join(" "));
    Ok(graph)
}

#[derive(PartialEq)]
enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
    /// Without its quotes.
    Quoted(&'a str),
}

struct Tokens<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Tokens<'a> {
    fn next(&mut self) -> Result<Option<Token<'a>>> {
        self.skip_space_and_comments();
        let token = if self.rest.is_empty() {
            return Ok(None);
        } else if self.skip('[') {
            Token::Open
        } else if self.skip(']') {
            Token::Close
        } else if self.skip('"') {
            let length = self.rest.find('"').with_context(|| format!("line {}: a string never ends", self.line))?;
            let text = self.take(length);
            self.skip('"');
            Token::Quoted(text)
        } else {
            Token::Word(self.take_until(|c| c.is_whitespace() || "[]\"".contains(c)))
        };
        Ok(Some(token))
    }

    fn skip_space_and_comments(&mut self) {
        self.take_until(|c| !c.is_whitespace());
        while self.skip('#') {
            self.take_until(|c| c == '\n');
            self.take_until(|c| !c.is_whitespace());
        }
    }

    /// Passes `mark` if it comes next, and says whether it did.
    fn skip(&mut self, mark: char) -> bool {
        let is_next = self.rest.starts_with(mark);
        if is_next {
            self.take(mark.len_utf8());
        }
        is_next
    }

    fn take_until(&mut self, is_end: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(is_end).unwrap_or(self.rest.len()))
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        self.line += taken.matches('\n').count();
        taken
    }
}
