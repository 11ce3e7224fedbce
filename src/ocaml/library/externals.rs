//! What a program's own `external` declarations mean: the function of the library that does each primitive's work.

use std::collections::HashMap;
use std::sync::LazyLock;

/// Each line has a value of the library, then the primitives that it stands for.
const TABLE: &str = include_str!("externals.txt");

static BY_PRIMITIVE: LazyLock<HashMap<&str, (&str, &str)>> = LazyLock::new(|| {
    let mut values = HashMap::new();
    for line in TABLE.lines().filter(|line| !line.starts_with('#')) {
        let mut words = line.split_whitespace();
        if let Some(value) = words.next().and_then(|path| path.split_once('.')) {
            values.extend(words.map(|primitive| (primitive, value)));
        }
    }
    values
});

/// The module and the name of the value that stands for a primitive. OCaml has one primitive for a reference's
/// contents and for a pair's first part, which cekr tells apart by the name of the first parameter's type.
pub fn external(primitive: &str, first_parameter: &str) -> Option<(&'static str, &'static str)> {
    let by_type = BY_PRIMITIVE.get(&*format!("{primitive}:{first_parameter}"));
    by_type.or_else(|| BY_PRIMITIVE.get(primitive)).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_type_chooses_between_meanings() {
        assert_eq!(external("%field0", "ref"), Some(("Stdlib", "!")));
        assert_eq!(external("%field0", "*"), Some(("Stdlib", "fst")));
        assert_eq!(
            external("%field0", "t"),
            Some(("Internal_externals", "field0"))
        );
        assert_eq!(external("my_stub", ""), None);
    }
}
