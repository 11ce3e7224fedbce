//! A program that is no longer compiled. Every run before a `reload` is kept, and their compiled programs are outside the
//! budget, so each is reduced to a recording in a temporary file. Looking at one compiles it and replays it.

use super::{Opened, Options, Program, saving};
use crate::debugger::interface::{Observer, Result, TimelineRow};
use crate::debugger::recordings::Recording;
use crate::debugger::session::timelines::cannot_keep;
use crate::debugger::session::{Past, Pasts};
use crate::debugger::world::{Effects, Spill};
use std::collections::BTreeMap;
use std::io::{BufReader, BufWriter, Write};
use std::rc::Rc;

pub struct Dormant {
    pub program: Rc<Program>,
    /// As JSON.
    recording: Spill,
    /// By the numbers that the recording has. They keep the logs, and whatever files and children a run has open.
    effects: BTreeMap<u32, Effects>,
    pub rows: Vec<TimelineRow>,
    /// What has been added to the number of each timeline since.
    shift: u32,
}

impl Dormant {
    /// Takes the effects out of `opened`, unless it fails.
    pub fn of(opened: &mut Opened) -> Result<Dormant> {
        let mut recording =
            Spill::charged_to(&opened.session.world().borrow().effects.allowance.quota);
        let mut writer = BufWriter::new(&mut recording);
        let written = serde_json::to_writer(&mut writer, &saving::describe(opened));
        written
            .map_err(Into::into)
            .and_then(|()| writer.flush())
            .map_err(cannot_keep)?;
        drop(writer);
        recording.park();
        let mut effects = BTreeMap::new();
        opened.session.each_effects(&mut |number, own| {
            let twin = own.twin();
            effects.insert(number, std::mem::replace(own, twin));
        });
        Ok(Dormant {
            program: opened.program.clone(),
            recording,
            effects,
            rows: opened.rows(false),
            shift: 0,
        })
    }

    pub fn shift_numbers(&mut self, by: u32) {
        self.shift += by;
        for row in &mut self.rows {
            row.number += by;
            row.parent = row.parent.map(|parent| parent + by);
        }
    }

    /// Compiles the program, and replays it to where the user left it. If that fails, nothing has changed.
    pub fn wake(&mut self, options: &Options, observer: &mut dyn Observer) -> Result<Opened> {
        let read = serde_json::from_reader(BufReader::new(self.recording.reader(0)));
        let recording: Recording = read.map_err(|error| cannot_keep(error.into()))?;
        let twins = self.effects.iter();
        let twins = twins.map(|(&number, own)| (number, Past::Effects(own.twin().into())));
        let mut pasts: Pasts = twins.collect();
        let original = self.effects[&recording.original.number].twin();
        let mut opened = saving::compile(&recording, original, &self.program, options)?;
        opened.session.resume(&recording, &mut pasts, observer)?;
        opened.session.each_effects(&mut |number, twin| {
            if let Some(own) = self.effects.remove(&number) {
                *twin = own;
            }
        });
        opened.session.state_mut().shift_numbers(self.shift);
        opened.session.world().borrow_mut().warnings.clear();
        Ok(opened)
    }
}
