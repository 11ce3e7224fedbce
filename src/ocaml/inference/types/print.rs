//! Types as OCaml's toplevel writes them.

use super::copy::expand_once;
use super::declaration::{Role, TypeId};
use super::rows::{Row, RowKind, RowMember};
use super::{Node, Store, Ty};
use crate::ocaml::syntax::ast::{Label, Name};
use crate::source::with_stack;
use rustc_hash::{FxHashMap, FxHashSet};

/// A type with more nodes than this is cut short, as it can be exponentially larger than its program.
const MOST_NODES: usize = 2000;

pub const UNKNOWN_TEXT: &str = "unknown";

/// How tightly the place of a type binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tightness {
    Top,
    Result,
    Parameter,
    Argument,
}

/// The numbers of the weak variables that have been shown, which each keeps for good.
pub type WeakNumbers = FxHashMap<Ty, usize>;

pub struct Printer<'s> {
    pub store: &'s mut Store,
    weak_numbers: &'s mut WeakNumbers,
    /// The path of the module that the text is for, which is left out of other paths.
    pub prefix: Name,
    names: FxHashMap<Ty, String>,
    taken: FxHashSet<String>,
    /// The rows that are written once with `as 'a`, and from then on as `'a`.
    shared: FxHashSet<Ty>,
    written: FxHashSet<Ty>,
    nodes_left: usize,
}

impl<'s> Printer<'s> {
    pub fn new(
        store: &'s mut Store,
        weak_numbers: &'s mut WeakNumbers,
        prefix: Name,
    ) -> Printer<'s> {
        Printer {
            store,
            weak_numbers,
            prefix,
            names: FxHashMap::default(),
            taken: FxHashSet::default(),
            shared: FxHashSet::default(),
            written: FxHashSet::default(),
            nodes_left: 0,
        }
    }

    /// Starts on types that are written together, and so share the names of their variables.
    pub fn prepare(&mut self, roots: &[Ty]) {
        self.names.clear();
        self.taken.clear();
        self.shared.clear();
        self.written.clear();
        for variable in self.store.flexible_parts(roots) {
            if let Node::Variable(Some(name)) = self.store.node(variable)
                && self.store.level(variable) > 0
                && (&**name == "_" || self.taken.insert(name.to_string()))
            {
                let name = if &**name == "_" {
                    "_".to_owned()
                } else {
                    format!("'{name}")
                };
                self.names.insert(variable, name);
            }
        }
        self.find_shared(roots);
    }

    /// Finds the types that contain themselves, and the open rows that occur twice.
    fn find_shared(&mut self, roots: &[Ty]) {
        let mut seen = FxHashMap::default();
        let mut repeated = Vec::new();
        for &root in roots {
            self.find_repeated(root, &mut seen, &mut repeated);
        }
        let rows = self.store.flexible_parts(&repeated).into_iter();
        self.shared
            .extend(rows.filter(|&part| matches!(self.store.node(part), Node::Row(_))));
    }

    /// `seen` says of each node whether the walk is still inside it.
    fn find_repeated(&mut self, ty: Ty, seen: &mut FxHashMap<Ty, bool>, repeated: &mut Vec<Ty>) {
        let ty = self.store.find(ty);
        let node = self.store.node(ty).clone();
        match seen.get(&ty) {
            Some(true) => drop(self.shared.insert(ty)),
            Some(false) => repeated.push(ty),
            None if seen.len() > MOST_NODES => {}
            None => {
                seen.insert(ty, true);
                for part in node.parts() {
                    with_stack(|| self.find_repeated(part, seen, repeated));
                }
                seen.insert(ty, false);
            }
        }
    }

    /// One type by itself.
    pub fn alone(&mut self, ty: Ty) -> String {
        self.prepare(&[ty]);
        self.text(ty, Tightness::Top)
    }

    /// A type among those that have been prepared, as if it were the first of them.
    pub fn afresh(&mut self, ty: Ty) -> String {
        self.written.clear();
        self.text(ty, Tightness::Top)
    }

    /// One of the prepared types, which shares only the names of its variables with the others.
    pub fn separately(&mut self, ty: Ty) -> String {
        self.shared.clear();
        self.find_shared(&[ty]);
        self.afresh(ty)
    }

    /// Has a type written as a name from now on, and gives that name.
    pub fn by_name(&mut self, ty: Ty) -> String {
        let ty = self.store.find(ty);
        self.shared.insert(ty);
        self.written.insert(ty);
        self.name(ty)
    }

    /// What a type is that is otherwise written by its name.
    pub fn named_once(&mut self, ty: Ty) -> String {
        self.by_name(ty);
        self.nodes_left = MOST_NODES;
        self.structure(self.store.find(ty), Tightness::Top)
    }

    pub fn text(&mut self, ty: Ty, tightness: Tightness) -> String {
        self.nodes_left = MOST_NODES;
        self.write(ty, tightness)
    }

    pub fn path(&self, id: TypeId) -> String {
        self.relative(&self.store.declaration(id).path).to_owned()
    }

    pub fn relative<'p>(&self, path: &'p str) -> &'p str {
        let mut rest = path;
        for module in self.prefix.split_inclusive('.') {
            match rest.strip_prefix(module) {
                Some(inside) => rest = inside,
                None => break,
            }
        }
        rest
    }

    /// The name of a variable, or of a row that stands for itself.
    pub fn name(&mut self, ty: Ty) -> String {
        let ty = self.store.find(ty);
        if self.store.level(ty) == 0 && matches!(self.store.node(ty), Node::Variable(_)) {
            let next = self.weak_numbers.len() + 1;
            return format!("'_weak{}", self.weak_numbers.entry(ty).or_insert(next));
        }
        if let Some(name) = self.names.get(&ty) {
            return name.clone();
        }
        let candidate = |number: usize| {
            let letter = char::from(b'a' + (number % 26) as u8);
            if number < 26 {
                letter.to_string()
            } else {
                format!("{letter}{}", number / 26)
            }
        };
        let free = (0..)
            .map(candidate)
            .find(|name| !self.taken.contains(name))
            .unwrap_or_default();
        self.taken.insert(free.clone());
        self.names.insert(ty, format!("'{free}"));
        format!("'{free}")
    }

    fn write(&mut self, ty: Ty, tightness: Tightness) -> String {
        let ty = self.store.find(ty);
        let Some(nodes_left) = self.nodes_left.checked_sub(1) else {
            return "…".to_owned();
        };
        self.nodes_left = nodes_left;
        if !self.shared.contains(&ty) {
            return with_stack(|| self.structure(ty, tightness));
        }
        let name = self.name(ty);
        if !self.written.insert(ty) {
            return name;
        }
        let body = with_stack(|| self.structure(ty, Tightness::Result));
        bracketed(format!("{body} as {name}"), tightness > Tightness::Top)
    }

    fn list(&mut self, types: &[Ty], tightness: Tightness, separator: &str) -> String {
        let mut texts = Vec::new();
        for &ty in types {
            let is_last = self.nodes_left == 0;
            texts.push(self.write(ty, tightness));
            if is_last {
                break;
            }
        }
        texts.join(separator)
    }

    /// `a `, `(a, b) ` or nothing.
    pub fn arguments(&mut self, arguments: &[Ty]) -> String {
        self.nodes_left = self.nodes_left.max(arguments.len());
        match arguments {
            [] => String::new(),
            [only] => format!("{} ", self.write(*only, Tightness::Argument)),
            _ => format!("({}) ", self.list(arguments, Tightness::Top, ", ")),
        }
    }

    /// A parameter with its label, before an arrow.
    pub fn parameter(&mut self, label: &Label, ty: Ty) -> String {
        self.nodes_left = self.nodes_left.max(1);
        match (label, self.store.node(ty).clone()) {
            (Label::Positional, _) => self.write(ty, Tightness::Parameter),
            (Label::Named(name), _) => format!("{name}:{}", self.write(ty, Tightness::Parameter)),
            (Label::Optional(name), Node::Named(_, inner)) if inner.len() == 1 => {
                format!("?{name}:{}", self.write(inner[0], Tightness::Parameter))
            }
            (Label::Optional(name), _) => format!("?{name}:{UNKNOWN_TEXT}"),
        }
    }

    fn structure(&mut self, ty: Ty, tightness: Tightness) -> String {
        match self.store.node(ty).clone() {
            Node::Variable(_) => self.name(ty),
            Node::Link(_) | Node::Unknown => UNKNOWN_TEXT.to_owned(),
            _ if self.nodes_left == 0 => "…".to_owned(),
            Node::Arrow(label, parameter, result) => {
                let parameter = self.parameter(&label, parameter);
                let result = self.write(result, Tightness::Result);
                bracketed(
                    format!("{parameter} -> {result}"),
                    tightness > Tightness::Result,
                )
            }
            Node::LabelledTuple(labels, parts) => {
                let part = |(label, &ty): (&Option<Name>, &Ty)| {
                    let label = label.as_ref().map(|name| format!("{name}:"));
                    label.unwrap_or_default() + &self.write(ty, Tightness::Argument)
                };
                let written: Vec<String> = labels.iter().zip(&*parts).map(part).collect();
                // Before an arrow, a first label would be read as the parameter's.
                let loosest = if labels[0].is_some() {
                    Tightness::Result
                } else {
                    Tightness::Parameter
                };
                bracketed(written.join(" * "), tightness > loosest)
            }
            Node::Tuple(parts) => bracketed(
                self.list(&parts, Tightness::Argument, " * "),
                tightness > Tightness::Parameter,
            ),
            Node::Named(id, _)
                if self.store.declaration(id).role == Role::Substituted
                    && let Some(expansion) = self.expansion(ty) =>
            {
                self.write(expansion, tightness)
            }
            Node::Named(id, arguments) => {
                format!("{}{}", self.arguments(&arguments), self.path(id))
            }
            Node::Row(row) => {
                let is_weak = self.store.level(ty) == 0 && !row.is_fixed();
                let savepoint = if is_weak { "_" } else { "" };
                match row.kind {
                    RowKind::Object => self.object(&row, savepoint),
                    RowKind::Variant => format!("{savepoint}{}", self.variant(&row)),
                }
            }
            Node::Forall(variables, body) => {
                let names: Vec<String> = variables.iter().map(|&each| self.name(each)).collect();
                let text = format!("{}. {}", names.join(" "), self.write(body, Tightness::Top));
                bracketed(text, tightness > Tightness::Top)
            }
            Node::Package(id, equations) => {
                let mut text = format!("(module {}", self.path(id));
                for (index, (name, ty)) in equations.iter().enumerate() {
                    let joint = if index == 0 { "with" } else { "and" };
                    text += &format!(" {joint} type {name} = {}", self.write(*ty, Tightness::Top));
                }
                text + ")"
            }
        }
    }

    /// Printing must go on when inference has run out of fuel.
    fn expansion(&mut self, ty: Ty) -> Option<Ty> {
        let fuel = std::mem::replace(&mut self.store.progress.fuel, MOST_NODES);
        self.store.progress.level += 1;
        let expansion = expand_once(self.store, ty);
        self.store.progress.level -= 1;
        self.store.progress.fuel = fuel;
        expansion
    }

    fn member(&mut self, member: &RowMember, joint: &str) -> String {
        match member.ty {
            Some(ty) => format!("{} {joint} {}", member.name, self.write(ty, Tightness::Top)),
            None => member.name.to_string(),
        }
    }

    fn object(&mut self, row: &Row, savepoint: &str) -> String {
        let mut methods: Vec<String> = row
            .members
            .iter()
            .map(|each| self.member(each, ":"))
            .collect();
        if !row.is_closed {
            methods.push(format!("{savepoint}.."));
        }
        format!("< {} >", methods.join("; "))
    }

    fn variant(&mut self, row: &Row) -> String {
        let tags: Vec<String> = row
            .members
            .iter()
            .map(|each| self.member(each, "of"))
            .collect();
        let tags = tags.join(" | ");
        let required = row.members.iter().filter(|member| member.is_required);
        let required: Vec<&str> = required.map(|member| &*member.name).collect();
        if row.is_fixed() {
            format!("[ {tags} ]")
        } else if !row.is_closed {
            format!("[> {tags} ]")
        } else if required.is_empty() {
            format!("[< {tags} ]")
        } else {
            format!("[< {tags} > {} ]", required.join(" "))
        }
    }
}

fn bracketed(text: String, is_needed: bool) -> String {
    if is_needed { format!("({text})") } else { text }
}
