//! Values that a scenario may write in more than one way.

use super::key::Key;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::marker::PhantomData;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(super) enum ListOrTable<L, T> {
    List(L),
    Table(T),
}

impl<L, T: Default> Default for ListOrTable<L, T> {
    fn default() -> Self {
        Self::Table(T::default())
    }
}

/// Unlike an untagged enum's, its errors keep the wrong key and its line.
impl<'de, L: Deserialize<'de>, T: Deserialize<'de>> Deserialize<'de> for ListOrTable<L, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Either(PhantomData))
    }
}

struct Either<L, T>(PhantomData<(L, T)>);

impl<'de, L: Deserialize<'de>, T: Deserialize<'de>> Visitor<'de> for Either<L, T> {
    type Value = ListOrTable<L, T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table or a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
        L::deserialize(SeqAccessDeserializer::new(list)).map(ListOrTable::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
        T::deserialize(MapAccessDeserializer::new(table)).map(ListOrTable::Table)
    }
}

/// No table, one, or a list of them.
pub(super) type Several<T> = Option<ListOrTable<Vec<T>, T>>;

/// Each of the tables at `path`, with its own key.
pub(super) fn each<'a, T>(tables: &'a Several<T>, path: &str) -> Vec<(Key, &'a T)> {
    let key = Key::new(path);
    match tables {
        None => Vec::new(),
        Some(ListOrTable::Table(table)) => vec![(key, table)],
        Some(ListOrTable::List(list)) => list.iter().enumerate().map(|(index, table)| (key.at(index), table)).collect(),
    }
}

pub(super) fn each_mut<T>(tables: &mut Several<T>) -> &mut [T] {
    match tables {
        None => &mut [],
        Some(ListOrTable::Table(table)) => std::slice::from_mut(table),
        Some(ListOrTable::List(list)) => list,
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(untagged, expecting = "expected a number, or a list with one for each of x, y and z")]
pub(super) enum PerAxis {
    Same(f64),
    Each([f64; 3]),
}

impl PerAxis {
    pub fn values(self) -> [f64; 3] {
        match self {
            Self::Same(value) => [value; 3],
            Self::Each(values) => values,
        }
    }
}

/// The name of a species or a type. Files number theirs, so a whole number will do.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[serde(from = "TextOrNumber")]
pub(super) struct Name(pub String);

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a name, as text or a whole number")]
enum TextOrNumber {
    Text(String),
    Number(i64),
}

impl From<TextOrNumber> for Name {
    fn from(name: TextOrNumber) -> Self {
        match name {
            TextOrNumber::Text(text) => Self(text),
            TextOrNumber::Number(number) => Self(number.to_string()),
        }
    }
}

/// A choice, spelled as on the command line.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Named<T>(pub T);

impl<T: fmt::Display> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl<'de, T: std::str::FromStr<Err = crate::Error>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let in_keys = |error| serde::de::Error::custom(crate::terms::Terms::RUST.in_scenario().error(&error));
        String::deserialize(deserializer)?.parse().map(Self).map_err(in_keys)
    }
}
