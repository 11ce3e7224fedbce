//! Which instructions a breakpoint on a line or a function stands for.

use super::{Ocaml, binds, points};
use crate::engine::{Cells, Miss, Word};
use crate::language::{BindRole, Breakpoints, FrameId, Language, Point, Target};
use crate::ocaml::machine::State;
use crate::source::Span;

impl Breakpoints for Ocaml {
    fn set_breaks(&mut self, points: &[Point]) {
        self.runtime.set_breaks(&mut self.compiler.program, points);
    }

    fn points(&self, target: &Target<'_>) -> Vec<Point> {
        points::of_target(&self.compiler, target)
    }

    fn first_among(&self, points: &[Point]) -> Vec<Point> {
        points::first_among(self.program(), points)
    }

    fn repeated_code(&self, point: Point) -> Option<std::ops::Range<Point>> {
        points::repeated_code(self.program(), point)
    }

    fn bind_role(&self, point: Point) -> Option<BindRole> {
        binds::role(self.program(), point)
    }

    fn continuation(&self, state: &State) -> Option<(Word, Vec<Point>)> {
        binds::continuation(self.program(), state)
    }

    fn running_function(&self, state: &State) -> Option<Word> {
        state.slot(
            self.program(),
            self.program().function_at(state.pc).closure_slot(),
        )
    }

    fn may_run_later(&self, result: Word, cells: &impl Cells) -> Result<bool, Miss> {
        binds::may_run_later(result, cells)
    }

    fn span_of(&self, point: Point) -> Option<Span> {
        Some(self.program().details[point].span)
            .filter(|span| !self.sources().file(span.file).bytes.is_empty())
    }

    fn function_names(&self) -> Vec<String> {
        points::function_names(&self.compiler)
    }

    fn is_call_of(&self, name: &str, state: &State, cells: &impl Cells) -> Result<bool, Miss> {
        if !points::is_instance_name(&self.compiler, name) {
            return Ok(true);
        }
        Ok(points::has_name(
            &self.frame(state, FrameId::Current, cells)?.function,
            name,
        ))
    }
}
