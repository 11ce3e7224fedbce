//! The program's own functions, installed to show the values of a type.

use crate::engine::Tag;
use crate::language::{Purpose, Query};
use crate::ocaml::compiler::{Compiler, QueryScope};
use crate::ocaml::program::Pc;
use crate::ocaml::value::Kind;
use crate::source::Diagnostic;

/// The name under which a printer's query is given the value.
const VALUE: &str = "value_to_print";

pub struct Printer {
    pub name: String,
    /// The query prints the value that it is given.
    pub query: Query,
    /// As the toplevel writes it.
    pub ty: String,
    /// The constructors or the record of that type. Values of other types are known only where they have a name.
    tags: Vec<Tag>,
}

/// A function type's parameters and its result.
fn split_at_arrows(ty: &str) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut depth = 0;
    let mut start = 0;
    for (index, letter) in ty.char_indices() {
        match letter {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            '-' if depth == 0 && ty[index..].starts_with("->") => {
                parts.push(ty[start..index].trim());
                start = index + "->".len();
            }
            _ => {}
        }
    }
    parts.push(ty[start..].trim());
    parts
}

impl Printer {
    pub fn new(
        compiler: &mut Compiler,
        name: &str,
        pc: Option<Pc>,
        progress: u32,
    ) -> Result<Printer, Diagnostic> {
        let scope = |given| QueryScope {
            pc,
            progress,
            given,
        };
        let function = compiler.query(name, Purpose::Value, scope(None))?;
        if !function.needs.is_empty() {
            return Err(Diagnostic::new(format!(
                "`{name}` is a local variable, and a printer must be defined at the top level"
            )));
        }
        let whole = function.ty.unwrap_or_default();
        let (ty, text) = match split_at_arrows(&whole)[..] {
            [formatter, ty, "unit"] if formatter.ends_with("formatter") => (
                ty,
                format!("Stdlib.print_string (Stdlib.Format.asprintf \"%a\" ({name}) {VALUE})"),
            ),
            [ty, "string"] => (ty, format!("Stdlib.print_string (({name}) {VALUE})")),
            [ty, "unit"] => (
                ty,
                format!("({name}) {VALUE}; Stdlib.Format.print_flush ()"),
            ),
            _ => {
                let help = "a printer has the type `Format.formatter -> t -> unit`, `t -> string` or `t -> unit`";
                return Err(Diagnostic::new(format!(
                    "`{name}` has the type {whole}, so it is not a printer"
                ))
                .help(help));
            }
        };
        Ok(Printer {
            name: name.to_owned(),
            query: compiler.query(&text, Purpose::Value, scope(Some(VALUE)))?,
            ty: ty.to_owned(),
            tags: compiler.tags_of_last_parameter(name, scope(None))?,
        })
    }

    pub fn takes(&self, tag: Option<Tag>, ty: Option<&str>) -> bool {
        let is_structured = |tag: &Tag| {
            matches!(
                Kind::of(*tag),
                Kind::Constructor | Kind::Record | Kind::MutableRecord
            )
        };
        ty == Some(&self.ty)
            || tag
                .filter(is_structured)
                .is_some_and(|tag| self.tags.contains(&tag))
    }
}
