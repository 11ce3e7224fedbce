//! Where the run is: its frames, the one that is being looked at, and the variables in it.

use super::command::{Command, Opening};
use super::printer::{PRINT_PARTS, placeholder};
use super::reply::{Binding, Body, FrameRow, Standing, Status};
use super::session::{Error, Outcome, Selected, Work, wrong, wrong_with};
use super::value::Value;
use crate::engine::{Halt, Progress, Word};
use crate::language::{self, Child, FrameId, Language, Shape};

use std::ops::{ControlFlow, Range};

/// Saying where the run is may replay this many transitions, even after an interrupt: a fraction of a second.
const STOCKTAKING_WORK: u64 = 20_000_000;

/// More frames than this come a page at a time, however many were asked for.
const MOST_FRAMES: usize = 50_000;

/// At the top level, `locals` shows this many of the latest values.
const MOST_GLOBALS: usize = 60;

/// A result is all that a program of the calculus gives, so it is printed far beyond the usual limits.
const WHOLE_RESULT: Opening = Opening {
    skip: 0,
    doublings: 4,
};

/// Lets work go on for a while, whatever the user does.
struct Brief(Option<u64>);

impl super::Observer for Brief {
    fn progress(&mut self, progress: &Progress<'_>) -> bool {
        progress.work < *self.0.get_or_insert(progress.work + STOCKTAKING_WORK)
    }

    fn takes_placeholders(&self) -> bool {
        true
    }
}

impl<L: Language> Work<'_, L> {
    /// Visits the user's frames, innermost first, each with the library function that it waits for.
    fn walk_frames(
        &mut self,
        mut visit: impl FnMut(Selected, Option<String>) -> ControlFlow<()>,
    ) -> Outcome {
        let state = self.engine.now().state.clone();
        let (mut next, mut number, mut depth, mut through) =
            (Some(FrameId::Current), 0, self.position().depth, None);
        while let Some(id) = next {
            let pace = &mut self.observer.pace();
            if depth % 4096 == 4095 {
                self.engine.keep_pace(pace)?;
            }
            let mut frame = self
                .engine
                .inspect(pace, |machine, cells| machine.frame(&state, id, cells))?;
            through = through.map(|outermost| frame.callee.take().unwrap_or(outermost));
            next = frame.caller;
            if frame.in_library && next.is_some() {
                through = Some(frame.function);
            } else if visit(
                Selected {
                    number,
                    id,
                    frame,
                    depth,
                },
                through.take(),
            )
            .is_break()
            {
                break;
            } else {
                number += 1;
            }
            depth = depth.saturating_sub(1);
        }
        Ok(())
    }

    /// The frame with this number, or the outermost if there are fewer.
    fn frame_numbered(&mut self, number: usize) -> Outcome<Selected> {
        let mut found = None;
        self.walk_frames(|frame, _| match found.insert(frame).number == number {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })?;
        found.map_or_else(|| wrong("there is no frame here"), Ok)
    }

    pub fn selected(&mut self) -> Outcome<Selected> {
        match self
            .notes
            .selected
            .clone()
            .filter(|_| self.notes.standing.tock == self.now().tock)
        {
            Some(selected) => Ok(selected),
            None => self.frame_numbered(0),
        }
    }

    /// Works out what every reply says about this moment, once, so that commands that must not replay need not.
    pub fn take_stock(&mut self) {
        let (observer, reply) = (&mut Brief(None), Default::default());
        let mut work = Work {
            engine: self.engine,
            world: self.world,
            notes: self.notes,
            observer,
            reply,
            ..*self
        };
        let now = work.engine.now().clone();
        let rule = L::SHOWS_RULES.then(|| work.engine.machine().registers(&now).rule);
        let mut standing = Standing {
            tock: now.tock,
            rule,
            ..Standing::default()
        };
        match work.engine.machine().outcome(&now) {
            language::Outcome::Running => {}
            language::Outcome::Finished { value, exit_code } => {
                (standing.status, standing.exit_code) = (Status::Finished, Some(exit_code));
                let result = value
                    .filter(|_| L::SHOWS_RULES)
                    .map(|word| work.print(&now.state, word, PRINT_PARTS, WHOLE_RESULT));
                standing.result = result.and_then(Result::ok).map(|printed| printed.value);
            }
            language::Outcome::Failed { message, value } => {
                standing.failure = work
                    .describe_failure(&now.state, message.clone(), value)
                    .ok()
                    .or(Some(message));
                (standing.status, work.notes.failure) = (Status::Failed, Some(now.tock));
            }
        }
        let selected = work.frame_numbered(0).ok();
        self.notes.standing = standing;
        self.look_at(selected);
    }

    fn look_at(&mut self, selected: Option<Selected>) {
        let (standing, frame) = (
            &mut self.notes.standing,
            selected.as_ref().map(|selected| &selected.frame),
        );
        standing.span = frame.and_then(|frame| frame.span);
        standing.place = standing
            .span
            .map(|span| self.engine.machine().sources().place(span));
        (standing.line, standing.file) = standing
            .place
            .as_ref()
            .map(|place| (place.line, place.file.clone()))
            .unzip();
        standing.short_file = standing
            .file
            .as_ref()
            .map_or("", |file| self.engine.machine().sources().short_name(file))
            .to_owned();
        standing.function = frame.map(|frame| frame.function.clone());
        self.notes.selected = selected;
    }

    pub fn select(&mut self, number: usize, exactly: bool) -> Outcome<Body> {
        let selected = self.frame_numbered(number)?;
        if exactly && selected.number != number {
            return wrong_with(
                format!("there is no frame {number}"),
                format!("the outermost is frame {}", selected.number),
            );
        }
        self.note(format!("frame {}", selected.number));
        self.look_at(Some(selected));
        Ok(Body::Nothing)
    }

    pub fn select_by(&mut self, count: i64) -> Outcome<Body> {
        let Selected { number, frame, .. } = self.selected()?;
        match count {
            _ if count > 0 && frame.caller.is_none() => wrong("this is the outermost frame"),
            _ if count < 0 && number == 0 => wrong("this is the innermost frame"),
            _ => self.select(number.saturating_add_signed(count as isize), false),
        }
    }

    pub fn backtrace(&mut self, skip: usize, most: Option<usize>) -> Outcome<Body> {
        let (page, mut found, mut more) = (
            most.unwrap_or(self.notes.page).min(MOST_FRAMES),
            Vec::new(),
            false,
        );
        let walked = self.walk_frames(|selected, through| {
            more = selected.number >= skip + page;
            if selected.number >= skip && !more {
                found.push((selected.number, selected.frame, through));
            }
            if more {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        match walked {
            Err(Error::Halt(Halt::Cancelled)) if self.observer.takes_placeholders() => more = true,
            walked => walked?,
        }
        self.offer(more.then_some(Command::Backtrace {
            skip: skip + page,
            most,
        }));
        let sources = self.engine.machine().sources();
        let row = |(number, frame, through): (usize, language::Frame, _)| {
            let file = frame
                .span
                .map_or("", |span| sources.short_name(&sources.file(span.file).name))
                .to_owned();
            FrameRow {
                number,
                function: frame.function,
                line: frame.span.map(|span| sources.line(span)),
                file,
                through,
            }
        };
        let selected = self
            .notes
            .selected
            .as_ref()
            .map_or(0, |selected| selected.number);
        Ok(Body::Frames {
            frames: found.into_iter().map(row).collect(),
            selected,
            depth: self.position().depth,
        })
    }

    fn binding(&mut self, name: String, word: Word) -> Outcome<Binding> {
        let printed = self.print(
            &self.engine.now().state.clone(),
            word,
            self.notes.row_parts,
            Opening::default(),
        )?;
        Ok(Binding {
            word: Some(word),
            opens: printed.has_parts,
            evicted: printed.evicted,
            ..Binding::new(name, printed.value)
        })
    }

    pub fn locals(&mut self) -> Outcome<Body> {
        let Selected { id, frame, .. } = self.selected()?;
        let mut locals = Vec::new();
        for variable in self.engine.machine().variables(frame.point) {
            let mut binding = match self.value_of(&variable, id) {
                Ok(word) => self.binding(variable.name, word)?,
                Err(Error::Halt(Halt::Cancelled)) if self.observer.takes_placeholders() => {
                    Binding {
                        evicted: true,
                        ..Binding::new(variable.name, Value::text("‹evicted›"))
                    }
                }
                Err(Error::Wrong(_)) => continue,
                Err(halt) => return Err(halt),
            };
            if variable.unboxed {
                binding.value = Value::around("{contents = ", binding.value, "}");
            }
            locals.push(Binding {
                dead: variable.dead,
                ..binding
            });
        }
        if frame.caller.is_none() && locals.is_empty() {
            for (name, word) in self
                .engine
                .machine()
                .globals(self.engine.now(), MOST_GLOBALS)
            {
                locals.push(self.binding(name, word)?);
            }
        }
        Ok(Body::Locals { locals })
    }

    /// Some of a value's parts, each named by its field or its index.
    pub fn parts(&mut self, word: Word, range: Range<usize>) -> Outcome<Body> {
        let (children, mut locals) =
            match self.shape(&self.engine.now().state.clone(), word, range.clone())? {
                Some(Shape::Group { parts, more, .. }) => {
                    self.reply.more = more;
                    (parts, Vec::new())
                }
                Some(Shape::Atom { .. }) => Default::default(),
                None => (
                    Vec::new(),
                    vec![Binding {
                        evicted: true,
                        ..Binding::new("", placeholder(word))
                    }],
                ),
            };
        for (index, child) in range.zip(children) {
            let (name, word) = match child {
                Child::Plain(word) => (index.to_string(), word),
                Child::Named(name, word) => (name, word),
                Child::Pair(key, word) => (self.show(key)?.to_string(), word),
            };
            locals.push(self.binding(name, word)?);
        }
        Ok(Body::Locals { locals })
    }
}
