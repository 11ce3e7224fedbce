//! The turns of threads and their accesses to mutable data, as a trace has them.

use super::Ocaml;
use crate::engine::Word;
use crate::language::{Events, Happening, Pass, Resource, Sharing, Tracing};
use crate::ocaml::primitive::{Primitive, stretch};
use crate::ocaml::program::{FunctionId, Op, Program};
use crate::source::Origin;

/// The part of the built-in library that a function is in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layer {
    /// The scheduler and its kin, whose data no program shares on purpose.
    Runtime,
    Locks,
    Other,
}

fn layer(program: &Program, function: FunctionId) -> Layer {
    let file = program.sources.file(program.functions[function].span.file);
    match file.name.as_str() {
        _ if file.origin != Origin::Library => Layer::Other,
        name if name.starts_with("internal_") => Layer::Runtime,
        "domain.ml" | "thread.ml" => Layer::Runtime,
        "mutex.ml" | "condition.ml" | "semaphore.ml" => Layer::Locks,
        _ => Layer::Other,
    }
}

/// What an instruction reads or writes, and whether it writes.
fn access(program: &Program, op: Op, [object, index]: [Word; 2]) -> Option<(Resource, bool)> {
    let part = |index: u64| Resource::Part(object, index);
    let index = index.as_int().unwrap_or(0);
    Some(match op {
        Op::Field { name, .. } if program.types.may_be_mutable(name) => {
            (part(name.0.into()), false)
        }
        Op::SetField { name, .. } => (part(name.0.into()), true),
        Op::Primitive { primitive, .. } => match primitive {
            Primitive::ArrayGet | Primitive::PartGet | Primitive::BlockGet => {
                (part(index as u64), false)
            }
            Primitive::BytesWrite => (part(stretch(index).start as u64), true),
            _ if primitive.writes() => (part(index as u64), true),
            _ if primitive.reaches_world() => (Resource::World, true),
            _ => return None,
        },
        _ => return None,
    })
}

impl Sharing for Ocaml {
    fn has_threads(&self) -> bool {
        self.runtime.coverage.has_threads
    }

    fn happenings(&self, visit: &mut impl FnMut(Pass, Happening)) {
        let program = self.program();
        let mut inside = (FunctionId::NONE, Layer::Other);
        for (&pass, &operands) in self.trace().iter().zip(&self.runtime.trace.operands) {
            let Some(instruction) = program.code.get(pass.point as usize) else {
                continue;
            };
            let (op, events) = (instruction.op, instruction.events());
            let function = program.details[pass.at()].function;
            if function != inside.0 {
                inside = (function, layer(program, function));
            }
            if events.intersects(Events::USER | Events::STEP) {
                visit(
                    pass,
                    Happening::UsersCode {
                        is_step: events.intersects(Events::STEP),
                    },
                );
            } else if inside.1 != Layer::Runtime {
                visit(pass, Happening::LibraryCode);
            }
            if let Op::Primitive {
                primitive: Primitive::ThreadSwitch,
                ..
            } = op
            {
                visit(
                    pass,
                    Happening::Turn(operands[1].as_int().unwrap_or(0) as u32),
                );
            }
            let is_print = matches!(
                op,
                Op::Primitive {
                    primitive: Primitive::Print,
                    ..
                }
            );
            if (is_print || inside.1 != Layer::Runtime)
                && let Some((resource, is_write)) = access(program, op, operands)
            {
                visit(
                    pass,
                    Happening::Access {
                        resource,
                        is_write,
                        is_of_lock: inside.1 == Layer::Locks,
                    },
                );
            }
        }
    }
}
