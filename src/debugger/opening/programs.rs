//! The program, and those that `reload` and `load` have replaced. Each has timelines of its own, which stay until they are
//! deleted. One program has the budget, at most one more is compiled, and the rest are dormant.

use super::dormant::Dormant;
use super::{Opened, Options, Program};
use crate::debugger::interface::{Body, Observer, Reply, Result, TimelineRow, not_found, refused};
use crate::debugger::session::timelines::Timelines;
use crate::engine::{Bytes, Settings, Tock};
use crate::language::TimelineId;
use std::rc::Rc;

pub struct Programs {
    pub current: Opened,
    /// The one that was last looked at or compared with. It keeps next to nothing of its run.
    other: Option<Opened>,
    dormant: Vec<Dormant>,
    /// No number is given twice, even after its timeline has been deleted.
    next_number: u32,
}

fn timelines(opened: &Opened) -> &Timelines {
    &opened.session.state().timelines
}

fn has_run(opened: &Opened) -> bool {
    opened.session.residency().stats().end_tock > Tock(0) || timelines(opened).kept().count() > 1
}

/// Takes a program's budget and disk away.
fn shrink(opened: &mut Opened) {
    let mut settings = opened.session.settings().clone();
    settings.budget = Bytes::LEAST_BUDGET;
    settings.disk = Some(Bytes(0));
    opened.session.hold_place();
    opened.session.configure(settings);
    opened.session.world().borrow_mut().effects.park();
}

impl Programs {
    pub fn new(current: Opened, dormant: Vec<Dormant>) -> Programs {
        Programs {
            current,
            other: None,
            dormant,
            next_number: 0,
        }
    }

    /// Every timeline, with what was named to open its program.
    fn rows(&self) -> impl Iterator<Item = (TimelineRow, &Rc<Program>)> {
        let other = self
            .other
            .iter()
            .map(|other| (other.rows(false), &other.program));
        let dormant = self
            .dormant
            .iter()
            .map(|each| (each.rows.clone(), &each.program));
        let all = dormant
            .chain(other)
            .chain([(self.current.rows(true), &self.current.program)]);
        all.flat_map(|(rows, program)| rows.into_iter().map(move |row| (row, program)))
    }

    /// The numbers of the timelines that come from the current program's file.
    pub fn related_numbers(&self) -> Vec<u32> {
        let related = self
            .rows()
            .filter(|(_, program)| Rc::ptr_eq(program, &self.current.program));
        let mut numbers: Vec<u32> = related.map(|(row, _)| row.number).collect();
        numbers.sort_unstable();
        numbers
    }

    fn next_number(&mut self) -> u32 {
        let rows = self.dormant.iter().flat_map(|each| &each.rows);
        let compiled = self.other.iter().chain([&self.current]);
        let numbers = compiled.map(|opened| timelines(opened).next_number);
        let numbers = numbers.chain(rows.map(|row| row.number + 1));
        self.next_number = numbers.fold(self.next_number, u32::max);
        self.next_number
    }

    /// Lets the current program number its next timeline after all that there are.
    pub fn share_numbers(&mut self) {
        self.current.session.state_mut().timelines.next_number = self.next_number();
    }

    /// Frees the other compiled program, so that one more can be compiled.
    pub fn make_room(&mut self) -> Result {
        self.next_number();
        if let Some(other) = &mut self.other {
            self.dormant.push(Dormant::of(other)?);
            self.other = None;
        }
        Ok(())
    }

    /// Takes up a program that has been read again, and gives a note if the old one has a run to keep.
    pub fn reload(&mut self, mut new: Opened) -> Option<String> {
        let keeps_old = has_run(&self.current);
        let old_number = timelines(&self.current).number();
        let number = if keeps_old {
            self.next_number()
        } else {
            old_number
        };
        new.session.state_mut().timelines = Timelines::starting_with(number);
        new.program = self.current.program.clone();
        let mut old = std::mem::replace(&mut self.current, new);
        if !keeps_old {
            return None;
        }
        shrink(&mut old);
        self.other = Some(old);
        let diff = if self.related_numbers().first() == Some(&old_number) {
            "diff".to_owned()
        } else {
            format!("diff {old_number}")
        };
        Some(format!(
            "this is timeline {number}; the run before is timeline {old_number}, and `{diff}` compares them"
        ))
    }

    /// Takes up other programs, whose timelines keep their numbers. Gives a note if the old ones have a run to keep.
    pub fn load(&mut self, mut new: Programs) -> Option<String> {
        let shift = new.next_number();
        new.next_number = shift + self.next_number();
        let Programs {
            current: mut old,
            dormant,
            ..
        } = std::mem::replace(self, new);
        for mut each in dormant {
            each.shift_numbers(shift);
            self.dormant.push(each);
        }
        if !has_run(&old) {
            let numbers = self.dormant.iter().flat_map(|each| &each.rows);
            self.next_number = numbers.map(|row| row.number + 1).fold(shift, u32::max);
            return None;
        }
        old.session.state_mut().shift_numbers(shift);
        shrink(&mut old);
        let number = timelines(self.other.insert(old)).number();
        Some(format!("the run before is kept as timeline {number}"))
    }

    /// Keeps other programs to compare with, whose timelines come before all of these.
    pub fn put_behind(&mut self, mut earlier: Programs) -> Result {
        self.make_room()?;
        let shift = earlier.next_number();
        self.next_number += shift;
        self.current.session.state_mut().shift_numbers(shift);
        self.dormant
            .iter_mut()
            .for_each(|each| each.shift_numbers(shift));
        self.dormant.append(&mut earlier.dormant);
        self.other = Some(earlier.current);
        Ok(())
    }

    /// Opens something with half of the budget, while the current program has the other half.
    pub fn at_half_budget<T>(&mut self, options: &Options, open: impl FnOnce(&Options) -> T) -> T {
        let options = self.options_for_half(options);
        let settings = self.current.session.settings().clone();
        self.current.session.configure(self.half_settings());
        let opened = open(&options);
        self.current.session.configure(settings);
        opened
    }

    pub fn list(&self) -> Body {
        let mut timelines: Vec<_> = self.rows().collect();
        timelines.sort_by_key(|(row, _)| row.number);
        let mut met: Vec<&Rc<Program>> = Vec::new();
        for (row, program) in &mut timelines {
            let is_first = !met.iter().any(|each| Rc::ptr_eq(each, program));
            if is_first {
                met.push(program);
            }
            if row.parent.is_none() && !Rc::ptr_eq(program, &self.current.program) {
                row.description = format!("a run of {}", program.name());
            } else if row.parent.is_none() && row.number > 0 && !(is_first && met.len() > 1) {
                row.description = "after `reload`".into();
            }
        }
        let timelines = timelines.into_iter().map(|(row, _)| row).collect();
        Body::Timelines { timelines }
    }

    /// A timeline's timeline, and whether it is the other program's. A dormant program becomes the other.
    pub fn find(
        &mut self,
        number: u32,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<(bool, TimelineId)> {
        if let Some(timeline_id) = timelines(&self.current).find(number) {
            return Ok((false, timeline_id));
        }
        let has_it = |each: &Dormant| each.rows.iter().any(|row| row.number == number);
        if let Some(index) = self.dormant.iter().position(has_it) {
            self.make_room()?;
            let options = self.options_for_half(options);
            let settings = self.current.session.settings().clone();
            self.current.session.configure(self.half_settings());
            let woken = self.dormant[index].wake(&options, observer);
            self.current.session.configure(settings);
            shrink(self.other.insert(woken?));
            self.dormant.remove(index);
        }
        let timeline_id = self
            .other
            .as_ref()
            .and_then(|other| timelines(other).find(number));
        let timeline_id = timeline_id.ok_or_else(|| {
            not_found(format!("there is no timeline {number}")).help("`timeline` lists them")
        })?;
        Ok((true, timeline_id))
    }

    fn swap_with_other(&mut self) {
        if let Some(other) = &mut self.other {
            let settings = self.current.session.settings().clone();
            shrink(&mut self.current);
            std::mem::swap(&mut self.current, other);
            self.current.session.configure(settings);
        }
    }

    /// Goes to a timeline. If that is cancelled or fails, the user is where they were.
    pub fn enter(
        &mut self,
        number: u32,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Reply> {
        let (is_other, timeline_id) = self.find(number, options, observer)?;
        if is_other {
            self.swap_with_other();
        }
        let entered = self.current.session.enter(timeline_id, observer);
        if is_other && entered.is_err() {
            self.swap_with_other();
        }
        entered
    }

    /// Drops a timeline with all that only it needs. If it is the one being looked at, the user is taken to another.
    pub fn delete(
        &mut self,
        number: u32,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Reply> {
        let mut reply = Reply::default();
        if number == timelines(&self.current).number() {
            let rows: Vec<_> = self.rows().map(|(row, _)| row).collect();
            let parent = rows
                .iter()
                .find(|row| row.current)
                .and_then(|row| row.parent);
            let others = rows
                .iter()
                .map(|row| row.number)
                .filter(|&each| each != number);
            let nearest = others.min_by_key(|&each| (Some(each) != parent, each.abs_diff(number)));
            let nearest = nearest.ok_or_else(|| {
                refused(format!("timeline {number} is the only one"))
                    .help("`reload` starts another")
            })?;
            reply = self.enter(nearest, options, observer)?;
        }
        self.next_number();
        let is_alone = |each: &Dormant| matches!(&each.rows[..], [row] if row.number == number);
        if self.dormant.extract_if(.., |each| is_alone(each)).count() == 0 {
            let (is_other, timeline_id) = self.find(number, options, observer)?;
            match &mut self.other {
                Some(other) if is_other => other.session.delete_timeline(timeline_id),
                _ => self.current.session.delete_timeline(timeline_id),
            }
            self.other.take_if(|other| other.rows(false).is_empty());
        }
        reply.note(format!("timeline {number} is deleted"));
        Ok(reply)
    }

    fn half_settings(&self) -> Settings {
        let mut half = self.current.session.settings().clone();
        half.budget = Bytes(half.budget.0 / 2).max(Bytes::LEAST_BUDGET);
        half.disk = Some(Bytes(
            self.current.session.residency().stats().disk_cap_bytes.0 / 2,
        ));
        half
    }

    fn options_for_half(&self, options: &Options) -> Options {
        let mut options = options.clone();
        options.settings = Settings {
            node_size: options.settings.node_size,
            ..self.half_settings()
        };
        options
    }

    /// Does some work with the current program and the other, which have half of the budget and of the disk each.
    pub fn with_other<T>(&mut self, work: impl FnOnce(&mut Opened, &mut Opened) -> T) -> T {
        let settings = self.current.session.settings().clone();
        let half = self.half_settings();
        let other = self
            .other
            .as_mut()
            .expect("`find` has named the other program");
        self.current.session.configure(half.clone());
        other.session.configure(half);
        let result = work(&mut self.current, other);
        shrink(other);
        self.current.session.configure(settings);
        result
    }
}
