//! The program's own functions, installed to show the values of a type.

use crate::engine::Tag;
use crate::language::{ELEMENT_SIGN, Purpose, Query};
use crate::ocaml::compiler::{Compiler, QueryScope};
use crate::ocaml::elaborate::PrinterType;
use crate::ocaml::inference::PrinterKind;
use crate::ocaml::program::Pc;
use crate::ocaml::value::Kind;
use crate::source::{Diagnostic, File, to_text};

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
        let Some(PrinterType {
            kind,
            printed,
            tags,
        }) = compiler.printer_type(name, scope(None))?
        else {
            let whole = function.ty.unwrap_or_default();
            let help = "a printer has the type `Format.formatter -> t -> unit`, `t -> string` or `t -> unit`";
            return Err(Diagnostic::new(format!(
                "`{name}` has the type {whole}, so it is not a printer"
            ))
            .help(help));
        };
        let call = match kind {
            PrinterKind::Formats(elements) => {
                let given = "element' ".repeat(elements);
                format!("Stdlib.Format.asprintf \"%a\" (({name}) {given}) {VALUE}")
            }
            PrinterKind::ToString => format!("({name}) {VALUE}"),
            PrinterKind::Prints => format!("({name}) {VALUE}; Stdlib.Format.print_flush (); \"\""),
        };
        let text = format!(
            "let elements' = Stdlib.ref [] in \
             let element' formatter element = \
               Stdlib.(elements' := element :: !elements'; Format.pp_print_string formatter \"{ELEMENT_SIGN}\") in \
             try let text' = {call} in Stdlib.(text' :: List.rev !elements') with failure -> \
               Stdlib.[\"<printer {name} raised an exception: \" ^ Printexc.to_string failure ^ \">\"]"
        );
        Ok(Printer {
            name: name.to_owned(),
            query: compiler.query(&text, Purpose::Value, scope(Some(VALUE)))?,
            ty: printed,
            tags,
        })
    }

    pub fn takes(&self, tag: Option<Tag>, ty: Option<&str>) -> bool {
        let is_structured = |tag: &Tag| {
            matches!(
                Kind::of(*tag),
                Kind::Constructor | Kind::Record | Kind::MutableRecord
            )
        };
        // The type `'a list` takes `int list`.
        let constructor = self
            .ty
            .rsplit_once(' ')
            .filter(|_| self.ty.starts_with(['\'', '(']) && self.ty.contains('\''));
        let is_instance = |ty: &str| {
            let is_applied = !ty.contains(" -> ") && !ty.contains(" * ") || ty.starts_with('(');
            constructor.is_some_and(|(_, name)| is_applied && ty.rsplit(' ').next() == Some(name))
        };
        ty.is_some_and(|ty| ty == self.ty || is_instance(ty))
            || tag
                .filter(is_structured)
                .is_some_and(|tag| self.tags.contains(&tag))
    }
}

/// The values of a file that have the attribute `toplevel_printer`, each with the modules around it in that file.
pub fn marked_in(file: &File) -> Vec<String> {
    let line = |number: u32| to_text(&file.bytes[file.line_range(number)]).into_owned();
    let name_after = |text: &str, keywords: &[&str]| {
        let mut words = text
            .split(|c: char| !c.is_alphanumeric() && !"_'".contains(c))
            .filter(|word| !word.is_empty());
        words
            .next()
            .filter(|word| keywords.contains(word) && text.trim_start().starts_with(word))?;
        words.find(|&word| word != "rec").map(String::from)
    };
    let path_of = |offset: usize| {
        let before = &file.bytes[..offset];
        before
            .strip_suffix(b"ocaml.")
            .unwrap_or(before)
            .trim_ascii_end()
            .strip_suffix(b"[@@")?;
        // The item is the nearest one that is indented no further than those after it, and its modules are indented less.
        let mut lines = (1..=file.line_of(offset as u32)).rev().map(line);
        let indent = |text: &str| text.len() - text.trim_start().len();
        let is_local = |text: &str| text.trim_end().ends_with(" in");
        let (mut path, mut least) = lines.find_map(|text| {
            Some((
                name_after(&text, &["val", "let", "and"]).filter(|_| !is_local(&text))?,
                indent(&text),
            ))
        })?;
        for text in lines {
            if let Some(module) = name_after(&text, &["module"]).filter(|_| indent(&text) < least) {
                path = format!("{module}.{path}");
                least = indent(&text);
            }
        }
        Some(path)
    };
    memchr::memmem::find_iter(&file.bytes, b"toplevel_printer")
        .filter_map(path_of)
        .collect()
}
