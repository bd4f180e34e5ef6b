//! The report types, read from their source. It relies on rustfmt's layout; `json.rs` holds the result against what
//! the commands really print.

use std::collections::BTreeMap;

use super::read;

const SOURCES: [&str; 4] = [
    "src/store/report/mod.rs",
    "src/store/report/reading.rs",
    "src/store/report/writing.rs",
    "src/bin/srfc/report/objects.rs",
];

#[derive(Clone)]
pub enum Type {
    /// A type of JSON's own, by its name in the manual.
    Plain(&'static str),
    OrNull(Box<Type>),
    List(Box<Type>),
    /// One of the report types, and its parameter if it is generic.
    Named(String, Option<Box<Type>>),
    /// The parameter of a generic type.
    Parameter,
}

#[derive(Clone)]
pub struct Field {
    /// The struct that declares it.
    pub owner: String,
    pub name: String,
    pub kind: Type,
    pub comment: String,
    pub may_be_absent: bool,
    is_flattened: bool,
}

pub enum Definition {
    Object(Vec<Field>),
    Words(Vec<String>),
    Either(Vec<Type>),
}

pub struct Schema(pub BTreeMap<String, Definition>);

fn parse_type(text: &str) -> Type {
    let (name, inner) = match text.strip_suffix('>').and_then(|text| text.split_once('<')) {
        Some((name, inner)) => (name, Some(Box::new(parse_type(inner)))),
        None => (text, None),
    };
    match (name.trim_start_matches("report::"), inner) {
        ("Option", Some(inner)) => Type::OrNull(inner),
        ("Vec", Some(inner)) => Type::List(inner),
        ("usize" | "u8" | "u16" | "u32" | "u64", _) => Type::Plain("integer"),
        ("f64", _) => Type::Plain("number"),
        ("bool", _) => Type::Plain("boolean"),
        ("String" | "&'static str" | "ShownPath" | "SplitId" | "Name" | "Backend", _) => {
            Type::Plain("string")
        }
        ("Value", _) => Type::Plain("object"),
        ("T", _) => Type::Parameter,
        ("Params", _) => Type::Named("Code".into(), None),
        (name, inner) => Type::Named(name.into(), inner),
    }
}

fn parse_struct(owner: &str, body: &[&str]) -> Definition {
    let (mut fields, mut comment, mut attributes) = (Vec::new(), Vec::new(), String::new());
    for line in body {
        if let Some(words) = line.strip_prefix("/// ") {
            comment.push(words);
        } else if line.starts_with("#[") {
            attributes += line;
        } else if let Some((name, kind)) =
            line.trim_start_matches("pub ").trim_end_matches(',').split_once(": ")
        {
            let is_flattened = attributes.contains("flatten");
            let (kind, may_be_absent) = match (parse_type(kind), attributes.contains("skip_serializing_if")) {
                (Type::OrNull(inner), is_skipped) if is_skipped || is_flattened => (*inner, true),
                as_written => as_written,
            };
            if !attributes.contains("(skip)") {
                let (owner, name, comment) = (owner.into(), name.into(), comment.join(" "));
                fields.push(Field { owner, name, kind, comment, may_be_absent, is_flattened });
            }
            (comment, attributes) = Default::default();
        }
    }
    Definition::Object(fields)
}

fn parse_enum(body: &[&str]) -> Definition {
    let variants =
        body.iter().filter_map(|line| line.strip_suffix(',')).filter(|line| !line.starts_with("///"));
    let held: Option<Vec<Type>> =
        variants.clone().map(|it| Some(parse_type(it.strip_suffix(')')?.split_once('(')?.1))).collect();
    held.map_or_else(|| Definition::Words(variants.map(str::to_lowercase).collect()), Definition::Either)
}

impl Schema {
    pub fn read() -> Self {
        let text = SOURCES.map(read).concat();
        let (mut lines, mut definitions) = (text.lines(), BTreeMap::new());
        while let Some(line) = lines.next() {
            let words: Vec<&str> = line.trim_start_matches("pub ").split(' ').collect();
            if let [keyword @ ("struct" | "enum"), name, "{"] = words[..] {
                let name = name.trim_end_matches("<T>");
                let body: Vec<&str> = lines.by_ref().take_while(|&line| line != "}").map(str::trim).collect();
                let definition =
                    if keyword == "struct" { parse_struct(name, &body) } else { parse_enum(&body) };
                assert!(
                    definitions.insert(name.to_owned(), definition).is_none(),
                    "two types are called {name}"
                );
            }
        }
        Self(definitions)
    }

    /// The fields of a struct as they are in JSON, with those of flattened structs among them.
    pub fn fields(&self, name: &str) -> Vec<Field> {
        let Definition::Object(fields) = &self.0[name] else { return Vec::new() };
        let expand = |field: &Field| match &field.kind {
            Type::Named(inner, _) if field.is_flattened => {
                let lift = |it: Field| Field { may_be_absent: it.may_be_absent || field.may_be_absent, ..it };
                self.fields(inner).into_iter().map(lift).collect()
            }
            _ => vec![field.clone()],
        };
        fields.iter().flat_map(expand).collect()
    }
}
