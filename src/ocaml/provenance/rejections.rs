//! Where Lwt rejects a promise. The trail of an exception starts there if nothing has raised it before.

use crate::language::{Point, Register};
use crate::ocaml::program::{Function, Op, Program};
use crate::ocaml::value::Kind;

pub fn is_lwts(program: &Program, function: &Function) -> bool {
    let file = &program.sources.file(function.span.file).name;
    file.rsplit('/').next() == Some("lwt.ml")
}

/// The register with the exception, if the instruction at a point rejects a promise.
pub fn rejected_at(program: &Program, point: Point) -> Option<Register> {
    let Op::Make { tag, fields, .. } = program.code.get(point.index())?.op else {
        return None;
    };
    let is_rejection = Kind::of(tag) == Kind::Constructor
        && &*program.types.constructor(tag).name == "Rejected"
        && is_lwts(program, program.function_at(point));
    let exception = program.slots(fields).first().filter(|_| is_rejection)?;
    Some(Register(exception.0.into()))
}
