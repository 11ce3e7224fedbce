//! What a recording holds, and how a session is turned into one and back. It has no heap: opening one runs the
//! program again, against the log.

use super::command::Location;
use super::session::{Moment, Outcome, Work};
use super::stops::Trigger;
use crate::language::{Events, Language, Stepping, Watch};
use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A phrase that is part of history.
#[derive(Clone, Debug)]
pub struct Typed {
    pub text: String,
    /// The transitions before it.
    pub after: u64,
    /// What came before it had ended, and was not interrupted.
    pub after_end: bool,
}

/// Bytes in JSON: text if they are UTF-8, and otherwise `{"base64": …}`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Spelling", into = "Spelling")]
pub struct Blob(pub Vec<u8>);

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Spelling {
    Text(String),
    Bytes { base64: String },
}

impl From<Blob> for Spelling {
    fn from(Blob(bytes): Blob) -> Spelling {
        String::from_utf8(bytes).map_or_else(
            |not| Spelling::Bytes {
                base64: BASE64_STANDARD.encode(not.as_bytes()),
            },
            Spelling::Text,
        )
    }
}

impl TryFrom<Spelling> for Blob {
    type Error = base64::DecodeError;

    fn try_from(spelling: Spelling) -> Result<Blob, Self::Error> {
        match spelling {
            Spelling::Text(text) => Ok(Blob(text.into())),
            Spelling::Bytes { base64 } => BASE64_STANDARD.decode(base64).map(Blob),
        }
    }
}

/// A moment in terms that outlast a change in how programs are lowered.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum When {
    #[default]
    Start,
    /// At the source-level step that has this many before it.
    Step(u64),
    /// This many transitions after the last of `steps` steps, but no later than the next.
    Between { steps: u64, offset: u64 },
    /// Where the program, or the last phrase so far, ends.
    End,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SavedTrigger {
    At {
        location: Location,
        condition: Option<String>,
    },
    Catch(Option<String>),
    Watch {
        expression: String,
        set_at: When,
        frame: usize,
    },
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Recording {
    pub language: String,
    /// The name and the text of the main file.
    pub main: Option<(String, Blob)>,
    pub sources: BTreeMap<String, Blob>,
    /// How the sources make a program, in the language's own terms. Version 1 has none.
    #[serde(default)]
    pub project: Option<serde_json::Value>,
    /// The libraries and modules that were entered or skipped, in order.
    #[serde(default)]
    pub stepping: Vec<(String, Stepping)>,
    pub arguments: Vec<Blob>,
    pub phrases: Vec<(When, String)>,
    pub breakpoints: Vec<(u32, SavedTrigger)>,
    pub displays: BTreeMap<u32, String>,
    pub marks: BTreeMap<String, When>,
    pub now: When,
    pub furthest: When,
    /// The bytes of output that have been printed once already.
    pub printed: u64,
    pub log_bytes: u64,
}

impl<L: Language> Work<'_, L> {
    fn when(&mut self, transitions: u64) -> Outcome<When> {
        self.go_to(transitions)?;
        let steps = self.steps();
        Ok(match steps.checked_sub(1) {
            _ if transitions == 0 => When::Start,
            _ if self.has_ended() => When::End,
            _ if self.is_at(Events::STEP) => When::Step(steps),
            None => When::Between {
                steps,
                offset: transitions,
            },
            Some(last) => self.go_to_step(last).map(|()| When::Between {
                steps,
                offset: transitions - self.now().transitions,
            })?,
        })
    }

    fn go_to_when(&mut self, when: When) -> Outcome<Moment> {
        match when {
            When::Start => self.go_to(0)?,
            When::Step(step) => self.go_to_step(step)?,
            When::End => self.go_to(u64::MAX)?,
            When::Between { steps, offset } => {
                match steps.checked_sub(1) {
                    Some(last) => self.go_to_step(last)?,
                    None => self.go_to(0)?,
                }
                self.forward(Some(Watch::anywhere(Events::STEP)), offset)?;
            }
        }
        Ok(self.now())
    }

    /// Fills in what the session knows. It moves the run.
    pub fn record(&mut self, recording: &mut Recording) -> Outcome {
        recording.now = self.when(self.now().transitions)?;
        self.seek(self.engine.end_tock())?;
        recording.furthest = self.when(self.now().transitions)?;
        for Typed {
            text,
            after,
            after_end,
        } in self.notes.phrases.clone()
        {
            recording.phrases.push((
                if after_end {
                    When::End
                } else {
                    self.when(after)?
                },
                text,
            ));
        }
        for (name, moment) in self.notes.marks.clone() {
            recording.marks.insert(name, self.when(moment.transitions)?);
        }
        for breakpoint in self.notes.breakpoints.clone() {
            let trigger = match breakpoint.trigger {
                Trigger::At {
                    location,
                    condition,
                } => SavedTrigger::At {
                    location,
                    condition,
                },
                Trigger::Catch(name) => SavedTrigger::Catch(name),
                Trigger::Watch(watched) => {
                    let (moment, frame) = watched.set_at;
                    SavedTrigger::Watch {
                        expression: watched.text,
                        set_at: self.when(moment.transitions)?,
                        frame,
                    }
                }
            };
            recording.breakpoints.push((breakpoint.number, trigger));
        }
        recording.displays = self.notes.displays.clone();
        recording.stepping = self.notes.stepping.clone();
        Ok(())
    }

    /// Brings a fresh session to where a recording was.
    pub fn resume(&mut self, recording: &Recording) -> Outcome {
        for (after, text) in &recording.phrases {
            self.go_to_when(*after)?;
            if self.now().tock < self.engine.end_tock() {
                return super::session::wrong("its phrases are out of order");
            }
            self.append(text)?;
            self.forward(None, 1)?;
        }
        self.go_to_when(recording.furthest)?;
        self.settle_if_ended()?;
        self.notes.abandoned = !recording.phrases.is_empty() && !self.has_ended();
        self.take_stock();
        for (name, when) in &recording.marks {
            let moment = self.go_to_when(*when)?;
            self.notes.marks.insert(name.clone(), moment);
        }
        for (name, stepping) in &recording.stepping {
            self.set_stepping(name.clone(), *stepping)?;
        }
        for (number, trigger) in recording.breakpoints.clone() {
            self.notes.last_breakpoint = number.clamp(1, u32::MAX / 2) - 1;
            match trigger {
                SavedTrigger::At {
                    location,
                    condition,
                } => self.add_trigger(Trigger::At {
                    location,
                    condition,
                }),
                SavedTrigger::Catch(name) => self.add_trigger(Trigger::Catch(name)),
                SavedTrigger::Watch {
                    expression,
                    set_at,
                    frame,
                } => {
                    self.go_to_when(set_at)?;
                    self.take_stock();
                    self.select(frame, false)?;
                    self.add_watch(expression)?
                }
            };
        }
        self.notes.displays = recording.displays.clone();
        self.go_to_when(recording.now).map(drop)
    }
}
