//! GraphML.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::{Attributes, Graph, MAX_DEPTH};

pub fn parse(text: &str) -> Result<Graph> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    read(&mut reader, text).with_context(|| {
        let before = text.bytes().take(reader.buffer_position() as usize);
        format!("line {}", 1 + before.filter(|&byte| byte == b'\n').count())
    })
}

/// Text with its entities replaced. One that is not XML's own, or a bare `&`, stays as it is.
fn plain(raw: &str) -> String {
    unescape(raw).map_or(raw.into(), Into::into)
}

fn attributes(tag: &BytesStart) -> Result<Attributes> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    tag.attributes()
        .map(|pair| Ok(pair.map(|pair| (text(pair.key.as_ref()).to_lowercase(), plain(&text(&pair.value))))?))
        .collect()
}

fn read(reader: &mut Reader<&[u8]>, text: &str) -> Result<Graph> {
    reader.config_mut().allow_dangling_amp = true;
    let (mut graph, mut names, mut depth) = (Graph::default(), HashMap::new(), 0);
    let mut open: Vec<Attributes> = Vec::new();
    loop {
        match reader.read_event()? {
            Event::Start(tag) if tag.local_name().as_ref() == b"data" => {
                let key = attributes(&tag)?.remove("key").unwrap_or_default();
                let span = reader.read_to_end(tag.name())?;
                let value = plain(text.get(span.start as usize..span.end as usize).unwrap_or_default().trim());
                // The Topology Zoo has data called `id` too, which must not replace the element's.
                open.last_mut().map(|item| item.entry(names.get(&key).cloned().unwrap_or(key)).or_insert(value));
            }
            Event::Start(tag) => {
                depth += 1;
                ensure!(depth <= MAX_DEPTH, "it is past the limit of {MAX_DEPTH} nested elements");
                let mut item = attributes(&tag)?;
                match tag.local_name().as_ref() {
                    b"key" => {
                        names.extend(item.remove("id").zip(item.get("attr.name").map(|name| name.to_lowercase())))
                    }
                    b"node" | b"edge" => open.push(item),
                    _ => {}
                }
            }
            Event::End(tag) => {
                depth -= 1;
                if let kind @ (b"node" | b"edge") = tag.local_name().as_ref() {
                    graph.add(&String::from_utf8_lossy(kind), open.pop().unwrap_or_default())?;
                }
            }
            Event::Eof => return if depth == 0 { Ok(graph) } else { anyhow::bail!("it ends inside an element") },
            _ => {}
        }
    }
}
