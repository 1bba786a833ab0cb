//! GML: nested lists of keys and values.

use anyhow::{Context, Result, bail, ensure};

use super::{Attributes, Graph, MAX_DEPTH};

struct Tokens<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Tokens<'a> {
    /// A bracket, a word, or a string with its opening quote.
    fn next(&mut self) -> Result<Option<&'a str>> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            let until = |end: Option<usize>| end.unwrap_or(self.rest.len());
            return Ok(Some(match self.rest.chars().next() {
                None => return Ok(None),
                Some('#') => {
                    self.take(until(self.rest.find('\n')));
                    continue;
                }
                Some('[' | ']') => self.take(1),
                Some('"') => {
                    let length =
                        self.rest[1..].find('"').with_context(|| format!("line {}: a string never ends", self.line))?;
                    &self.take(length + 2)[..=length]
                }
                Some(_) => self.take(until(self.rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c)))),
            }));
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        (self.rest, self.line) = (rest, self.line + taken.matches('\n').count());
        taken
    }
}

pub fn parse(text: &str) -> Result<Graph> {
    let (mut tokens, mut graph) = (Tokens { rest: text, line: 1 }, Graph::default());
    let (mut path, mut item) = (Vec::<String>::new(), Attributes::new());
    while let Some(key) = tokens.next()? {
        if key == "]" {
            match &path[..] {
                [] => bail!("line {}: a `]` closes nothing", tokens.line),
                [top, kind] if top == "graph" => graph.add(kind, std::mem::take(&mut item))?,
                _ => {}
            }
            path.pop();
            continue;
        }
        let line = tokens.line;
        match tokens.next()?.filter(|&value| value != "]" && key != "[" && !key.starts_with('"')) {
            None => bail!("line {line}: expected a key and its value, as GML has them"),
            Some("[") => path.push(key.to_lowercase()),
            Some(value) if path.len() == 2 => {
                let value = value.trim_start_matches('"');
                item.insert(key.to_lowercase(), quick_xml::escape::unescape(value).map_or(value.into(), Into::into));
            }
            Some(_) => {}
        }
        ensure!(path.len() <= MAX_DEPTH, "line {line}: it is past the limit of {MAX_DEPTH} nested lists");
    }
    ensure!(path.is_empty(), "it ends inside `{}`", path.join(" "));
    Ok(graph)
}
