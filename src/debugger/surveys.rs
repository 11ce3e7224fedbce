//! Lists over the whole run: every call of a function, and an expression at every pass. Rows stream out as they
//! are found, a page at a time, and the user stays where they were.

use super::command::{Command, Location};
use super::evaluate::{Ending, PATIENCE};
use super::reply::{Body, CallRow, Entry};
use super::session::{Error, Outcome, Work};
use super::value::Value;
use crate::engine::{Halt, Word};
use crate::language::{self, Events, FrameId, Language, Purpose, Watch};

#[derive(Default)]
struct Calls {
    rows: Vec<CallRow>,
    /// The rows whose calls are under way, each with its depth, innermost last.
    pending: Vec<(usize, u64)>,
    streamed: usize,
    /// The exception that is looking for a handler.
    raised: Option<Word>,
    /// The transition at which the first call beyond this page is entered.
    next_page: Option<u64>,
}

impl<L: Language> Work<'_, L> {
    /// Runs a survey from the transition `from`. If it is cancelled, what it has found stands.
    fn survey(
        &mut self,
        location: &Location,
        check: Option<&str>,
        from: u64,
        survey: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let (_, points) = self.resolve(location)?;
        self.check_at(check, &points)?;
        self.engine.machine_mut().set_breaks(&points);
        match self.and_return(|work| work.go_to(from).and_then(|()| survey(work))) {
            Err(Error::Halt(Halt::Cancelled)) => self.reply.interrupted = true,
            Err(Error::Wrong(diagnostic)) => self.reply.error = Some(diagnostic),
            other => other?,
        }
        Ok(())
    }

    pub fn log(&mut self, location: Location, expression: String, from: u64) -> Outcome<Body> {
        let (mut entries, mut next_page) = (Vec::new(), None);
        let visit = |work: &mut Self| {
            if !work.is_meant(&location)? {
                return Ok(false);
            }
            if entries.len() == work.notes.page {
                next_page = Some(work.now().transitions);
                return Ok(true);
            }
            let query = work.compile(&expression, Purpose::Value, Some(work.position().point))?;
            let ending = work.try_evaluate(&query, FrameId::Current, PATIENCE);
            let value =
                match ending.map_err(|error| work.blame(&format!("`{expression}`"), error))? {
                    Ending::Value(evaluated) => work.show_evaluated(&evaluated)?,
                    Ending::Failure(failure) => Value::text(format!("‹{failure}›")),
                };
            let tock = work.now().tock;
            work.observer.found(tock, &value.to_string());
            entries.push(Entry { tock, value });
            Ok(false)
        };
        self.survey(&location, Some(&expression), from, |work| {
            work.scan(Watch::anywhere(Events::BREAK), u64::MAX, visit)
                .map(drop)
        })?;
        self.offer(next_page.map(|from| Command::Log {
            location,
            expression,
            from,
        }));
        Ok(Body::Entries { entries })
    }

    pub fn calls(
        &mut self,
        function: String,
        condition: Option<String>,
        from: u64,
    ) -> Outcome<Body> {
        let mut calls = Calls::default();
        self.survey(
            &Location::Function(function.clone()),
            condition.as_deref(),
            from,
            |work| {
                loop {
                    work.follow_calls(&mut calls, &function, condition.as_deref())?;
                    let mut watch = Watch::anywhere(if calls.next_page.is_none() {
                        Events::BREAK
                    } else {
                        Events::NONE
                    });
                    match calls.pending.last() {
                        Some(&(_, depth)) => {
                            watch.anywhere |= Events::RAISE;
                            (watch.shallow, watch.depth) =
                                (Events::RESUME | Events::CAUGHT, depth.saturating_sub(1));
                        }
                        None if calls.next_page.is_some() => return Ok(()),
                        None => {}
                    }
                    if !work.on_to(watch)? {
                        return match work.engine.machine().outcome(work.engine.now()) {
                            language::Outcome::Failed { .. } => work.end_calls(&mut calls, 0, None),
                            _ => Ok(()),
                        };
                    }
                }
            },
        )?;
        self.offer(calls.next_page.map(|from| Command::Calls {
            function,
            condition,
            from,
        }));
        Ok(Body::Calls { calls: calls.rows })
    }

    /// Notes whatever this state means for the calls: that some end, or that one begins.
    fn follow_calls(
        &mut self,
        calls: &mut Calls,
        function: &str,
        condition: Option<&str>,
    ) -> Outcome {
        let (machine, state, depth) = (
            self.engine.machine(),
            &self.engine.now().state,
            self.position().depth,
        );
        if self.is_at(Events::RAISE) {
            calls.raised = machine.raised(state);
        }
        if self.is_at(Events::RESUME | Events::CAUGHT) {
            self.end_calls(
                calls,
                depth + 1,
                machine
                    .returned(state)
                    .filter(|_| self.is_at(Events::RESUME)),
            )?;
            calls.raised = None;
        }
        let may_begin = self.is_at(Events::BREAK) && calls.next_page.is_none();
        if may_begin
            && self.is_meant(&Location::Function(function.to_owned()))?
            && self.passes(condition)?
        {
            if calls.rows.len() == self.notes.page {
                calls.next_page = Some(self.now().transitions);
                return Ok(());
            }
            let words = self.engine.machine().arguments(&self.engine.now().state);
            let arguments = words
                .into_iter()
                .map(|word| self.show(word))
                .collect::<Outcome<_>>()?;
            calls.pending.push((calls.rows.len(), depth));
            calls.rows.push(CallRow {
                tock: self.now().tock,
                function: function.to_owned(),
                arguments,
                result: None,
                raised: false,
            });
        }
        Ok(())
    }

    /// Ends the calls at `depth` or deeper, with a result or else with the exception under way.
    fn end_calls(&mut self, calls: &mut Calls, depth: u64, returned: Option<Word>) -> Outcome {
        if calls
            .pending
            .last()
            .is_none_or(|&(_, innermost)| innermost < depth)
        {
            return Ok(());
        }
        let result = returned
            .or(calls.raised)
            .map(|word| self.show(word))
            .transpose()?;
        let raised = returned.is_none() && result.is_some();
        let result = result.map(|value| {
            if raised {
                Value::around("raised ", value, "")
            } else {
                value
            }
        });
        while let Some((row, _)) = calls.pending.pop_if(|(_, at)| *at >= depth) {
            (calls.rows[row].result, calls.rows[row].raised) = (result.clone(), raised);
        }
        let settled = calls
            .pending
            .first()
            .map_or(calls.rows.len(), |&(row, _)| row);
        calls.rows[calls.streamed..settled]
            .iter()
            .for_each(|row| self.observer.found(row.tock, &row.to_string()));
        calls.streamed = settled;
        Ok(())
    }
}
