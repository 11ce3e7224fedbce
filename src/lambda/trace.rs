//! Noting each transition of a short stretch, for `why`, `hits`, `calltree` and `diff`.

use super::causes::Flow;
use super::machine::{Lambda, State};
use super::syntax::{ExprId, Form};
use crate::engine::Heap;
use crate::language::{
    Pass, Point, PointRole, Routine, TRACE_LENGTH, TraceDetail, Tracing, VariableId,
};
use crate::source::{FileId, Origin, Span};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Trace {
    is_on: bool,
    /// The transitions before the first pass.
    pub first: u64,
    /// The names in the environment of the first state.
    pub first_names: Vec<VariableId>,
    pub passes: Vec<Pass>,
    /// How values move in each pass.
    pub flows: Vec<Flow>,
}

impl Trace {
    /// A replay is not watched, and is no part of a trace.
    pub fn is_on(&self, heap: &Heap<'_, State>) -> bool {
        self.is_on && heap.is_watched()
    }

    /// Notes the transition that is about to be made. One that misses is noted again when it is retried.
    pub fn note(&mut self, state: &State, flow: Flow, heap: &Heap<'_, State>) {
        let index = (heap.transitions() - self.first) as usize;
        if index == 0 {
            let bindings = state.control.env().map_or(&[][..], |env| &env.bindings);
            self.first_names = bindings.iter().map(|&(name, _)| name).collect();
        }
        self.truncate(index);
        self.passes.push(Pass {
            point: match flow {
                Flow::BeginChange => Pass::BEGINS_CHANGE,
                Flow::EndChange(_) => Pass::ENDS_CHANGE,
                Flow::StartPhrase => STARTS_PHRASE,
                _ => state.point().0,
            },
            depth: state.context.depth as u32,
            tock: heap.now(),
        });
        self.flows.push(flow);
    }

    fn truncate(&mut self, length: usize) {
        self.passes.truncate(length);
        self.flows.truncate(length);
    }
}

const STARTS_PHRASE: u32 = Pass::FIRST_OTHER + 2;

impl Lambda {
    /// Whether an expression is what a `\` has after its dot.
    fn is_body(&self, id: ExprId) -> bool {
        let expr = self.program.expr(id);
        expr.parent.is_some() && expr.parent == expr.function
    }

    /// The first `\` of `\x. \y. e`, which people count as one function of two arguments.
    fn outermost_lambda(&self, mut function: ExprId) -> ExprId {
        while let Some(outer) = self.program.expr(function).function
            && self.is_body(function)
        {
            function = outer;
        }
        function
    }
}

impl Tracing for Lambda {
    const CAN_TRACE: bool = true;

    fn start_trace(&mut self, first: u64, _: TraceDetail) {
        self.trace.is_on = true;
        self.trace.first = first;
        self.trace.truncate(0);
        self.trace.passes.reserve_exact(TRACE_LENGTH as usize);
    }

    fn end_trace(&mut self, length: usize) {
        self.trace.is_on = false;
        self.trace.truncate(length);
    }

    fn trace(&self) -> &[Pass] {
        &self.trace.passes
    }

    fn point_count(&self) -> u32 {
        ExprId(self.program.exprs.len() as u32).start().0
    }

    fn role(&self, point: Point) -> PointRole {
        let Some(expr) = self.site(point) else {
            return PointRole::default();
        };
        let id = ExprId::at(point);
        let is_start = point == id.start();
        let function = expr.function.map(|inner| self.outermost_lambda(inner));
        PointRole {
            routine: function.map(|function| Routine(function.0)),
            is_top_level: function.is_none(),
            is_entry: is_start && self.is_body(id) && !matches!(expr.form, Form::Lam(..)),
            is_step: is_start && self.sources.origin(expr.span) != Origin::Typed,
        }
    }

    fn describe_routine(&self, Routine(id): Routine) -> (String, Option<Span>) {
        let name = self.program.function_name(Some(ExprId(id)));
        (name.to_owned(), Some(self.program.expr(ExprId(id)).span))
    }

    fn lines(&self, file: FileId) -> Vec<(u32, Vec<Point>)> {
        let mut lines = BTreeMap::<u32, Vec<Point>>::new();
        for (point, expr) in self.numbered() {
            if expr.span.file == file && self.starts_pass_over_line(expr) {
                let line = self.sources.line(expr.span);
                lines.entry(line).or_default().push(point);
            }
        }
        lines.into_iter().collect()
    }
}
