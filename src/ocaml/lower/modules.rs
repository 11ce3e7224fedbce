//! Modules. A functor is a function from a record to a record, so its body is lowered once. It is expanded where it is
//! applied only where that must be: in the standard library, whose top level runs no code; when it has more
//! definitions than a function has slots; and for a recording of version 1, whose steps were counted that way.

use super::access::{self, CONTENTS_FIELD};
use super::context::{Level, Setting};
use super::location::{Members, Template};
use super::term::{CallKind, Form, Statement, Term};
use super::{
    Application, Known, Location, Lowered, Lowerer, Place, ScopeAt, expressions, functions, items,
};
use crate::engine::Word;
use crate::ocaml::elaborate::tree::{
    Access, BindingId, ForwardFunctions, Functor, Item, ModuleValue, Outline,
};
use crate::ocaml::program::NameId;
use crate::ocaml::syntax::ast::Name;
use crate::ocaml::value::{Label, REF, UNIT};
use crate::source::{Problem, Span, with_stack};
use std::rc::Rc;

/// A body with more definitions than this would come near the limit of a function's slots.
const LARGEST_SHARED_BODY: usize = 1500;

/// Expanding functors that apply functors can multiply the code without end, and no real program comes near this.
const MOST_SCOPES: usize = 4 << 20;

/// The setting inside a module of this name. `shown` is the name as exceptions have it.
fn inside(setting: &Setting, name: &str, shown: &str) -> Setting {
    let extend = |path: &Name, name: &str| {
        if name.is_empty() {
            path.clone()
        } else {
            format!("{path}{name}.").into()
        }
    };
    Setting {
        in_structure: true,
        module_path: extend(&setting.module_path, name),
        exception_path: setting
            .exception_path
            .as_ref()
            .map(|path| extend(path, shown)),
        ..setting.clone()
    }
}

pub fn structure(lowerer: &mut Lowerer<'_>, name: &str, definitions: &[Item]) -> Lowered {
    lowerer.with_setting(inside(lowerer.setting(), name, name), |lowerer| {
        items::all(lowerer, definitions)
    })
}

fn members(lowerer: &mut Lowerer<'_>, in_order: Vec<(NameId, Location)>) -> Location {
    let names: Vec<NameId> = in_order.iter().map(|&(name, _)| name).collect();
    let shape = lowerer.program.types.module_shape(&names);
    Location::at(Place::Structure(Rc::new(Members::new(shape, in_order))))
}

pub fn location(lowerer: &mut Lowerer<'_>, module: &ModuleValue, span: Span) -> Lowered<Location> {
    match module {
        ModuleValue::Whole(way) => access::location(lowerer, way, span),
        ModuleValue::Members(all) => {
            let mut in_order = Vec::new();
            for (name, member) in all {
                in_order.push((
                    lowerer.program.names.number(name),
                    with_stack(|| location(lowerer, member, span))?,
                ));
            }
            Ok(members(lowerer, in_order))
        }
    }
}

pub fn functor(lowerer: &mut Lowerer<'_>, functor: &Rc<Functor>) -> Lowered<Location> {
    let is_shared =
        !lowerer.project.legacy().expands_functors && functor.size <= LARGEST_SHARED_BODY;
    let code = if is_shared {
        Some(function(lowerer, functor)?)
    } else {
        None
    };
    let setting = lowerer.setting();
    let template = Template {
        functor: functor.clone(),
        instance: setting.at.instance,
        origin: setting.origin,
        code,
    };
    Ok(Location::at(Place::Functor(Rc::new(template))))
}

/// The function that a functor is.
fn function(lowerer: &mut Lowerer<'_>, functor: &Functor) -> Lowered<Location> {
    let span = functor.span;
    let id = functions::add(
        lowerer,
        vec![Label::POSITIONAL],
        Some(&functor.name).filter(|name| !name.is_empty()),
        span,
    );
    let is_local = lowerer.setting().level == Level::Local;
    lowerer.program.functions[id].has_closure = is_local && !lowerer.in_standard_library();
    let parameter = functor
        .parameter
        .map_or("", |binding| &lowerer.environment.binding(binding).name);
    let parameter = parameter.trim_start_matches("%module ");
    let mut setting = inside(
        lowerer.setting(),
        &functor.name,
        &format!("{}({parameter})", functor.name),
    );
    // A functor's second parameter belongs to the same name as its first.
    if is_local
        && lowerer
            .setting()
            .module_path
            .ends_with(&format!("{}.", functor.name))
    {
        let Setting {
            module_path,
            exception_path,
            ..
        } = lowerer.setting();
        setting.module_path = module_path.clone();
        setting.exception_path = exception_path
            .as_ref()
            .map(|path| format!("{}({parameter}).", path.trim_end_matches('.')).into());
    }
    let mut result = Known::Nothing;
    let value = functions::define_with(lowerer, id, span, |lowerer, parameters| {
        lowerer.with_setting(
            Setting {
                level: Level::Local,
                ..setting
            },
            |lowerer| {
                parameters.push(match functor.parameter {
                    Some(binding) => lowerer.bind_locally(binding),
                    None => lowerer.variable(""),
                });
                lowerer.enter_scope(&functor.scope);
                items::all(lowerer, &functor.items)?;
                let module = location(lowerer, &functor.result, span)?;
                result = module.summary();
                // Gathering the members is no step of the user's.
                access::read(lowerer, &module, Span::default())
            },
        )
    })?;
    let location = match value.as_constant() {
        Some(word) => Location::constant(word),
        None => lowerer.hold(value)?,
    };
    Ok(location.knowing(Known::Functor(Rc::new(result))))
}

pub fn apply(
    lowerer: &mut Lowerer<'_>,
    functor: &Access,
    argument: Option<&ModuleValue>,
    name: &Name,
    span: Span,
) -> Lowered<Location> {
    let mut callee = access::location(lowerer, functor, span)?;
    let argument = argument
        .map(|argument| location(lowerer, argument, span))
        .transpose()?;
    if let Place::Functor(template) = callee.place.clone() {
        match &template.code {
            Some(code) if lowerer.setting().level != Level::Constant => callee = code.clone(),
            _ => return expand(lowerer, &template, argument, name, span),
        }
    }
    let is_users = callee
        .function()
        .is_none_or(|id| lowerer.program.functions[id].origin.is_users());
    let argument = access::read(lowerer, &argument.unwrap_or(Location::constant(UNIT)), span)?;
    let kind = if is_users {
        CallKind::KeepsFrame
    } else {
        CallKind::Unseen
    };
    let call = Form::Call {
        callee: access::read(lowerer, &callee, span)?,
        arguments: vec![argument],
        labels: Vec::new(),
        kind,
    };
    let mut made = lowerer.hold(Term::new(call, span))?;
    if let Known::Functor(result) = &callee.known {
        made.known = (**result).clone();
    }
    if let Known::Fixed(fixed) = &made.known {
        return Ok((**fixed).clone());
    }
    if lowerer.setting().level == Level::Top && !name.is_empty() {
        let setting = lowerer.setting();
        let unit = setting
            .unit
            .map_or(String::new(), |unit| lowerer.project.qualifier(unit));
        let name = format!("{unit}{}{name}", setting.module_path);
        lowerer.layout.applications.push(Application {
            name,
            location: made.clone(),
        });
    }
    Ok(made)
}

/// Lowers a functor's body again, for one argument.
fn expand(
    lowerer: &mut Lowerer<'_>,
    template: &Template,
    argument: Option<Location>,
    name: &Name,
    span: Span,
) -> Lowered<Location> {
    if lowerer.layout.scopes.len() + lowerer.layout.outer_instances.len() > MOST_SCOPES {
        return Err(Problem::new(
            span,
            "expanding functors has made the program larger than the limit of 4 million scopes",
        ));
    }
    let functor = &template.functor;
    let mut setting = inside(lowerer.setting(), name, name);
    let needs_locals =
        setting.level == Level::Local && argument.as_ref().is_some_and(Location::is_local);
    if template.origin.is_standard_library() && !needs_locals {
        setting.level = Level::Constant;
    }
    setting.origin = template.origin;
    setting.at = ScopeAt {
        scope: functor.scope.clone(),
        instance: lowerer.new_instance(template.instance),
    };
    let is_constant = setting.level == Level::Constant;
    let body = |lowerer: &mut Lowerer<'_>| {
        lowerer.with_setting(setting, |lowerer| {
            if let (Some(parameter), Some(argument)) = (functor.parameter, argument) {
                lowerer.locate(parameter, argument);
            }
            with_stack(|| items::all(lowerer, &functor.items))?;
            location(lowerer, &functor.result, span)
        })
    };
    // Constants add no statements, and must not be taken to have added those that are already there.
    if is_constant {
        lowerer.gathering(body).1
    } else {
        body(lowerer)
    }
}

/// A recursive module before it is made: a `ref` for each member.
pub fn stand_in(
    lowerer: &mut Lowerer<'_>,
    outline: &Outline,
    functions: &ForwardFunctions,
    span: Span,
) -> Lowered<Location> {
    if let Outline::Members(all) = outline {
        let mut in_order = Vec::new();
        for (name, member) in all {
            in_order.push((
                lowerer.program.names.number(name),
                with_stack(|| stand_in(lowerer, member, functions, span))?,
            ));
        }
        return Ok(members(lowerer, in_order));
    }
    let undefined = vec![access::term(lowerer, &functions.undefined, span)?];
    // A definition that runs once can have its `ref` as a constant.
    let cell =
        if lowerer.setting().level == Level::Local && !lowerer.project.legacy().expands_functors {
            lowerer.hold(Term::new(Form::Make(REF, undefined), span))?
        } else {
            let cell = expressions::fold(lowerer, REF, undefined, span).as_constant();
            Location::constant(cell.expect("the standard library's values are constants"))
        };
    let forward: Option<Word> = match outline {
        Outline::Value => Some(access::library_function(lowerer, &functions.forward, span)?),
        _ => None,
    };
    Ok(Location::at(Place::Forward(Rc::new(cell), forward)))
}

pub fn fill(
    lowerer: &mut Lowerer<'_>,
    binding: BindingId,
    made: &ModuleValue,
    span: Span,
) -> Lowered {
    let stand_in = access::location(lowerer, &Access::Binding(binding), span)?;
    let made = location(lowerer, made, span)?;
    let filled = fill_members(lowerer, &stand_in, &made, span)?;
    lowerer.end_definition(span)?;
    // What is passed on from now can be the members themselves.
    lowerer.locate(binding, filled);
    Ok(())
}

fn fill_members(
    lowerer: &mut Lowerer<'_>,
    stand_in: &Location,
    made: &Location,
    span: Span,
) -> Lowered<Location> {
    match &stand_in.place {
        Place::Structure(all) => {
            let mut in_order = Vec::new();
            for (name, member) in &all.in_order {
                let made = made.member(*name, lowerer.program.names.text(*name));
                in_order.push((
                    *name,
                    with_stack(|| fill_members(lowerer, member, &made, span))?,
                ));
            }
            Ok(members(lowerer, in_order))
        }
        Place::Forward(cell, forward) => {
            // Setting a value is a step, and setting anything else is not.
            let span = if forward.is_some() {
                span
            } else {
                Span::default()
            };
            let set = Form::SetField(
                access::read(lowerer, cell, span)?,
                CONTENTS_FIELD,
                access::read(lowerer, made, span)?,
            );
            lowerer.push(Statement::Do(Term::new(set, span)));
            Ok(Location::at(Place::Forward(cell.clone(), None)))
        }
        _ => Ok(stand_in.clone()),
    }
}
