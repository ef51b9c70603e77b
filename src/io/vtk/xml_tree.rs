//! An XML document as a tree that borrows its text.

use std::borrow::Cow;
use std::collections::HashMap;
use std::str::FromStr;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::error::{Error, Result};
use crate::io::text::{excerpt, line_at};

const DEEPEST: usize = 64;

#[derive(Default)]
pub(super) struct Element<'a> {
    pub name: String,
    attributes: Vec<(String, String)>,
    pub children: Vec<Element<'a>>,
    /// The first run of text that is not blank.
    pub text: Cow<'a, str>,
    /// Where that text starts in the document.
    pub position: usize,
}

impl<'a> Element<'a> {
    /// The root. Elements may be left open at the end only if `is_partial`.
    pub fn parse(text: &'a str, is_partial: bool) -> Result<Self> {
        let mut reader = Reader::from_str(text);
        let mut open = vec![Self::default()];
        loop {
            let position = reader.buffer_position() as usize;
            let fault = |cause: &dyn std::fmt::Display| {
                let line = line_at(text.as_bytes(), position);
                Error::file(format!("line {line}: the XML is cut short or damaged ({})", excerpt(&cause.to_string())))
            };
            let innermost = open.len() - 1;
            match reader.read_event().map_err(|cause| fault(&cause))? {
                Event::Start(_) if innermost > DEEPEST => return Err(fault(&"elements nest too deeply")),
                Event::Start(tag) => open.push(Self::of(&tag).map_err(|cause| fault(&cause))?),
                Event::Empty(tag) => open[innermost].children.push(Self::of(&tag).map_err(|cause| fault(&cause))?),
                Event::End(_) => Self::close(&mut open),
                Event::Text(run) if open[innermost].text.trim_ascii_start().is_empty() => {
                    open[innermost].text = run.into_inner();
                    open[innermost].position = position;
                }
                Event::Eof if innermost > 0 && !is_partial => {
                    return Err(fault(&format!("<{}> is never closed", open[innermost].name)));
                }
                Event::Eof => break,
                _ => {}
            }
        }
        (1..open.len()).for_each(|_| Self::close(&mut open));
        let root = open.into_iter().flat_map(|document| document.children).find(|root| root.name == "VTKFile");
        root.ok_or_else(|| Error::file("it is XML, but has no <VTKFile> element"))
    }

    fn close(open: &mut Vec<Self>) {
        if let [.., parent, last] = &mut open[..] {
            parent.children.push(std::mem::take(last));
            open.pop();
        }
    }

    fn of(tag: &BytesStart) -> quick_xml::Result<Self> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            let attribute = attribute?;
            attributes.push((attribute.key.0.into(), attribute.normalized_value(XmlVersion::Implicit1_0)?.into()));
        }
        Ok(Self { name: tag.name().0.into(), attributes, ..Self::default() })
    }

    pub fn get(&self, attribute: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name == attribute).map(|(_, value)| value.as_str())
    }

    /// An attribute that holds `N` numbers, if it is there.
    pub fn numbers<T: FromStr, const N: usize>(&self, attribute: &str) -> Result<Option<[T; N]>> {
        let Some(text) = self.get(attribute) else { return Ok(None) };
        let numbers: Option<Vec<T>> = text.split_whitespace().map(|word| word.parse().ok()).collect();
        numbers.and_then(|numbers| numbers.try_into().ok()).map(Some).ok_or_else(|| {
            Error::file(format!("{attribute} of <{}> must be {N} number(s), not '{}'", self.name, excerpt(text)))
        })
    }

    pub fn count(&self, attribute: &str) -> Result<Option<usize>> {
        Ok(self.numbers(attribute)?.map(|[count]| count))
    }

    /// The times of a file that holds several, from its root.
    pub fn time_values(&self) -> Vec<f64> {
        let list = self.children.iter().find_map(|main| main.get("TimeValues")).unwrap_or_default();
        list.split_whitespace().map_while(|word| word.parse().ok().filter(|time: &f64| time.is_finite())).collect()
    }

    /// Leaves of each array the version that holds at a time step: the latest that was written up to then.
    pub fn keep_time_step(&mut self, step: usize) {
        let since = |array: &Self| {
            let steps = array.get("TimeStep")?.split_whitespace().filter_map(|word| word.parse::<usize>().ok());
            Some(steps.filter(|&own| own <= step).max())
        };
        let mut latest = HashMap::new();
        for array in &self.children {
            let known = latest.entry(array.get("Name").map(String::from)).or_insert(None);
            *known = since(array).flatten().max(*known);
        }
        let holds = |array: &Self| {
            since(array).is_none_or(|own| own.is_some() && own == latest[&array.get("Name").map(String::from)])
        };
        self.children.retain(holds);
        self.children.iter_mut().for_each(|child| child.keep_time_step(step));
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &str) -> Result<&Self> {
        let child = self.children.iter().find(|child| child.name == name);
        child.ok_or_else(|| Error::file(format!("<{}> has no <{}>", self.name, excerpt(name))))
    }
}

/// Text made safe for an attribute. XML has no way to write most control characters.
pub(super) fn escaped(text: &str) -> String {
    let printable = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    quick_xml::escape::escape(printable).into_owned()
}
