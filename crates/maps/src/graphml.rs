//! GraphML.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use quick_xml::Reader;
use quick_xml::events::{BytesEnd, BytesStart, Event};

use crate::graph::{Attributes, Graph, MAX_DEPTH, unescaped};

pub fn parse(text: &str) -> Result<Graph> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    read(&mut reader, text).with_context(|| {
        let before = text.bytes().take(reader.buffer_position() as usize);
        format!("line {}", 1 + before.filter(|&byte| byte == b'\n').count())
    })
}

fn read(reader: &mut Reader<&[u8]>, text: &str) -> Result<Graph> {
    let mut document = Document::default();
    loop {
        match reader.read_event()? {
            Event::Start(tag) if tag.local_name().as_ref() == b"data" => {
                let key = attributes(&tag)?.remove("key").unwrap_or_default();
                let span = reader.read_to_end(tag.name())?;
                let content = text.get(span.start as usize..span.end as usize).unwrap_or_default();
                document.add_data(key, unescaped(content.trim()));
            }
            Event::Start(tag) => document.enter(&tag)?,
            Event::End(tag) => document.leave(&tag)?,
            Event::Eof => {
                ensure!(document.depth == 0, "it ends inside an element");
                return Ok(document.graph);
            }
            _ => {}
        }
    }
}

/// What has been read so far.
#[derive(Default)]
struct Document {
    graph: Graph,
    /// The attribute that each `<key>` declares, by its id.
    attribute_names: HashMap<String, String>,
    /// The nodes and edges whose end has not come yet.
    open: Vec<Attributes>,
    depth: usize,
}

impl Document {
    fn enter(&mut self, tag: &BytesStart) -> Result<()> {
        self.depth += 1;
        ensure!(self.depth <= MAX_DEPTH, "it is past the limit of {MAX_DEPTH} nested elements");
        let item = attributes(tag)?;
        match tag.local_name().as_ref() {
            b"key" => {
                if let (Some(id), Some(name)) = (item.get("id"), item.get("attr.name")) {
                    self.attribute_names.insert(id.clone(), name.to_lowercase());
                }
            }
            b"node" | b"edge" => self.open.push(item),
            _ => {}
        }
        Ok(())
    }

    fn leave(&mut self, tag: &BytesEnd) -> Result<()> {
        self.depth -= 1;
        let kind = match tag.local_name().as_ref() {
            b"node" => "node",
            b"edge" => "edge",
            _ => return Ok(()),
        };
        self.graph.add(kind, self.open.pop().unwrap_or_default())
    }

    fn add_data(&mut self, key: String, value: String) {
        let name = self.attribute_names.get(&key).cloned().unwrap_or(key);
        if let Some(item) = self.open.last_mut() {
            // The Topology Zoo has data called `id` too, which must not replace the element's.
            item.entry(name).or_insert(value);
        }
    }
}

fn attributes(tag: &BytesStart) -> Result<Attributes> {
    let mut attributes = Attributes::new();
    for attribute in tag.attributes() {
        let attribute = attribute?;
        let key = String::from_utf8_lossy(attribute.key.as_ref()).to_lowercase();
        attributes.insert(key, unescaped(&String::from_utf8_lossy(&attribute.value)));
    }
    Ok(attributes)
}
