//! What a run starts with, and all its timelines share: its folder, its standard input and its clock.

use super::channel::Channel;
use super::clock::ProcessorClock;
use super::guide::{Guide, Schedule};
use super::kept::Spill;
use super::scratch::Scratch;
use super::system::System;
use super::trial::Substitute;
use crate::language::WorkingCopy;
use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::PathBuf;
use std::rc::Rc;

#[derive(Clone)]
pub enum Input {
    /// All that the user has typed for the original run.
    Typed(Rc<RefCell<Spill>>),
    /// An ordinary file, and the offset at which the run started to read it.
    File(Rc<File>, u64),
    /// A pipe or a terminal, which cannot be read twice.
    Stream,
}

impl Input {
    pub fn of(file: Option<&File>) -> Input {
        let Some(mut file) = file else {
            return Input::Typed(Rc::default());
        };
        let is_ordinary = file.metadata().is_ok_and(|found| found.is_file());
        match (file.try_clone(), file.stream_position()) {
            (Ok(copy), Ok(start)) if is_ordinary => Input::File(copy.into(), start),
            _ => Input::Stream,
        }
    }
}

#[derive(Clone)]
pub struct Beginning {
    pub folder: PathBuf,
    pub input: Input,
    /// The run was made by this process, and does not come from a recording.
    pub is_live: bool,
    pub clock: Rc<ProcessorClock>,
    /// The temporary folder that `folder` is in, for a test that runs in a copy.
    pub copy: Option<Rc<Scratch>>,
    /// What the run's random seeds come from.
    pub seed: u64,
    /// The variables that the user has given, and those that the build tool sets for such a test.
    pub variables: Vec<(String, String)>,
    /// The order of threads, if the run is guided.
    pub schedule: Schedule,
    pub substitute: Option<Substitute>,
    /// The run is a trial, which does not wait for time to pass.
    pub is_trial: bool,
}

impl Beginning {
    /// The system of a timeline, before anything has been done in it.
    pub fn private_system(&self) -> System {
        let mut system = System::new(Channel::default(), self.folder.clone(), self.clock.clone());
        system.add_variables(&self.variables);
        system.guide = Guide::new(self.schedule.clone());
        if self.is_trial {
            system.entropy.seed(self.seed);
        }
        system
    }

    /// Some of what has been typed for the original, from an offset on.
    pub fn typed_from(&self, offset: u64) -> io::Result<Option<Vec<u8>>> {
        match &self.input {
            Input::Typed(typed) if offset < typed.borrow().len() => {
                Ok(Some(typed.borrow_mut().chunk(offset)?.to_vec()))
            }
            _ => Ok(None),
        }
    }

    /// Makes the copy, and has the run start in it.
    pub fn start_in_copy(&mut self, copy: &WorkingCopy) -> Result<(), String> {
        let failure =
            |error: io::Error| format!("cannot make a copy for the test to run in: {error}");
        let scratch = Scratch::new().map_err(failure)?;
        let top = scratch.path();
        fs::create_dir_all(top.join(&copy.start)).map_err(failure)?;
        super::disk::fill(top, &copy.tree).map_err(failure)?;
        self.variables.splice(0..0, copy.variables.clone());
        self.folder = top.join(&copy.start).components().collect();
        self.copy = Some(scratch.into());
        Ok(())
    }
}
