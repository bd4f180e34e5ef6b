//! Reads the fields of rclone's JSON objects. A field that is missing, or of another type, reads as nothing.

use miniserde::json::{self, Number, Value};

pub struct Object(json::Object);

impl Object {
    pub fn parse(text: &[u8]) -> Option<Self> {
        json::from_str(str::from_utf8(text).ok()?).ok().map(Self)
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        if let Value::String(text) = self.0.get(key)? { Some(text) } else { None }
    }

    /// A number that a file's length can be.
    pub fn length(&self, key: &str) -> Option<u64> {
        match self.0.get(key)? {
            Value::Number(Number::U64(number)) if i64::try_from(*number).is_ok() => Some(*number),
            _ => None,
        }
    }

    pub fn is_true(&self, key: &str) -> bool {
        matches!(self.0.get(key), Some(Value::Bool(true)))
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    /// A list of objects.
    pub fn into_list(mut self, key: &str) -> Option<Vec<Self>> {
        let Value::Array(list) = self.0.remove(key)? else { return None };
        list.into_iter()
            .map(|it| if let Value::Object(inner) = it { Some(Self(inner)) } else { None })
            .collect()
    }

    pub fn into_field(mut self, key: &str) -> Option<Self> {
        if let Value::Object(inner) = self.0.remove(key)? { Some(Self(inner)) } else { None }
    }
}
