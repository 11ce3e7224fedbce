//! Traces, and what the points in them mean.

use super::{Ocaml, binds, points};
use crate::language::{Events, Pass, Point, PointRole, Routine, TraceDetail, Tracing};
use crate::ocaml::program::FunctionId;
use crate::source::{FileId, Origin, Span};

impl Tracing for Ocaml {
    const CAN_TRACE: bool = true;

    fn start_trace(&mut self, first: u64, detail: TraceDetail) {
        self.runtime.trace.start(first, detail);
    }

    fn end_trace(&mut self, length: usize) {
        self.runtime.trace.detail = None;
        self.runtime.trace.length = length;
    }

    fn trace(&self) -> &[Pass] {
        &self.runtime.trace.passes[..self.runtime.trace.length]
    }

    fn point_count(&self) -> u32 {
        self.program().code.len() as u32
    }

    fn role(&self, pc: Point) -> PointRole {
        let program = self.program();
        let events = program.code[pc].events();
        let detail = &program.details[pc];
        let function = &program.functions[detail.function];
        let is_counted =
            program.is_shown(function.span) && !function.is_top_level && !function.in_query;
        PointRole {
            routine: is_counted.then(|| Routine(binds::whole_function(program, detail.function).0)),
            is_top_level: function.is_top_level && !function.in_query,
            is_entry: is_counted
                && events.intersects(Events::ENTRY)
                && function.continues.is_none(),
            is_step: events.intersects(Events::STEP)
                && program.sources.origin(detail.span) != Origin::Typed,
        }
    }

    fn describe_routine(&self, Routine(id): Routine) -> (String, Option<Span>) {
        let function = &self.program().functions[FunctionId(id)];
        (
            function.name.as_deref().unwrap_or("<fun>").to_owned(),
            Some(function.span),
        )
    }

    fn lines(&self, file: FileId) -> Vec<(u32, Vec<Point>)> {
        points::of_each_line(self.program(), file)
    }
}
