//! Signatures as `ocamlc -i` and the toplevel write them.

use super::types::declaration::{
    Class, Constructor, Declaration, Definition, Field, Polarity, Role, TypeId,
};
use super::types::print::{Printer, Tightness, UNKNOWN_TEXT};
use super::types::signature::{Item, Members, Module, Row, Space, ValueKind};
use super::types::{Node, Ty};
use crate::ocaml::library::WORD_OPERATORS;
use crate::ocaml::project::Project;
use crate::ocaml::syntax::ast::{Member, Name};
use crate::source::with_stack;

/// A definition that is longer is written over several lines.
const WIDTH: usize = 78;
/// Nested functors can make a signature that is exponentially larger than its program.
const MOST_ROWS: usize = 200_000;

pub struct Outliner<'p> {
    printer: Printer<'p>,
    project: &'p Project,
    rows_left: usize,
}

/// A value's name as a definition writes it.
fn value_name(name: &str) -> String {
    let is_word = name
        .chars()
        .all(|letter| letter.is_alphanumeric() || "_'".contains(letter));
    if is_word && !WORD_OPERATORS.contains(&name) {
        name.to_owned()
    } else {
        format!("( {name} )")
    }
}

fn indented(text: &str) -> String {
    format!("  {}", text.replace('\n', "\n  "))
}

/// `head body` on one line if that fits, and otherwise with the body below.
fn headed(head: &str, body: &str) -> String {
    if head.len() + body.len() < WIDTH && !body.contains('\n') {
        format!("{head} {body}")
    } else {
        format!("{head}\n{}", indented(body))
    }
}

/// `open items close`.
fn block(open: &str, items: &[String], close: &str) -> String {
    let line = [&[open.to_owned()], items, &[close.to_owned()]]
        .concat()
        .join(" ");
    if line.len() < WIDTH - 8 && !line.contains('\n') {
        return line;
    }
    format!("{open}\n{}\n{close}", indented(&items.join("\n")))
}

impl<'p> Outliner<'p> {
    pub fn new(printer: Printer<'p>, project: &'p Project) -> Outliner<'p> {
        Outliner {
            printer,
            project,
            rows_left: MOST_ROWS,
        }
    }

    pub fn type_text(&mut self, ty: Ty) -> String {
        self.printer.alone(ty)
    }

    fn members(&mut self, members: &Members) -> Vec<String> {
        let mut texts = Vec::new();
        for row in members.visible() {
            let Some(rows_left) = self.rows_left.checked_sub(1) else {
                texts.push("…".to_owned());
                break;
            };
            self.rows_left = rows_left;
            texts.extend(self.row(members, row));
        }
        texts
    }

    /// `None` for a row that another one's text covers, as a type's does its constructors.
    pub fn row(&mut self, members: &Members, row: &Row) -> Option<String> {
        let name = &row.name;
        let is_in = |space| members.find(space, name).and_then(Item::id) == row.item.id();
        let keyword = |first: &'static str| {
            if matches!(row.item, Item::Joined(_)) {
                "and"
            } else {
                first
            }
        };
        Some(match (row.space, &row.item) {
            (_, Item::Value(_, ValueKind::LaterAddition)) => return None,
            (Space::Value, Item::Value(ty, ValueKind::External(primitive))) => {
                format!(
                    "external {} : {} = \"{primitive}\"",
                    value_name(name),
                    self.printer.alone(*ty)
                )
            }
            (Space::Value, Item::Value(ty, _)) => {
                format!("val {} : {}", value_name(name), self.printer.alone(*ty))
            }
            (Space::Constructor, Item::Extension(constructor)) => self.extension(name, constructor),
            (Space::Type, _) if !is_in(Space::ClassType) => {
                self.declaration(keyword("type"), name, row.item.id()?)
            }
            (Space::ClassType, _) if !is_in(Space::Class) => {
                self.class(keyword("class type"), name, "=", row.item.id()?)
            }
            (Space::Class, _) => self.class(keyword("class"), name, ":", row.item.id()?),
            (Space::Module, _) if &**name == "_" => return None,
            (Space::Module, Item::Module(Module::Alias(path, _))) => {
                format!("module {name} = {path}")
            }
            (Space::Module, Item::Module(Module::Unit(unit))) => {
                format!("module {name} = {}", self.project.path(*unit))
            }
            (Space::Module, Item::Module(module)) => {
                headed(&format!("module {name} :"), &self.inside(name, module))
            }
            (Space::ModuleType, item) => match self
                .printer
                .store
                .declaration(item.id()?)
                .definition
                .clone()
            {
                Definition::ModuleType(template) if !matches!(template.module, Module::Unknown) => {
                    headed(
                        &format!("module type {name} ="),
                        &self.inside(name, &template.module),
                    )
                }
                _ => format!("module type {name}"),
            },
            _ => return None,
        })
    }

    fn inside(&mut self, name: &str, module: &Module) -> String {
        let prefix = format!("{}{name}.", self.printer.prefix);
        self.with_prefix(prefix.into(), module)
    }

    fn with_prefix(&mut self, prefix: Name, module: &Module) -> String {
        let outer = std::mem::replace(&mut self.printer.prefix, prefix);
        let text = with_stack(|| self.module(module));
        self.printer.prefix = outer;
        text
    }

    fn module(&mut self, module: &Module) -> String {
        match module {
            Module::Structure(signature) if let Some(id) = signature.name => self.printer.path(id),
            Module::Structure(signature) => {
                let mut items = self.members(&signature.members);
                items.extend(
                    signature
                        .is_partial
                        .then(|| format!("include {UNKNOWN_TEXT}")),
                );
                block("sig", &items, "end")
            }
            Module::Functor(functor) => {
                let parameter =
                    functor
                        .parameter
                        .as_ref()
                        .map_or(String::new(), |(name, template)| {
                            format!(
                                "{name} : {}",
                                self.with_prefix(template.prefix.clone(), &template.module)
                            )
                        });
                headed(
                    &format!("functor ({parameter}) ->"),
                    &with_stack(|| self.module(&functor.result.module)),
                )
            }
            Module::Alias(path, _) => format!("module type of {path}"),
            Module::Unit(unit) => format!("module type of {}", self.project.path(*unit)),
            Module::Unknown => UNKNOWN_TEXT.to_owned(),
        }
    }

    fn fields(&mut self, fields: &[Field]) -> Vec<String> {
        let field = |field: &Field| {
            let mutable = if field.is_mutable { "mutable " } else { "" };
            format!(
                "{mutable}{} : {};",
                field.name,
                self.printer.afresh(field.ty)
            )
        };
        fields.iter().map(field).collect()
    }

    fn constructor(&mut self, name: &str, constructor: &Constructor) -> String {
        let mut printed = Vec::new();
        for &argument in &constructor.arguments {
            printed.push(match self.printer.store.node(argument) {
                Node::Named(id, _)
                    if constructor.has_record
                        && let Definition::Record(fields) =
                            self.printer.store.declaration(*id).definition.clone() =>
                {
                    format!("{{ {} }}", self.fields(&fields).join(" "))
                }
                _ => self.printer.text(argument, Tightness::Argument),
            });
        }
        let name = if name == "::" { "(::)" } else { name };
        let arguments = printed.join(" * ");
        match (constructor.is_generalized, arguments.is_empty()) {
            (false, true) => name.to_owned(),
            (false, false) => format!("{name} of {arguments}"),
            (true, true) => format!("{name} : {}", self.printer.afresh(constructor.result)),
            (true, false) => format!(
                "{name} : {arguments} -> {}",
                self.printer.afresh(constructor.result)
            ),
        }
    }

    fn prepare_for(&mut self, constructor: &Constructor) {
        self.printer
            .prepare(&[&constructor.arguments[..], &[constructor.result]].concat());
    }

    fn extension(&mut self, name: &str, constructor: &Constructor) -> String {
        self.prepare_for(constructor);
        let text = self.constructor(name, constructor);
        match self.printer.store.node(constructor.result).clone() {
            Node::Named(super::types::declaration::EXN, _) => format!("exception {text}"),
            Node::Named(id, arguments) if constructor.is_generalized => {
                let blanks = ["", "_ "].get(arguments.len()).map_or(
                    format!("({}) ", vec!["_"; arguments.len()].join(", ")),
                    |text| (*text).to_owned(),
                );
                format!("type {blanks}{} += {text}", self.printer.path(id))
            }
            _ => format!("type {} += {text}", self.printer.afresh(constructor.result)),
        }
    }

    /// The parameters as they go before a name, and the constraints on them.
    fn parameters(&mut self, declaration: &Declaration) -> (Vec<String>, String) {
        let shows_variance = declaration.manifest.is_none()
            && matches!(declaration.definition, Definition::Abstract);
        let mut names = Vec::new();
        let mut constraints = String::new();
        for (&parameter, &polarity) in declaration
            .parameters
            .iter()
            .zip(declaration.polarities.iter())
        {
            let sign = match polarity {
                Polarity::POSITIVE if shows_variance => "+",
                Polarity::NEGATIVE if shows_variance => "-",
                _ => "",
            };
            let name = self.printer.name(parameter);
            if !matches!(self.printer.store.node(parameter), Node::Variable(_)) {
                constraints += &format!(
                    " constraint {name} = {}",
                    self.printer.named_once(parameter)
                );
            }
            names.push(format!("{sign}{name}"));
        }
        (names, constraints)
    }

    fn declaration(&mut self, keyword: &str, name: &str, id: TypeId) -> String {
        let declaration = self.printer.store.declaration(id).clone();
        let mut roots = declaration.parameters.to_vec();
        roots.extend(declaration.manifest);
        self.printer.prepare(&roots);
        let (names, constraints) = self.parameters(&declaration);
        let parameters = match &names[..] {
            [] => String::new(),
            [only] => format!("{only} "),
            _ => format!("({}) ", names.join(", ")),
        };
        let mut text = format!("{keyword} {parameters}{name}");
        match (declaration.manifest, &declaration.role) {
            (Some(manifest), _) => {
                text += &format!(" = {}", self.printer.text(manifest, Tightness::Top))
            }
            (
                None,
                Role::Applied {
                    path: Some(path), ..
                },
            ) => {
                text += &format!(
                    " = {}{path}",
                    self.printer.arguments(&declaration.parameters)
                )
            }
            _ => {}
        }
        let equals = if declaration.is_private {
            " = private"
        } else {
            " ="
        };
        let text = match &declaration.definition {
            Definition::Private(hidden) => {
                format!("{text} = private {}", self.printer.afresh(*hidden))
            }
            Definition::Extensible => format!("{text}{equals} .."),
            Definition::Record(fields) => {
                let fields = self.fields(fields);
                let line = format!("{text}{equals} {{ {} }}", fields.join(" "));
                if line.len() <= WIDTH {
                    line
                } else {
                    format!("{text}{equals} {{\n{}\n}}", indented(&fields.join("\n")))
                }
            }
            Definition::Variant(all) if all.is_empty() => format!("{text}{equals} |"),
            Definition::Variant(all) => {
                let mut constructors = Vec::new();
                for each in all.iter() {
                    if each.is_generalized {
                        self.prepare_for(each);
                    }
                    constructors.push(self.constructor(&each.name, each));
                }
                let line = format!("{text}{equals} {}", constructors.join(" | "));
                if line.len() <= WIDTH {
                    line
                } else {
                    format!("{text}{equals}\n    {}", constructors.join("\n  | "))
                }
            }
            _ => text,
        };
        text + &constraints
    }

    fn class(&mut self, keyword: &str, name: &str, joint: &str, id: TypeId) -> String {
        let declaration = self.printer.store.declaration(id).clone();
        let Definition::Class(class) = &declaration.definition else {
            return format!("{keyword} {name} {joint} {UNKNOWN_TEXT}");
        };
        let members = class
            .variables
            .iter()
            .chain(&class.methods)
            .map(|&(_, ty)| ty);
        let inside: Vec<Ty> = declaration
            .parameters
            .iter()
            .copied()
            .chain(class.arguments.iter().map(|&(_, ty)| ty))
            .chain(members)
            .collect();
        self.printer.prepare(&inside);
        let flexible = self.printer.store.flexible_parts(&inside);
        let own = class
            .own
            .filter(|&own| flexible.contains(&self.printer.store.find(own)));
        let open = own.map_or("object".to_owned(), |own| {
            format!("object ({})", self.printer.by_name(own))
        });
        let (names, constraints) = self.parameters(&declaration);
        let parameters = if names.is_empty() {
            String::new()
        } else {
            format!("[{}] ", names.join(", "))
        };
        let arguments: String = class
            .arguments
            .iter()
            .map(|(label, ty)| self.printer.parameter(label, *ty) + " -> ")
            .collect();
        let mut items = Vec::from_iter(constraints.strip_prefix(' ').map(str::to_owned));
        items.extend(self.class_members(class));
        let is_virtual = if class.is_virtual { "virtual " } else { "" };
        headed(
            &format!("{keyword} {is_virtual}{parameters}{name} {joint}"),
            &format!("{arguments}{}", block(&open, &items, "end")),
        )
    }

    fn class_members(&mut self, class: &Class) -> Vec<String> {
        let mut texts = Vec::new();
        for (keyword, members) in [("val", &class.variables), ("method", &class.methods)] {
            let mut sorted: Vec<&(Member, Ty)> = members.iter().collect();
            sorted.sort_by_key(|(member, _)| &member.name);
            for (member, ty) in sorted {
                let words = [
                    (member.is_mutable, "mutable "),
                    (member.is_private, "private "),
                    (member.is_virtual, "virtual "),
                ];
                let words: String = words
                    .iter()
                    .filter(|(applies, _)| *applies)
                    .map(|(_, word)| *word)
                    .collect();
                texts.push(format!(
                    "{keyword} {words}{} : {}",
                    member.name,
                    self.printer.text(*ty, Tightness::Top)
                ));
            }
        }
        texts
    }
}
