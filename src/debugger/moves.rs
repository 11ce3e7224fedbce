//! The commands that move: stepping in both directions, jumping, marks, and retracing.

use super::command::{Destination, Direction, Stride};
use super::reply::{Body, MarkRow};
use super::session::{Outcome, Work, wrong, wrong_with};
use crate::engine::{Path, Tock};
use crate::language::{Events, Language, Stepping, Watch};
use crate::source::{counted, nearest};

const RETURNS: Events = Events(Events::RESUME.0 | Events::CAUGHT.0);

impl<L: Language> Work<'_, L> {
    pub fn make_moves(
        &mut self,
        stride: Stride,
        direction: Direction,
        count: u64,
    ) -> Outcome<Body> {
        let before = self.now();
        let mut body = Body::Nothing;
        match (stride, direction) {
            _ if count == 0 => return Ok(body),
            (Stride::Transition, Direction::Forwards) => drop(self.forward(None, count)?),
            (Stride::Transition, Direction::Backwards) => {
                self.go_to(before.transitions.saturating_sub(count))?
            }
            (Stride::Step, _) if self.step_events() != Events::STEP => {
                self.step_uncounted(direction, count)?
            }
            (Stride::Step, Direction::Forwards) if count == 1 => {
                self.on_to(Watch::anywhere(Events::STEP))?;
            }
            (Stride::Step, Direction::Forwards) => {
                self.go_to_step(
                    self.steps()
                        .saturating_add(count - u64::from(!self.is_at(Events::STEP))),
                )?;
            }
            (Stride::Step, Direction::Backwards) => match self.steps().checked_sub(count) {
                Some(step) => self.go_to_step(step)?,
                None => self.go_to(0)?,
            },
            (Stride::Over, _) => self.step_over(direction, count)?,
            (Stride::Out, Direction::Forwards) => body = self.finish()?,
            (Stride::Out, Direction::Backwards) => self.start()?,
            (Stride::Run, Direction::Forwards) => body = self.run()?,
            (Stride::Run, Direction::Backwards) => body = self.reverse()?,
        }
        if self.now() == before {
            self.note(if direction == Direction::Forwards {
                "the run is at its end"
            } else {
                "the run is at its start"
            });
        }
        Ok(body)
    }

    fn step_events(&self) -> Events {
        self.engine.machine().step_events()
    }

    /// Steps one at a time, as it takes once the steps that are shown are not those that are counted.
    fn step_uncounted(&mut self, direction: Direction, count: u64) -> Outcome {
        let watch = Watch::anywhere(self.step_events());
        for _ in 0..count {
            let goes_on = match direction {
                Direction::Forwards => self.on_to(watch)?,
                Direction::Backwards => self.back_to(watch, |_| Ok(true))?,
            };
            if !goes_on {
                break;
            }
        }
        Ok(())
    }

    pub fn set_stepping(&mut self, name: String, stepping: Stepping) -> Outcome<Body> {
        let files = self.engine.machine_mut().set_stepping(&name, stepping)?;
        let way = if stepping == Stepping::Enter {
            "into"
        } else {
            "over"
        };
        self.note(format!(
            "steps go {way} {name} ({})",
            counted(files as u64, "file")
        ));
        self.notes.stepping.retain(|(earlier, _)| *earlier != name);
        self.notes.stepping.push((name, stepping));
        self.take_stock();
        Ok(Body::Nothing)
    }

    /// The depth of the frame that is being looked at.
    fn depth(&self) -> u64 {
        self.notes
            .selected
            .as_ref()
            .map_or(self.position().depth, |selected| selected.depth)
    }

    fn step_over(&mut self, direction: Direction, count: u64) -> Outcome {
        let mut depth = self.depth();
        for _ in 0..count {
            let goes_on = match direction {
                Direction::Forwards => self.next(depth)?,
                Direction::Backwards => {
                    self.back_to(Watch::shallow(self.step_events(), depth), |_| Ok(true))?
                }
            };
            if !goes_on {
                break;
            }
            depth = self.position().depth;
        }
        Ok(())
    }

    fn next(&mut self, depth: u64) -> Outcome<bool> {
        loop {
            // A tail call takes this frame's place, so going over it means going to where this frame would return.
            let leaves =
                self.is_at(Events::TAIL_CALL) && self.position().depth == depth && depth > 0;
            let watch = match leaves {
                true => Watch::shallow(RETURNS, depth - 1),
                false => Watch::shallow(self.step_events() | Events::TAIL_CALL | RETURNS, depth),
            };
            if !self.on_to(watch)? {
                return Ok(false);
            }
            if self.is_at(self.step_events()) || self.position().depth < depth {
                return self.arrive_at(self.step_events());
            }
        }
    }

    fn finish(&mut self) -> Outcome<Body> {
        let depth = self.depth();
        if !self.on_to(
            depth
                .checked_sub(1)
                .map_or(Watch::default(), |outer| Watch::shallow(RETURNS, outer)),
        )? {
            return Ok(Body::Nothing);
        }
        let returned = self
            .engine
            .machine()
            .returned(&self.engine.now().state)
            .filter(|_| self.is_at(Events::RESUME));
        let body = match returned {
            Some(word) => Body::Returned {
                returned: self.show(word)?,
            },
            None => {
                self.note("the call ended with an exception");
                Body::Nothing
            }
        };
        self.arrive_at(Events::USER)?;
        Ok(body)
    }

    fn start(&mut self) -> Outcome {
        let (depth, before) = (self.depth(), self.now());
        if depth == 0 {
            return self.go_to(0);
        }
        let is_start = self.is_at(Events::START) && self.position().depth == depth;
        if is_start || self.back_to(Watch::shallow(Events::START, depth), |_| Ok(true))? {
            let start = self.now();
            self.arrive_at(self.step_events())?;
            if self.now().tock < before.tock {
                return Ok(());
            }
            // This is the call's first step already, so the move is on to the place that made the call.
            self.go_to(start.transitions)?;
            self.back_to(Watch::shallow(self.step_events(), depth), |work| {
                Ok(work.position().depth < depth || work.is_at(Events::TAIL_CALL))
            })?;
        }
        Ok(())
    }

    pub fn micro(&mut self, count: u64) -> Outcome<Body> {
        let mut path = Path::Hit;
        for _ in 0..count {
            self.engine.keep_pace(&mut self.observer.pace())?;
            match self.engine.micro()? {
                Some(taken) => path = taken,
                None if self.has_ended() => break,
                // It waits for the outside world, which an ordinary move knows how to ask.
                None => drop(self.forward(None, 1)?),
            }
        }
        let (replay_stack, replaying) = self.replay_stack();
        Ok(Body::Micro {
            path,
            replay_depth: self.engine.holes().len(),
            replay_stack,
            replaying,
        })
    }

    pub fn goto(&mut self, destination: &Destination) -> Outcome<Body> {
        let end = self.engine.end_tock();
        let tock = match destination {
            Destination::Tock(tock) => *tock,
            Destination::Percent(share) => {
                Tock((u128::from(end.0) * (share * 1e6).round() as u128 / 100_000_000) as u64)
            }
            Destination::Mark(name) => match self.notes.marks.get(name) {
                Some(moment) => moment.tock,
                None => {
                    let near = nearest(
                        name,
                        self.notes
                            .marks
                            .keys()
                            .map(String::as_str)
                            .chain(["start", "end"]),
                    );
                    let help = near.map_or("write `goto TOCK|N%|start|end|MARK`".into(), |near| {
                        format!("did you mean `{near}`?")
                    });
                    return wrong_with(format!("there is no mark `{name}`"), help);
                }
            },
        };
        if end == Tock(0) && matches!(destination, Destination::Percent(_)) && !self.has_ended() {
            self.note("nothing has run yet, so the furthest tock is 0; `run` records the program");
        }
        self.seek(tock).map(|()| Body::Nothing)
    }

    pub fn mark(&mut self, name: Option<String>) -> Body {
        if let Some(name) = name {
            self.note(format!(
                "`goto {name}` comes back to tock {}",
                self.now().tock
            ));
            self.notes.marks.insert(name, self.now());
            return Body::Nothing;
        }
        let mut marks: Vec<_> = self
            .notes
            .marks
            .iter()
            .map(|(name, at)| MarkRow {
                name: name.clone(),
                tock: at.tock,
            })
            .collect();
        marks.sort_by_key(|mark| mark.tock);
        Body::Marks { marks }
    }

    pub fn retrace(&mut self, direction: Direction) -> Outcome<Body> {
        let (side, now) = (usize::from(direction == Direction::Forwards), self.now());
        let Some(&moment) = self.notes.trail[side].last() else {
            return wrong(["there is no move to undo", "there is no move to redo"][side]);
        };
        self.go_to(moment.transitions)?;
        self.notes.trail[side].pop();
        self.notes.trail[1 - side].push(now);
        Ok(Body::Nothing)
    }
}
