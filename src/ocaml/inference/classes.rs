//! Classes and objects.

use super::class_types::{self, add_method, add_variable};
use super::errors::{self, Subject};
use super::expressions::{self, check, check_as, infer};
use super::items::{self, Structure};
use super::patterns::{self, Matching};
use super::types::copy::{self, Copier, Instance, head, specialize};
use super::types::declaration::{Class, Definition, TypeId, UNIT};
use super::types::rows::{Row, RowKind, RowMember};
use super::types::signature::{Item, Space, ValueKind};
use super::types::{Node, Store, Ty, UNKNOWN, levels, unify};
use super::{Checker, Scope, applications, bindings, functions, lookup, written};
use crate::ocaml::syntax::ast::{
    ClassBody, ClassExpr, ClassField, ClassHead, ClassKind, ClassType, Expr, Name, Path, TypePath,
};
use crate::source::Span;

/// The name under which the type of `self` is in scope.
const OWN: &str = "%self";

/// The name under which a private method is in scope, as a pair of the type of `self` and its own.
fn private_method(name: &str) -> Name {
    format!("#{name}").into()
}

pub fn define(
    checker: &mut Checker<'_>,
    structure: &mut Structure,
    written: &[(ClassHead, ClassExpr)],
) {
    group(checker, structure, written, Space::Class, outline, class);
}

/// Class types, or in a signature classes.
pub fn declare(
    checker: &mut Checker<'_>,
    structure: &mut Structure,
    written: &[(ClassHead, ClassType)],
    space: Space,
) {
    group(
        checker,
        structure,
        written,
        space,
        |_, _| Class::default(),
        class_types::class_type,
    );
}

/// The parameters of a class, for `new` inside its own definition.
fn outline(checker: &mut Checker<'_>, mut written: &ClassExpr) -> Class {
    let mut class = Class::default();
    loop {
        written = match &*written.kind {
            ClassKind::Function(parameters, body) => {
                class.arguments.extend(
                    parameters
                        .iter()
                        .map(|each| bindings::open_parameter(checker, &each.label)),
                );
                body
            }
            ClassKind::Let(_, body) | ClassKind::Constraint(body, _) => body,
            _ => return class,
        };
    }
}

/// Classes that may name each other. Until they are all typed, each one's name stands for a row that their uses fill.
fn group<Body>(
    checker: &mut Checker<'_>,
    structure: &mut Structure,
    written: &[(ClassHead, Body)],
    space: Space,
    outline: fn(&mut Checker<'_>, &Body) -> Class,
    infer: fn(&mut Checker<'_>, Scope, &Body) -> Class,
) {
    let mut roots = Vec::new();
    let ids = checker.deeper(|checker| {
        let mut announced = Vec::new();
        for (head, body) in written {
            checker.text.definition.variables.clear();
            let parameters = written::all(checker, structure.scope, &head.parameters);
            let id = checker
                .store
                .declare(checker.path_for(&head.name), &parameters);
            let provisional = outline(checker, body);
            let row = class_types::empty(checker.store).own;
            let declaration = checker.store.declaration_mut(id);
            declaration.manifest = row;
            declaration.definition = Definition::Class(provisional.into());
            let item = if announced.is_empty() {
                Item::Declared(id)
            } else {
                Item::Joined(id)
            };
            for space in [Space::Type, Space::ClassType]
                .into_iter()
                .chain((space == Space::Class).then_some(space))
            {
                structure.define(checker, space, &head.name, item.clone());
            }
            roots.extend(parameters);
            announced.push((id, std::mem::take(&mut checker.text.definition.variables)));
        }
        let mut ids = Vec::new();
        for ((id, variables), (head, body)) in announced.into_iter().zip(written) {
            checker.text.definition.variables = variables;
            let class = Class {
                is_virtual: head.is_virtual,
                ..infer(checker, structure.scope, body)
            };
            if !head.is_virtual {
                check_concrete(checker, &class);
            }
            roots.extend(complete(checker.store, id, class));
            ids.push(id);
        }
        ids
    });
    if !items::is_sound(checker) {
        for &id in &ids {
            let declaration = checker.store.declaration_mut(id);
            declaration.manifest = Some(UNKNOWN);
            declaration.definition = Definition::Abstract;
        }
    }
    levels::generalize(checker.store, &roots);
    levels::infer_polarities(checker.store, &ids);
}

fn check_concrete(checker: &mut Checker<'_>, class: &Class) {
    let mut members = class.variables.iter().chain(&class.methods);
    if let Some((member, _)) = members.find(|(member, _)| member.is_virtual)
        && let Some(span) = checker.store.progress.origin
    {
        errors::complain(
            checker,
            span,
            format!(
                "`{}` is not defined here, which only a virtual class can leave it",
                member.name
            ),
        );
    }
}

/// Gives a class its definition, and its name the type of its objects. Returns every type in those.
fn complete(store: &mut Store, id: TypeId, mut class: Class) -> Vec<Ty> {
    let declaration = store.declaration(id).clone();
    let own = copy::expand(store, class.own.unwrap_or(UNKNOWN));
    let Node::Row(row) = store.node(own).clone() else {
        store.progress.has_given_up = true;
        return Vec::new();
    };
    for (member, _) in &mut class.methods {
        member.is_private &= row.member(&member.name).is_none();
    }
    let name = store.named(id, &declaration.parameters);
    let closed = Row {
        is_closed: true,
        ..Row::clone(&row)
    }
    .into_type(store);
    let closed = copy::replacing(store, closed, |store, part| {
        if part == own {
            Some(name)
        } else {
            store.node(part).is_flexible().then_some(part)
        }
    });
    store.declaration_mut(id).manifest = Some(closed);
    unify::unchecked(store, declaration.manifest.unwrap_or(UNKNOWN), closed);
    if let Definition::Class(provisional) = &declaration.definition {
        for (used, declared) in provisional.arguments.iter().zip(&class.arguments) {
            unify::unchecked(store, used.1, declared.1);
        }
    }
    let members = class
        .variables
        .iter()
        .chain(&class.methods)
        .map(|&(_, ty)| ty);
    let roots = members
        .chain(class.arguments.iter().map(|&(_, ty)| ty))
        .chain([own, closed])
        .collect();
    store.declaration_mut(id).definition = Definition::Class(class.into());
    roots
}

fn class(checker: &mut Checker<'_>, mut scope: Scope, written: &ClassExpr) -> Class {
    checker.at(written.span, |checker| match &*written.kind {
        ClassKind::Path(arguments, path) => {
            let path = TypePath {
                path: path.clone(),
                arguments: Vec::new(),
            };
            class_types::named(checker, scope, Space::Class, &path, arguments)
        }
        ClassKind::Object(fields) => body(checker, scope, fields),
        ClassKind::Function(parameters, inner) => {
            let mut arguments = Vec::new();
            for parameter in parameters {
                let (label, ty) = bindings::open_parameter(checker, &parameter.label);
                scope = functions::parameter(checker, scope, parameter, ty);
                arguments.push((label, ty));
            }
            let mut inner = class(checker, scope, inner);
            inner.arguments.splice(0..0, arguments);
            inner
        }
        ClassKind::Apply(function, arguments) => {
            let mut inner = class(checker, scope, function);
            let callee = checker.store.arrows(
                &std::mem::take(&mut inner.arguments),
                inner.own.unwrap_or(UNKNOWN),
            );
            let arguments: Vec<_> = arguments
                .iter()
                .map(|(label, value)| (label, value))
                .collect();
            let mut rest =
                applications::applied(checker, scope, callee, function.span, &arguments, None);
            while let Node::Arrow(label, ty, result) = checker.store.node(rest).clone() {
                inner.arguments.push((label, ty));
                rest = result;
            }
            inner
        }
        ClassKind::Let(item, inner) => {
            let mut block = Structure::block(checker, scope);
            block.add(checker, item);
            class(checker, block.scope, inner)
        }
        ClassKind::Constraint(inner, declared) => {
            let inner = class(checker, scope, inner);
            let declared = class_types::class_type(checker, scope, declared);
            class_types::constrain(checker, &inner, &declared, written.span);
            declared
        }
    })
}

/// The methods are all declared before any is typed, since each may call the others.
fn body(checker: &mut Checker<'_>, outer: Scope, written: &ClassBody) -> Class {
    let mut class = class_types::empty(checker.store);
    let own = class.own.unwrap_or(UNKNOWN);
    let bound = written.own.as_ref().map_or(Vec::new(), |pattern| {
        Matching::alone(checker, outer, pattern, own)
    });
    let scope = patterns::bind(checker, outer, &bound);
    let mut scope = checker.scopes.add(
        scope,
        Space::Value,
        OWN.into(),
        Item::Value(own, ValueKind::Parameter),
    );
    let mut bodies = Vec::new();
    for field in &written.fields {
        let variables = class.variables.len();
        match field {
            ClassField::Inherit(parent, name) => {
                let span = parent.span;
                let parent = self::class(checker, outer, parent);
                class_types::inherit(checker, &mut class, &parent, span);
                if let Some(name) = name {
                    let methods = parent
                        .methods
                        .iter()
                        .map(|(member, ty)| RowMember::method(&member.name, *ty));
                    let ancestor =
                        Row::closed(RowKind::Object, methods.collect()).into_type(checker.store);
                    scope = checker.scopes.add(
                        scope,
                        Space::Value,
                        name.clone(),
                        Item::Value(ancestor, ValueKind::Parameter),
                    );
                }
            }
            ClassField::Variable(member, value) => {
                let ty = infer(checker, outer, value);
                add_variable(checker, &mut class, member, ty, value.span);
            }
            ClassField::VirtualVariable(member, declared) => {
                let ty = written::translate(checker, outer, declared);
                add_variable(checker, &mut class, member, ty, declared.span);
            }
            ClassField::Method(member, value) => {
                let ty = bindings::approximate(checker, outer, value);
                bodies.push((
                    scope,
                    value,
                    Some(add_method(checker, &mut class, member, ty, value.span)),
                ));
            }
            ClassField::VirtualMethod(member, declared) => {
                let ty = written::translate(checker, outer, declared);
                add_method(checker, &mut class, member, ty, declared.span);
            }
            ClassField::Initializer(action) => bodies.push((scope, action, None)),
            ClassField::Constraint(left, right) => written::constrain(checker, outer, left, right),
        }
        for (member, ty) in &class.variables[variables..] {
            let item = Item::Value(
                *ty,
                ValueKind::InstanceVariable {
                    is_mutable: member.is_mutable,
                },
            );
            scope = checker
                .scopes
                .add(scope, Space::Value, member.name.clone(), item);
        }
    }
    let mut private = patterns::Variables::new();
    for (member, ty) in class.methods.iter().filter(|(member, _)| member.is_private) {
        let pair = checker.store.make(Node::Tuple([own, *ty].into()));
        private.push((
            Space::Value,
            private_method(&member.name),
            Item::Value(pair, ValueKind::Parameter),
        ));
    }
    for (scope, value, ty) in bodies {
        let scope = patterns::bind(checker, scope, &private);
        match ty.map(|ty| specialize(checker.store, ty)) {
            Some(ty) => check(checker, scope, value, ty),
            None => check_as(checker, scope, value, UNIT),
        }
    }
    class
}

/// `object … end`.
pub fn object(checker: &mut Checker<'_>, scope: Scope, written: &ClassBody) -> Ty {
    let class = body(checker, scope, written);
    check_concrete(checker, &class);
    let own = class.own.unwrap_or(UNKNOWN);
    if let Node::Row(row) = checker.store.node(own) {
        let closed = Row {
            is_closed: true,
            ..Row::clone(row)
        };
        checker.store.set(own, Node::Row(closed.into()));
    }
    own
}

pub fn new(checker: &mut Checker<'_>, scope: Scope, path: &Path) -> Ty {
    let Some(id) = lookup::find(checker, scope, Space::Class, path)
        .as_ref()
        .and_then(Item::id)
    else {
        return UNKNOWN;
    };
    let declaration = checker.store.declaration(id).clone();
    let Definition::Class(class) = &declaration.definition else {
        return UNKNOWN;
    };
    if class.is_virtual {
        errors::complain(
            checker,
            path.span,
            format!("the class `{path}` is virtual, so it has no objects"),
        );
    }
    let mut instance = Instance::default();
    let parameters: Vec<Ty> = instance.copy_all(checker.store, &declaration.parameters);
    let object = checker.store.named(id, &parameters);
    let arguments: Vec<_> = class
        .arguments
        .iter()
        .map(|(label, ty)| (label.clone(), instance.copy(checker.store, *ty)))
        .collect();
    // An argument may have the type of `self`.
    if let Some(own) = class.own
        && !arguments.is_empty()
    {
        let own = instance.copy(checker.store, own);
        unify::unchecked(checker.store, own, object);
    }
    checker.store.arrows(&arguments, object)
}

pub fn send(checker: &mut Checker<'_>, scope: Scope, object: &Expr, method: &Name) -> Ty {
    let found = infer(checker, scope, object);
    let name = private_method(method);
    let of_this_object = |item| match item {
        Item::Value(pair, _) if let Node::Tuple(parts) = checker.store.node(pair) => {
            (checker.store.find(parts[0]) == checker.store.find(found)).then_some(parts[1])
        }
        _ => None,
    };
    let private = checker
        .scopes
        .get(scope)
        .meanings(Space::Value, &name)
        .find_map(|found| of_this_object(found.item));
    let known = private.or_else(|| match head(checker.store, found) {
        Node::Row(row) if row.kind == RowKind::Object => row.member(method)?.ty,
        _ => None,
    });
    if let Some(ty) = known {
        return specialize(checker.store, ty);
    }
    let ty = checker.store.variable();
    let wanted =
        Row::open(RowKind::Object, vec![RowMember::method(method, ty)]).into_type(checker.store);
    errors::expect(checker, Subject::Expression, object.span, found, wanted);
    ty
}

pub fn set_variable(checker: &mut Checker<'_>, scope: Scope, path: &Path, new: &Expr) {
    if let Some(Item::Value(_, ValueKind::InstanceVariable { is_mutable: false })) =
        lookup::find(checker, scope, Space::Value, path)
    {
        errors::complain(
            checker,
            path.span,
            format!("the instance variable `{path}` is not mutable"),
        );
    }
    let ty = expressions::name(checker, scope, path);
    check(checker, scope, new, ty);
}

/// `{< x = 1 >}`.
pub fn copy(checker: &mut Checker<'_>, scope: Scope, changes: &[(Path, Expr)], span: Span) -> Ty {
    for (path, value) in changes {
        let variable = |item| match item {
            Item::Value(ty, ValueKind::InstanceVariable { .. }) => Some(ty),
            _ => None,
        };
        let ty = checker
            .scopes
            .get(scope)
            .meanings(Space::Value, &path.name)
            .find_map(|found| variable(found.item));
        let ty = copy::instantiate(checker.store, ty.unwrap_or(UNKNOWN));
        check(checker, scope, value, ty);
    }
    expressions::name(checker, scope, &Path::local(OWN, span))
}
