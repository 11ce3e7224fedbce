//! Definitions, at the top level, in modules and in blocks.

use super::context::{Level, Setting};
use super::expressions::{self, expression};
use super::functions::{self, Written};
use super::patterns::{self, Bound};
use super::term::{Form, Pattern, Statement, Term};
use super::{Known, Location, Lowered, Lowerer, Place, access, modules, phrases};
use crate::engine::Word;
use crate::ocaml::elaborate::tree::{Binding, BindingId, Expr, ExprKind, Item, ItemKind};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{Variant, too_many_constructors};
use crate::ocaml::syntax::ast::Name;
use crate::ocaml::value::{Constant, FLOAT, Kind, Label, Layout, REF, SLOT, TUPLE, character};
use crate::source::{Origin, Span, with_stack};

pub fn all(lowerer: &mut Lowerer<'_>, items: &[Item]) -> Lowered {
    items
        .iter()
        .try_for_each(|each| with_stack(|| item(lowerer, each)))
}

fn item(lowerer: &mut Lowerer<'_>, item: &Item) -> Lowered {
    let span = item.span;
    match &item.kind {
        ItemKind::Let {
            recursive: false,
            bindings,
        } => define(lowerer, bindings, span)?,
        ItemKind::Let { bindings, .. } => define_recursively(lowerer, bindings, span)?,
        ItemKind::Do(value) => {
            let term = expression(lowerer, value)?;
            lowerer.push(Statement::Do(term));
            lowerer.end_definition(span)?;
        }
        ItemKind::External {
            binding,
            primitive,
            arity,
            is_built_in,
        } => {
            let place = external(lowerer, *binding, (primitive, *is_built_in), *arity, span)?;
            lowerer.locate(*binding, Location::at(place));
        }
        ItemKind::Exception {
            binding,
            arity,
            has_record,
        } => {
            let name = lowerer.environment.binding(*binding).name.clone();
            let location = exception(
                lowerer,
                Variant {
                    name,
                    arity: *arity,
                    has_record: *has_record,
                    layout: Layout::Block,
                },
                span,
            )?;
            lowerer.locate(*binding, location);
        }
        ItemKind::Structure(name, items) => modules::structure(lowerer, name, items)?,
        ItemKind::Functor(binding, functor) => {
            let location = modules::functor(lowerer, functor)?;
            lowerer.locate(*binding, location);
        }
        ItemKind::Apply {
            binding,
            name,
            functor,
            argument,
        } => {
            let location = modules::apply(lowerer, functor, argument.as_ref(), name, span)?;
            lowerer.locate(*binding, location);
        }
        ItemKind::Unpack(binding, value) if lowerer.setting().level == Level::Constant => {
            let location = computed(lowerer, value, None)?;
            lowerer.locate(*binding, location);
        }
        ItemKind::Unpack(binding, value) => {
            let term = expression(lowerer, value)?;
            let location = lowerer.hold(term)?;
            lowerer.locate(*binding, location);
        }
        ItemKind::Forward(binding, outline, functions) => {
            let location = modules::stand_in(lowerer, outline, functions, span)?;
            lowerer.locate(*binding, location);
        }
        ItemKind::Fill(stand_in, made) => modules::fill(lowerer, *stand_in, made, span)?,
        ItemKind::Scope(scope) => lowerer.enter_scope(scope),
        ItemKind::Mention(unit) if lowerer.top_level.is_some() => {
            phrases::start(lowerer, *unit, span)?
        }
        ItemKind::Mention(_) => {}
    }
    Ok(())
}

/// The function that a binding names.
fn function_of(binding: &Binding) -> Option<Written<'_>> {
    binding.pattern.variable().and(Written::of(&binding.value))
}

fn name_of(lowerer: &Lowerer<'_>, binding: &Binding) -> Option<Name> {
    binding
        .pattern
        .variable()
        .map(|id| lowerer.environment.binding(id).name.clone())
}

fn step(lowerer: &mut Lowerer<'_>, statement: Statement) {
    if lowerer.setting().level != Level::Constant {
        lowerer.push(statement);
    }
}

/// Ends a definition, and gives its bindings their locations.
fn finish(lowerer: &mut Lowerer<'_>, locations: Vec<(BindingId, Location)>, span: Span) -> Lowered {
    let ready_at = lowerer.end_definition(span)?;
    for (binding, location) in locations {
        lowerer.locate(
            binding,
            Location {
                ready_at,
                ..location
            },
        );
    }
    Ok(())
}

fn define(lowerer: &mut Lowerer<'_>, bindings: &[Binding], span: Span) -> Lowered {
    let mut bound = Bound::new();
    let mut locations = Vec::new();
    let mut known = Vec::new();
    for binding in bindings {
        match (value_of(lowerer, binding)?, binding.pattern.variable()) {
            (Value::Located(location), Some(id)) => locations.push((id, location)),
            (Value::Located(_), None) => unreachable!("only a name is given a location"),
            (Value::Computed(term), id) => {
                if let (Form::Closure(function), Some(id)) = (&*term.form, id) {
                    known.push((id, Known::Function(*function)));
                }
                bind(lowerer, binding, term, &mut bound)?;
            }
        }
    }
    for (id, variable) in bound {
        let known = known
            .iter()
            .find(|(each, _)| *each == id)
            .map(|(_, known)| known.clone());
        locations.push((
            id,
            Location::at(lowerer.publish(variable, span)).knowing(known.unwrap_or_default()),
        ));
    }
    finish(lowerer, locations, span)
}

enum Value {
    /// The value is somewhere already, so naming it takes no code.
    Located(Location),
    Computed(Term),
}

fn value_of(lowerer: &mut Lowerer<'_>, binding: &Binding) -> Lowered<Value> {
    let name = name_of(lowerer, binding);
    let level = lowerer.setting().level;
    let value = match (&name, &*binding.value.kind, function_of(binding)) {
        // In a structure, another name for a value is that very value, so that it stays a constant or a primitive.
        (Some(_), ExprKind::Value(way), _) if lowerer.setting().in_structure => {
            match access::location(lowerer, way, binding.value.span)? {
                part @ Location {
                    place: Place::Member(..) | Place::Instance(..) | Place::Computed(..),
                    ..
                } if level != Level::Constant => {
                    Value::Computed(access::read(lowerer, &part, binding.value.span)?)
                }
                location if can_be_changed(lowerer) && is_data(&location) => {
                    Value::Computed(access::read(lowerer, &location, binding.value.span)?)
                }
                location => Value::Located(location),
            }
        }
        (_, _, Some(function)) if level != Level::Local => {
            let id = functions::declare(lowerer, function, name.as_ref());
            let location = Location::constant(Constant::Function(id).word());
            // The parser of formats matches on formats itself, and so is needed again before it has been lowered.
            if let (Level::Constant, Some(binding)) = (level, binding.pattern.variable()) {
                lowerer.locate(binding, location.clone());
            }
            functions::define(lowerer, id, function, &[])?;
            Value::Located(location)
        }
        (Some(name), ..) if level == Level::Constant => {
            Value::Located(computed(lowerer, &binding.value, Some(name))?)
        }
        _ => match expressions::named(lowerer, &binding.value, name.as_ref())? {
            term if let Some(word) = term
                .as_constant()
                .filter(|_| name.is_some() && is_shared(lowerer))
                .filter(|&word| {
                    !(can_be_changed(lowerer) && is_data(&Location::constant(word)))
                }) =>
            {
                Value::Located(Location::constant(word))
            }
            term => Value::Computed(term),
        },
    };
    step(
        lowerer,
        Statement::Step(binding.span, function_of(binding).is_some()),
    );
    Ok(value)
}

/// A value at the top of the standard library. One that is not a constant is computed by a function, once.
fn computed(lowerer: &mut Lowerer<'_>, value: &Expr, name: Option<&Name>) -> Lowered<Location> {
    let span = value.span;
    let thunk = functions::add(lowerer, vec![Label::POSITIONAL], None, span);
    let setting = Setting {
        in_structure: false,
        ..lowerer.setting().clone()
    };
    let value = lowerer.with_function(thunk, |lowerer| {
        lowerer.with_setting(setting, |lowerer| expressions::named(lowerer, value, name))
    })?;
    if let Some(word) = value.as_constant() {
        return Ok(Location::constant(word));
    }
    functions::define_with(lowerer, thunk, span, |lowerer, parameters| {
        parameters.push(lowerer.variable(""));
        Ok(value)
    })?;
    let waiting = lowerer.program.add_static(
        TUPLE,
        [crate::ocaml::value::FALSE, Constant::Function(thunk).word()],
    );
    let cell = lowerer.program.add_static(REF, [waiting]);
    let giver = lowerer
        .environment
        .computed
        .as_ref()
        .expect("the library starts before any of its values is used");
    Ok(Location::at(Place::Computed(
        access::library_function(lowerer, giver, span)?,
        cell,
    )))
}

/// Whether a value that is defined here must have a register of its own, so that a timeline can give it another.
fn can_be_changed(lowerer: &Lowerer<'_>) -> bool {
    let setting = lowerer.setting();
    setting.level == Level::Top
        && setting.origin.is_users()
        && !lowerer.project.legacy().has_fixed_top_level
}

fn is_data(location: &Location) -> bool {
    matches!(location.place, Place::Global(_) | Place::Constant(_)) && location.function().is_none()
}

/// Whether a constant that is defined here can stand for its name everywhere.
fn is_shared(lowerer: &Lowerer<'_>) -> bool {
    let setting = lowerer.setting();
    setting.level != Level::Local || (setting.in_structure && lowerer.in_standard_library())
}

fn bind(lowerer: &mut Lowerer<'_>, binding: &Binding, value: Term, bound: &mut Bound) -> Lowered {
    let pattern = patterns::pattern(lowerer, &binding.pattern, bound)?;
    if let (Pattern::Bind(variable, _), Form::Make(REF, _)) = (&pattern, &*value.form)
        && binding.pattern.variable().is_some()
        && !lowerer.setting().in_structure
    {
        lowerer.propose_unboxing(*variable);
    }
    let is_local = lowerer.setting().level == Level::Local && !lowerer.setting().in_structure;
    let failure = functions::failure_of(
        lowerer,
        &pattern,
        if is_local {
            binding.span
        } else {
            binding.pattern.span
        },
    );
    lowerer.push(Statement::Bind {
        pattern,
        value,
        failure,
        span: binding.span,
    });
    Ok(())
}

fn define_recursively(lowerer: &mut Lowerer<'_>, bindings: &[Binding], span: Span) -> Lowered {
    let ids: Vec<BindingId> = bindings
        .iter()
        .filter_map(|binding| binding.pattern.variable())
        .collect();
    let only_functions = bindings
        .iter()
        .all(|binding| function_of(binding).is_some());
    let are_constant = only_functions && lowerer.setting().level != Level::Local;
    let mut declared = Vec::new();
    let mut variables = Vec::new();
    for (binding, &id) in bindings.iter().zip(&ids) {
        let name = name_of(lowerer, binding);
        let function = function_of(binding)
            .map(|written| (functions::declare(lowerer, written, name.as_ref()), written));
        match function {
            Some((function, _)) if are_constant => {
                lowerer.locate(id, Location::constant(Constant::Function(function).word()))
            }
            _ => variables.push(lowerer.bind_locally(id)),
        }
        declared.push(function);
    }
    let mut terms = Vec::new();
    for (index, (binding, function)) in bindings.iter().zip(&declared).enumerate() {
        terms.push(match *function {
            Some((id, written)) => {
                let function = &mut lowerer.program.functions[id];
                function.own = variables.get(index).copied();
                function.has_closure = !are_constant;
                functions::define(lowerer, id, written, &variables)?
            }
            None => {
                let term = expressions::named(
                    lowerer,
                    &binding.value,
                    name_of(lowerer, binding).as_ref(),
                )?;
                expressions::with_as_make(lowerer, term)
            }
        });
    }
    step(lowerer, Statement::Step(bindings[0].span, only_functions));
    if !are_constant {
        lowerer.push(Statement::Recursive(
            variables.iter().copied().zip(terms).collect(),
        ));
    }
    let mut locations = Vec::new();
    for (index, (id, function)) in ids.into_iter().zip(declared).enumerate() {
        let location = match (variables.get(index), function) {
            (Some(&variable), _) => {
                let known =
                    function.map_or(Known::Nothing, |(function, _)| Known::Function(function));
                Location::at(lowerer.publish(variable, bindings[0].span)).knowing(known)
            }
            (None, Some((function, _))) => Location::constant(Constant::Function(function).word()),
            (None, None) => unreachable!("what is not a constant function has a variable"),
        };
        locations.push((id, location));
    }
    finish(lowerer, locations, span)
}

fn external(
    lowerer: &mut Lowerer<'_>,
    binding: BindingId,
    (primitive, is_own): (&str, bool),
    arity: usize,
    span: Span,
) -> Lowered<Place> {
    let name = lowerer.environment.binding(binding).name.clone();
    if let Some(word) = unspellable_constant(lowerer, primitive)
        && is_own
    {
        return Ok(Place::Constant(word));
    }
    let found = match primitive {
        "%identity" if !is_own => Some(Primitive::Cast),
        // The machine's own names are for the standard library.
        _ => Primitive::named(primitive).filter(|_| is_own || primitive.starts_with('%')),
    };
    Ok(match found {
        Some(primitive) => Place::Primitive(
            primitive,
            functions::of_primitive(lowerer, primitive, &name, span)?,
        ),
        None => Place::Constant(functions::stub(
            lowerer,
            &format!("`{name}`, which is the C function \"{primitive}\"").into(),
            arity,
        )?),
    })
}

/// A constant that the standard library needs, but that no literal spells and that its top level cannot compute.
fn unspellable_constant(lowerer: &mut Lowerer<'_>, name: &str) -> Option<Word> {
    const SIGNALING_NAN: Word = Word(0x7ff0_0000_0000_0001);
    const QUIET_NAN: Word = Word(0x7ff8_0000_0000_0001);
    let nan_is_quiet = lowerer.project.version() == crate::language::OcamlVersion::Five
        || lowerer.project.legacy().has_newest_library;
    let program = &mut lowerer.program;
    Some(match name {
        "constant_tuple" => Word::int(crate::ocaml::value::TUPLE.0.into()),
        "constant_seed" => Word::int((lowerer.project.description().seed << 1) as i64 >> 1),
        "constant_is_guided" => {
            crate::ocaml::value::boolean(lowerer.project.description().is_guided)
        }
        _ if let Some(flag) = name.strip_prefix("constant_open_") => {
            Word::int(crate::language::OpenFlags::from_name(flag)?.bits())
        }
        _ if let Some(field) = name.strip_prefix("legacy_") => match program.legacy.named(field)? {
            true => crate::ocaml::value::TRUE,
            false => crate::ocaml::value::FALSE,
        },
        "constant_nan" if nan_is_quiet => program.add_static(FLOAT, [QUIET_NAN]),
        "constant_nan" | "constant_signaling_nan" => program.add_static(FLOAT, [SIGNALING_NAN]),
        "constant_quiet_nan" => program.add_static(FLOAT, [QUIET_NAN]),
        "constant_empty_bytes" => {
            program.add_static(Kind::Bytes.tag(0), [Word::int(0), character(0)])
        }
        "constant_backend" => {
            let name = if lowerer.project.description().is_native {
                "Native"
            } else {
                "Bytecode"
            };
            let tag = program.types.named(name).last()?;
            crate::ocaml::value::Constant::Constructor(tag).word()
        }
        "constant_is_native" => {
            crate::ocaml::value::boolean(lowerer.project.description().is_native)
        }
        "constant_is_five" => crate::ocaml::value::boolean(lowerer.project.is_at_least((5, 0))),
        "constant_has_end_lines" => {
            crate::ocaml::value::boolean(lowerer.project.is_at_least((5, 2)))
        }
        "constant_executable" => program.add_string(lowerer.project.executable_name().as_bytes()),
        "constant_arguments" => {
            let arguments: Vec<_> = lowerer
                .project
                .arguments()
                .iter()
                .map(|argument| program.add_string(argument))
                .collect();
            let fields = [
                Word::int(arguments.len() as i64),
                program.add_static(TUPLE, arguments),
            ];
            program.add_static(Kind::Array.tag(1), fields)
        }
        _ => return None,
    })
}

fn exception(lowerer: &mut Lowerer<'_>, variant: Variant, span: Span) -> Lowered<Location> {
    let setting = lowerer.setting();
    let local = setting.level == Level::Local;
    let unit = lowerer
        .project
        .compiled_name(setting.unit.unwrap_or(lowerer.project.entry()));
    let full_name = match &setting.exception_path {
        Some(path) if unit.is_empty() || setting.origin == Origin::Typed => {
            format!("{path}{}", variant.name).into()
        }
        Some(path) => format!("{unit}.{path}{}", variant.name).into(),
        None => variant.name.clone(),
    };
    let tag = lowerer.program.add_exception(&variant, full_name, local);
    let tag = tag.ok_or_else(|| too_many_constructors(span))?;
    let constant = Constant::Constructor(tag).word();
    if !local {
        return Ok(Location::constant(constant));
    }
    let slot = Term::new(Form::Make(SLOT, vec![Term::constant(constant, span)]), span);
    Ok(lowerer.hold(slot)?.knowing(Known::Exception(tag)))
}
