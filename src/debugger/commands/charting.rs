//! The commands from which a front end draws a picture of the whole run. They have no names at the prompt.

use crate::debugger::interface::{Body, Charting, Effort, Result, SeenCall};
use crate::debugger::questions::{lanes, overview, tests};
use crate::debugger::session::Context;
use crate::engine::Tock;
use crate::language::Debuggable;

impl<L: Debuggable> Charting for Context<'_, '_, L> {
    fn landmarks(&mut self) -> Result<Body> {
        Ok(Body::Landmarks {
            marks: self
                .state
                .marks
                .iter()
                .map(|(_, moment)| moment.tock)
                .collect(),
            stops: self.state.hits.tocks().to_vec(),
            has_threads: self.run.machine().has_threads(),
            fails_at: self.state.selection.failure(),
            tests: tests::cases(self.run)
                .iter()
                .map(|case| case.from.tock)
                .collect(),
            failed_tests: self
                .state
                .known_tests
                .of_timeline(self.state.timelines.number())
                .failures(),
        })
    }

    fn stack(&mut self, tock: Tock, effort: Effort, unfolded_from: Tock) -> Result<Body> {
        let stacks = self.state.stacks.of_timeline(self.state.timelines.number());
        let stack = overview::stack(self.run, stacks, tock, effort, unfolded_from)?;
        Ok(Body::Stack { stack })
    }

    fn threads(&mut self, tocks: std::ops::Range<Tock>) -> Result<Body> {
        lanes::threads_in(self.run, tocks)
    }

    fn describe_call(&mut self, tock: Tock, call: SeenCall) -> Result<Body> {
        let call = overview::describe_call(self.run, tock, &call, self.state.page_size)?;
        Ok(Body::Call { call })
    }

    fn goto_call(&mut self, tock: Tock, call: SeenCall) -> Result<Body> {
        self.reply.moved = true;
        overview::go_to_call(self.run, tock, &call)?;
        Ok(Body::Nothing)
    }
}
