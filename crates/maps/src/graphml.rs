//! GraphML, also as yEd writes it.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use quick_xml::Reader;
use quick_xml::events::{BytesEnd, BytesStart, Event};

use crate::graph::{Attributes, Graph, MAX_DEPTH, unescaped};

/// The elements in which yEd keeps the text that it draws.
const LABEL_ELEMENTS: [&str; 4] = ["NodeLabel", "EdgeLabel", "Label", "Label.Text"];
/// Every node and edge gets a copy of each default. This bounds the memory of all those copies.
const MAX_COPIES_MIB: usize = 128;
/// What an attribute takes besides its text.
const BYTES_AN_ATTRIBUTE: usize = 128;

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
            Event::Start(tag) if tag.local_name().as_ref() == "data" => {
                let key = attributes(&tag)?.remove("key").unwrap_or_default();
                document.add_data(&key, content(reader, &tag, text)?);
            }
            Event::Start(tag) if tag.local_name().as_ref() == "default" => {
                document.add_default(plain_text(content(reader, &tag, text)?));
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

/// All between `tag`, which has just been read from `text`, and its end.
fn content<'a>(reader: &mut Reader<&[u8]>, tag: &BytesStart, text: &'a str) -> Result<&'a str> {
    let span = reader.read_to_end(tag.name())?;
    Ok(text.get(span.start as usize..span.end as usize).unwrap_or_default())
}

/// The text with which an element's `content` begins.
fn plain_text(content: &str) -> String {
    match content.trim_start().strip_prefix("<![CDATA[").and_then(|rest| rest.split_once("]]>")) {
        Some((literal, _)) => literal.trim().to_owned(),
        None => unescaped(content.split('<').next().unwrap_or_default().trim()),
    }
}

/// The first label in the drawing instructions of a node or an edge.
fn drawn_label(drawing: &str) -> Option<String> {
    let mut reader = Reader::from_str(drawing);
    reader.config_mut().allow_dangling_amp = true;
    loop {
        let (tag, inside) = match reader.read_event().ok()? {
            Event::Start(tag) => (tag, drawing.get(reader.buffer_position() as usize..)?),
            Event::Empty(tag) => (tag, ""),
            Event::Eof => return None,
            _ => continue,
        };
        if LABEL_ELEMENTS.contains(&tag.local_name().as_ref()) {
            let label = attributes(&tag).ok()?.remove("text").unwrap_or_else(|| plain_text(inside));
            if !label.is_empty() {
                return Some(label);
            }
        }
    }
}

/// What has been read so far.
#[derive(Default)]
struct Document {
    graph: Graph,
    /// The attribute that each `<key>` declares, by its id.
    attribute_names: HashMap<String, String>,
    /// The latest `<key>`, to which a `<default>` belongs.
    last_key: Option<Key>,
    defaults: Vec<(Key, String)>,
    copied_bytes: usize,
    /// The nodes and edges whose end has not come yet.
    open: Vec<Item>,
    depth: usize,
}

struct Key {
    name: String,
    /// Such as "node", "edge" or "all".
    domain: String,
}

#[derive(Default)]
struct Item {
    attributes: Attributes,
    drawn_label: Option<String>,
}

impl Document {
    fn enter(&mut self, tag: &BytesStart) -> Result<()> {
        self.depth += 1;
        ensure!(self.depth <= MAX_DEPTH, "it is past the limit of {MAX_DEPTH} nested elements");
        let mut attributes = attributes(tag)?;
        match tag.local_name().as_ref() {
            "key" => {
                let id = attributes.remove("id").unwrap_or_default();
                let name = attributes.get("attr.name").unwrap_or(&id).to_lowercase();
                let domain = attributes.remove("for").unwrap_or_else(|| "all".to_owned());
                self.attribute_names.insert(id, name.clone());
                self.last_key = Some(Key { name, domain });
            }
            "node" | "edge" => self.open.push(Item { attributes, drawn_label: None }),
            _ => {}
        }
        Ok(())
    }

    fn leave(&mut self, tag: &BytesEnd) -> Result<()> {
        self.depth -= 1;
        let kind = match tag.local_name().as_ref() {
            "node" => "node",
            "edge" => "edge",
            _ => return Ok(()),
        };
        let Item { mut attributes, drawn_label } = self.open.pop().unwrap_or_default();
        if let Some(label) = drawn_label.filter(|_| kind == "edge" || !attributes.contains_key("name")) {
            attributes.entry("label".to_owned()).or_insert(label);
        }
        for (key, value) in &self.defaults {
            self.copied_bytes += BYTES_AN_ATTRIBUTE + key.name.len() + value.len();
            if key.domain == kind || key.domain == "all" {
                attributes.entry(key.name.clone()).or_insert_with(|| value.clone());
            }
        }
        ensure!(self.copied_bytes <= MAX_COPIES_MIB << 20, "its defaults are past the limit of {MAX_COPIES_MIB} MiB");
        self.graph.add(kind, attributes)
    }

    fn add_default(&mut self, value: String) {
        if let Some(key) = self.last_key.take().filter(|_| !value.is_empty()) {
            self.defaults.push((key, value));
        }
    }

    fn add_data(&mut self, key: &str, content: &str) {
        let Some(item) = self.open.last_mut() else { return };
        let value = plain_text(content);
        if value.is_empty() {
            item.drawn_label = item.drawn_label.take().or_else(|| drawn_label(content));
            return;
        }
        let name = self.attribute_names.get(key).cloned().unwrap_or_else(|| key.to_lowercase());
        // The Topology Zoo has data called `id` too, which must not replace the element's.
        item.attributes.entry(name).or_insert(value);
    }
}

fn attributes(tag: &BytesStart) -> Result<Attributes> {
    let mut attributes = Attributes::new();
    for attribute in tag.attributes() {
        let attribute = attribute?;
        let key = attribute.key.as_ref().to_lowercase();
        attributes.insert(key, unescaped(&attribute.value));
    }
    Ok(attributes)
}
