//! `docs/json.md` is made from the report types, and those are what the commands print.
//!
//! In the page, a line `<!-- fields of TYPE -->` is followed by that type's table. A field of a type that has such a
//! table links to it. The fields of any other type are listed under the field that holds it.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::links::anchor;
use super::schema::{Definition, Field, Schema, Type};
use super::{assert_page_is, read, shell};

const PAGE: &str = "docs/json.md";

fn marked_type(line: &str) -> Option<&str> {
    line.strip_prefix("<!-- fields of ")?.strip_suffix(" -->")
}

struct Tables {
    schema: Schema,
    /// For each type that has a table, a link to its heading.
    links: BTreeMap<String, String>,
}

impl Tables {
    fn of(page: &str) -> Self {
        let (mut heading, mut links) = ("", BTreeMap::new());
        for line in page.lines() {
            if line.starts_with('#') {
                heading = line;
            } else if let Some(name) = marked_type(line) {
                let title = heading.trim_start_matches(['#', ' ']).to_lowercase();
                links.insert(name.to_owned(), format!("[{title}](#{})", anchor(heading)));
            }
        }
        Self { schema: Schema::read(), links }
    }

    fn in_words(&self, kind: &Type) -> String {
        match kind {
            Type::Plain(name) => name.to_string(),
            Type::Parameter => "see the field".into(),
            Type::OrNull(inner) => self.in_words(inner) + " or null",
            Type::List(inner) => format!("list of {}", self.in_words(inner)),
            Type::Named(name, Some(inner)) => format!("{} of {}", self.links[name], self.in_words(inner)),
            Type::Named(name, None) => match &self.schema.0[name] {
                Definition::Object(_) => self.links.get(name).cloned().unwrap_or("object".into()),
                Definition::Words(words) => {
                    Vec::from_iter(words.iter().map(|it| format!("`{it}`"))).join(", ")
                }
                Definition::Either(kinds) => {
                    Vec::from_iter(kinds.iter().map(|it| self.in_words(it))).join(" or ")
                }
            },
        }
    }

    /// The rows for the fields within a value of this type, which lies at `path`.
    fn rows_within(&self, kind: &Type, path: &str) -> String {
        match kind {
            Type::OrNull(inner) => self.rows_within(inner, path),
            Type::List(inner) => self.rows_within(inner, &format!("{path}[]")),
            Type::Named(_, Some(inner)) => self.rows_within(inner, &format!("{path}.value")),
            Type::Named(name, None) if !self.links.contains_key(name) => self.rows(name, &format!("{path}.")),
            _ => String::new(),
        }
    }

    fn rows(&self, name: &str, prefix: &str) -> String {
        let row = |Field { owner, name, kind, comment, may_be_absent, .. }: Field| {
            assert!(!comment.is_empty(), "{owner}::{name} has no comment");
            let (path, mark) = (format!("{prefix}{name}"), if may_be_absent { " †" } else { "" });
            format!("| `{path}`{mark} | {} | {comment} |\n", self.in_words(&kind))
                + &self.rows_within(&kind, &path)
        };
        self.schema.fields(name).into_iter().map(row).collect()
    }
}

#[test]
fn the_reference_is_made_from_the_types() {
    let page = read(PAGE);
    let tables = Tables::of(&page);
    let (mut lines, mut wanted) = (page.lines().peekable(), String::new());
    while let Some(line) = lines.next() {
        wanted += &format!("{line}\n");
        if let Some(name) = marked_type(line) {
            while lines.next_if(|line| line.is_empty() || line.starts_with('|')).is_some() {}
            wanted +=
                &format!("\n| Field | Type | Meaning |\n| --- | --- | --- |\n{}", tables.rows(name, ""));
            wanted += if lines.peek().is_some() { "\n" } else { "" };
        }
    }
    assert_page_is(PAGE, &wanted, str::to_owned);
}

/// Holds values against types, and notes each (struct, field) that it meets.
struct Checker<'a> {
    schema: &'a Schema,
    met: BTreeSet<(String, String)>,
}

impl Checker<'_> {
    fn fits(&mut self, value: &Value, kind: &Type, parameter: Option<&Type>) -> bool {
        match (kind, value) {
            (Type::Plain("integer"), _) => value.is_u64(),
            (Type::Plain("number"), Value::Number(_))
            | (Type::Plain("boolean"), Value::Bool(_))
            | (Type::Plain("string"), Value::String(_))
            | (Type::Plain("object"), Value::Object(_))
            | (Type::OrNull(_), Value::Null) => true,
            (Type::OrNull(inner), _) => self.fits(value, inner, parameter),
            (Type::List(inner), Value::Array(items)) => {
                items.iter().all(|it| self.fits(it, inner, parameter))
            }
            (Type::Parameter, _) => self.fits(value, parameter.unwrap(), None),
            (Type::Named(name, inner), _) => match &self.schema.0[name] {
                Definition::Object(_) => self.has_just(value, &self.schema.fields(name), inner.as_deref()),
                Definition::Words(words) => words.iter().any(|word| value == word),
                Definition::Either(kinds) => kinds.iter().any(|kind| self.fits(value, kind, None)),
            },
            _ => false,
        }
    }

    fn has_just(&mut self, value: &Value, fields: &[Field], parameter: Option<&Type>) -> bool {
        let is_known = |key: &String| fields.iter().any(|field| field.name == *key);
        value.as_object().is_some_and(|object| object.keys().all(is_known))
            && fields.iter().all(|field| match value.get(&field.name) {
                None => field.may_be_absent,
                Some(value) => {
                    self.met.insert((field.owner.clone(), field.name.clone()));
                    self.fits(value, &field.kind, parameter)
                }
            })
    }

    /// `types` are those whose fields the object has, beside the ones that all have.
    fn check(&mut self, line: &str, object: &Value, types: &str) {
        let fields: Vec<Field> =
            types.split(' ').chain(["Always"]).flat_map(|it| self.schema.fields(it)).collect();
        assert!(self.has_just(object, &fields, None), "`{line}` does not print a {types}: {object:#}");
    }
}

/// Lines that between them print every field, each with the types of its object.
const RUNS: [(&str, &str); 20] = [
    ("seq 30000 > data && srfc split data --survive 1 --compact --out a b c", "SplitOutcome"),
    ("cp -r c old && srfc refresh a b c", "Refresh"),
    ("srfc list a b c", "List"),
    ("srfc info a", "Info"),
    ("truncate -s -9 b/* && srfc verify a b c old", "Verify"),
    ("srfc join a b --salvage --out part", "Join Failed"),
    ("srfc repair a b c --only 1 --dry-run", "DryRun"),
    ("srfc repair a b c --only 1", "Repair"),
    ("srfc extend a b c --add 1 --out d", "Repair"),
    ("srfc verify a b c d --all", "AllSets"),
    ("srfc remove a b c d --force", "Removal"),
    ("srfc join a b c --out nothing", "Failed"),
    ("srfc plan --places 3", "Plan"),
    ("srfc plan --places 2", "Plan Failed"),
    ("srfc plan --shards 8 --survive 1", "Plan"),
    ("srfc audit --seen 1 --plot plot.svg", "Audit"),
    ("srfc audit --profile msr --seen 1", "VectorAudit"),
    ("srfc audit --profile msr", "VectorAudit"),
    ("srfc rates", "Rates"),
    ("srfc bench --size 1K", "Bench"),
];

#[test]
fn the_commands_print_the_fields_of_the_reference_and_no_others() {
    let (folder, tables) = (tempfile::tempdir().unwrap(), Tables::of(&read(PAGE)));
    let mut checker = Checker { schema: &tables.schema, met: BTreeSet::new() };
    for (line, types) in RUNS {
        assert!(types.split(' ').all(|name| tables.links.contains_key(name)), "{types} has no table");
        let object: Value = serde_json::from_str(&shell(folder.path(), &format!("{line} --json")).1).unwrap();
        checker.check(line, &object, types);
        if types == "AllSets" {
            checker.check(line, &object["sets"][0], "Verify OneOfAll");
        }
    }
    // Only the library's callers get a `SetId`.
    for field in
        tables.schema.0.keys().filter(|&name| name != "SetId").flat_map(|name| tables.schema.fields(name))
    {
        let Field { owner, name, .. } = field;
        assert!(checker.met.contains(&(owner.clone(), name.clone())), "no run has printed {owner}::{name}");
    }
    let help = shell(folder.path(), "srfc -h").1;
    let commands = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    for command in commands.map_while(|line| line.split_whitespace().next()) {
        let is_run = RUNS.iter().any(|(line, _)| line.contains(&format!("srfc {command}")));
        assert!(is_run || ["completions", "man", "help"].contains(&command), "{command} is not run");
    }
}
