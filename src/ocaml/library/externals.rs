//! What an `external` declaration means: the value of the built-in library that does the primitive's work.

use crate::source::Name;
use rustc_hash::FxHashMap;

/// Each line has a value of the library, then the primitives that it stands for.
pub const EXTERNALS: &str = include_str!("externals.txt");

pub struct Externals(FxHashMap<Name, Name>);

impl Externals {
    pub fn parse(table: &str) -> Externals {
        let mut values = FxHashMap::default();
        for line in table.lines().filter(|line| !line.starts_with('#')) {
            let mut words = line.split_whitespace().map(Name::from);
            if let Some(value) = words.next() {
                values.extend(words.map(|primitive| (primitive, value.clone())));
            }
        }
        Externals(values)
    }

    /// The module and the name of the value that stands for a primitive. OCaml has one primitive for a character and for
    /// its code, which cekr tells apart by `types`: the names of the parameters' types and then that of the result.
    pub fn find(&self, primitive: &str, types: &[&str]) -> Option<(Name, Name)> {
        let qualifiers = [
            types.join(">"),
            types.first().copied().unwrap_or_default().to_owned(),
        ];
        let by_type = qualifiers
            .iter()
            .find_map(|each| self.0.get(&*format!("{primitive}:{each}")));
        let (module, name) = by_type.or_else(|| self.0.get(primitive))?.split_once('.')?;
        Some((module.into(), name.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_type_chooses_between_meanings() {
        let externals = Externals::parse(EXTERNALS);
        let meaning = |primitive, types| {
            externals
                .find(primitive, types)
                .map(|(_, name)| name.to_string())
        };
        assert_eq!(meaning("%field0", &["ref", ""]).unwrap(), "!");
        assert_eq!(meaning("%field0", &["*", ""]).unwrap(), "fst");
        assert_eq!(meaning("%field0", &["t", "int"]).unwrap(), "field0");
        assert_eq!(
            meaning("%identity", &["char", "int"]).unwrap(),
            "int_of_char"
        );
        assert_eq!(meaning("my_stub", &["int", "int"]), None);
    }
}
