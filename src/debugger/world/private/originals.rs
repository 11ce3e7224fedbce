//! The files as they were where a timeline diverged, as far as it has not changed them itself.
//!
//! The real file system cannot simply be asked, since the runs that the timeline left have gone on and changed it. Their
//! histories are read for what they say of each path. In order of trust, a path is known from the image that was taken
//! before it was changed, from the real file if that has not changed since, and from what those runs saw of it.

use super::Pace;
use crate::debugger::world::calls::{self, NamedPath};
use crate::debugger::world::imaging::{last_change, real_path};
use crate::debugger::world::kept::{History, Image, ImageKind, Record, Records};
use crate::debugger::world::processes::ended_process;
use crate::debugger::world::wait::Wait;
use crate::language::{Answer, Call, Concern, OpenFlags};
use rustix::io::Errno;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::Metadata;
use std::path::{Component, Path, PathBuf};

/// The paths that are remembered, at about 300 bytes each. Of any further one nothing is known.
const MOST_PATHS: usize = 10_000;
/// The system stamps files by a clock that lags the real one by up to this many microseconds.
const STAMP_LAG: i64 = 10_000;

/// What a run saw at a path before it changed it.
#[derive(Clone, Default)]
pub struct Sighting {
    pub exists: Option<bool>,
    pub is_folder: bool,
    /// The history from just after the file was first opened for reading, and the channel that it got.
    pub reads: Option<(Records, i64)>,
    /// The questions that were asked about it, with their numbers, and where a history has the answers.
    pub answers: Vec<(Call, i64, History, u64)>,
    /// The run has changed the path, so what it sees from there on says nothing of the original.
    is_closed: bool,
}

#[derive(Default)]
struct Facts {
    image: Option<(Image, History)>,
    sighting: Option<Sighting>,
}

pub enum Original<'a> {
    Absent,
    Real(Metadata),
    Image(&'a Image, &'a History),
    Seen(&'a Sighting),
    /// A folder of which only this is known: something in it has been seen.
    Folder,
    Unknown,
}

/// The reading of one history that the timeline has left.
struct Survey {
    records: Records,
    /// Where the timeline left it.
    from: u64,
    folder: PathBuf,
    /// The files that were open for reading before that, by channel.
    open: BTreeMap<i64, (PathBuf, Option<i64>, Records)>,
    /// When each process that had not ended by then was started.
    running: BTreeMap<i64, Option<i64>>,
    has_reached_fork: bool,
    has_met_child: bool,
}

pub struct Originals {
    surveys: Vec<Survey>,
    facts: BTreeMap<PathBuf, Facts>,
    has_overflowed: bool,
    first_folder: PathBuf,
    /// The run is no recording, so its files are this machine's.
    is_live: bool,
    /// When the first child started that could have changed files after the timeline diverged.
    child_started_at: Option<i64>,
    /// The user lets real files stand in where the originals are not known.
    pub may_guess: bool,
}

/// An absolute path without `.` or `..`, worked out from its text alone.
fn tidied(path: &Path) -> PathBuf {
    let mut whole = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => drop(whole.pop()),
            other => whole.push(other),
        }
    }
    whole
}

impl Originals {
    pub fn new(history: &History, first_folder: &Path, is_live: bool) -> Originals {
        let survey = |(lender, from): (History, u64)| Survey {
            records: lender.records(),
            from,
            folder: first_folder.to_owned(),
            open: BTreeMap::new(),
            running: BTreeMap::new(),
            has_reached_fork: false,
            has_met_child: false,
        };
        // The nearest lender knows best, and is read first.
        let mut surveys: Vec<_> = history.lenders().map(survey).collect();
        surveys.reverse();
        Originals {
            surveys,
            facts: BTreeMap::new(),
            has_overflowed: false,
            first_folder: first_folder.to_owned(),
            is_live,
            child_started_at: None,
            may_guess: false,
        }
    }

    /// Reads the lenders' histories. It must have succeeded before any path is looked up.
    pub fn survey(&mut self, pace: &mut Pace) -> Result<(), Wait> {
        while let Some(mut survey) = self.surveys.pop() {
            let read = self.read_on(&mut survey, pace);
            if read.is_err() {
                self.surveys.push(survey);
                return read;
            }
        }
        Ok(())
    }

    fn read_on(&mut self, survey: &mut Survey, pace: &mut Pace) -> Result<(), Wait> {
        loop {
            pace.give_turn()?;
            if survey.records.position() >= survey.from && !survey.has_reached_fork {
                self.reach_fork(survey);
            }
            let Some(record) = survey.records.read_next()? else {
                return Ok(());
            };
            pace.count(&record);
            if survey.has_reached_fork {
                self.note_future(survey, &record);
            } else {
                self.note_past(survey, &record);
            }
            if let (Call::ChangeFolder, Answer::Number(_)) = (record.call, &record.answer) {
                survey.folder = self.name(survey, calls::paths(record.request())[0]);
            }
        }
    }

    fn name(&self, survey: &Survey, operand: NamedPath<'_>) -> PathBuf {
        let path = survey.folder.join(operand.path);
        if self.is_live {
            tidied(&real_path(&path, operand.follows_link))
        } else {
            tidied(&path)
        }
    }

    fn note_past(&mut self, survey: &mut Survey, record: &Record) {
        match (record.call, &record.answer) {
            (Call::Open, &Answer::Number(channel)) => {
                let operand = calls::paths(record.request())[0];
                if !operand.is_changed {
                    let path = self.name(survey, operand);
                    let opened = (path, record.time, survey.records.clone());
                    survey.open.insert(channel, opened);
                }
            }
            (Call::Close, _) => drop(survey.open.remove(&record.channel)),
            (Call::Spawn, &Answer::Number(id)) => drop(survey.running.insert(id, record.time)),
            (Call::Wait, answer) if let Some(id) = ended_process(answer) => {
                survey.running.remove(&id);
            }
            _ => {}
        }
    }

    fn reach_fork(&mut self, survey: &mut Survey) {
        survey.has_reached_fork = true;
        for (channel, (path, time, records)) in std::mem::take(&mut survey.open) {
            if let Some(sighting) = self.sighting_to_keep(path, time) {
                sighting.exists = Some(true);
                sighting.reads.get_or_insert((records, channel));
            }
        }
        for time in survey.running.values() {
            self.note_child(*time);
        }
    }

    fn note_child(&mut self, time: Option<i64>) {
        self.child_started_at = self.child_started_at.into_iter().chain(time).min();
    }

    fn facts_to_keep(&mut self, path: PathBuf) -> Option<&mut Facts> {
        if self.facts.len() >= MOST_PATHS && !self.facts.contains_key(&path) {
            self.has_overflowed = true;
            return None;
        }
        Some(self.facts.entry(path).or_default())
    }

    /// Where to note what was seen of a path at some time, unless the real file still shows it.
    fn sighting_to_keep(&mut self, path: PathBuf, time: Option<i64>) -> Option<&mut Sighting> {
        let changed_at = last_change(&path);
        let is_unchanged = time.is_some_and(|time| changed_at + STAMP_LAG < time);
        if self.is_live && is_unchanged {
            return None;
        }
        let sighting = self.facts_to_keep(path)?.sighting.get_or_insert_default();
        (!sighting.is_closed).then_some(sighting)
    }

    fn note_future(&mut self, survey: &mut Survey, record: &Record) {
        if record.call.row().concern == Concern::Process {
            survey.has_met_child = true;
            self.note_child(record.time);
        }
        for image in &record.images {
            let is_in_time = !survey.has_met_child || self.precedes_child(image.changed_at);
            let facts = self.facts_to_keep(image.path.clone());
            if let Some(facts) = facts
                && is_in_time
            {
                let kept = (image.clone(), record.owner.clone());
                facts.image.get_or_insert(kept);
            }
        }
        if survey.has_met_child {
            return;
        }
        for (index, operand) in calls::paths(record.request()).into_iter().enumerate() {
            let path = self.name(survey, operand);
            if let Some(sighting) = self.sighting_to_keep(path, record.time) {
                sighting.note(record, index, &survey.records);
                sighting.is_closed |= operand.is_changed;
            }
        }
    }

    fn precedes_child(&self, changed_at: i64) -> bool {
        self.child_started_at
            .is_none_or(|started| changed_at + STAMP_LAG < started)
    }

    /// Whether the real file or folder may be taken for the original, given that no history says otherwise.
    pub fn trusts_real(&self, path: &Path) -> bool {
        let is_complete = self.is_live && !self.has_overflowed;
        self.may_guess || (is_complete && self.precedes_child(last_change(path)))
    }

    fn image(&self, path: &Path) -> Option<&(Image, History)> {
        self.facts.get(path)?.image.as_ref()
    }

    pub fn sighting(&self, path: &Path) -> Option<&Sighting> {
        self.facts.get(path)?.sighting.as_ref()
    }

    /// The paths inside a folder, at any depth, of which a history says something.
    pub fn known_inside(&self, folder: &Path) -> impl Iterator<Item = &PathBuf> {
        let later = self.facts.range(folder.to_owned()..).map(|(path, _)| path);
        let inside = later.take_while(move |path| path.starts_with(folder));
        inside.filter(move |path| *path != folder)
    }

    /// The names directly inside a folder of which a history says something.
    pub fn known_names(&self, folder: &Path) -> BTreeSet<PathBuf> {
        let inside = self.known_inside(folder);
        let names = inside.filter_map(|path| path.strip_prefix(folder).ok()?.iter().next());
        names.map(PathBuf::from).collect()
    }

    pub fn find(&self, path: &Path) -> Original<'_> {
        for folder in path.ancestors().skip(1) {
            match self.image(folder).map(|(image, _)| image.kind) {
                None | Some(ImageKind::Folder) => {}
                Some(ImageKind::UncopiedFolder) => return Original::Unknown,
                Some(_) => return Original::Absent,
            }
            if self.image(folder).is_none()
                && self
                    .sighting(folder)
                    .is_some_and(|seen| seen.exists == Some(false))
            {
                return Original::Absent;
            }
        }
        if let Some((image, history)) = self.image(path) {
            return match image.kind {
                ImageKind::Absent => Original::Absent,
                _ => Original::Image(image, history),
            };
        }
        let real = (self.is_live || self.may_guess).then(|| path.symlink_metadata().ok());
        match (self.sighting(path), real) {
            (Some(seen), _) if seen.exists == Some(false) => Original::Absent,
            // A folder changes with every file in it, and a device with every use.
            (_, Some(Some(real))) if !real.is_file() => Original::Real(real),
            (Some(seen), _) if seen.exists == Some(true) => Original::Seen(seen),
            (_, Some(real)) if self.trusts_real(path) => {
                real.map_or(Original::Absent, Original::Real)
            }
            _ if self.first_folder.starts_with(path) => Original::Folder,
            _ if self.known_inside(path).next().is_some() => Original::Folder,
            _ => Original::Unknown,
        }
    }
}

impl Sighting {
    /// Takes in a request whose operand at `index` names this path. `later` reads on from just after it.
    fn note(&mut self, record: &Record, index: usize, later: &Records) {
        let has = |flags| record.request().flags().intersects(flags);
        let exists = match (record.call, &record.answer) {
            (Call::Rename | Call::Link, Answer::Error(_)) => None,
            (_, Answer::Error(error)) if error.is(Errno::NOENT) => Some(false),
            (_, Answer::Error(error)) if error.is(Errno::EXIST) => Some(true),
            (_, Answer::Error(_)) => None,
            (Call::Exists, &Answer::Number(found)) => Some(found == 1),
            (Call::Open, _) if has(OpenFlags::CREATE) => has(OpenFlags::EXCLUSIVE).then_some(false),
            (Call::MakeFolder | Call::SymbolicLink, _) => Some(false),
            (Call::Link, _) => Some(index == 0),
            (Call::Rename, _) => (index == 0).then_some(true),
            _ => Some(true),
        };
        self.exists = self.exists.or(exists);
        self.is_folder |= exists == Some(true)
            && match record.call {
                Call::IsFolder => record.answer == Answer::Number(1),
                call => matches!(
                    call,
                    Call::ListFolder | Call::ChangeFolder | Call::RemoveFolder
                ),
            };
        let is_same = |&(call, number, ..): &(Call, i64, History, u64)| {
            call == record.call && number == record.number
        };
        if record.call.row().concern == Concern::Question && !self.answers.iter().any(is_same) {
            let owner = record.owner.clone();
            self.answers
                .push((record.call, record.number, owner, record.position));
        }
        if let (Call::Open, &Answer::Number(channel)) = (record.call, &record.answer)
            && !has(OpenFlags::TRUNCATE | OpenFlags::APPEND)
        {
            self.reads.get_or_insert_with(|| (later.clone(), channel));
        }
    }

    /// The answer that a question had.
    pub fn answer(&self, call: Call, number: i64) -> std::io::Result<Option<Answer>> {
        let mut all = self.answers.iter();
        let found = all.find(|(own, its_number, ..)| *own == call && *its_number == number);
        let entry = found.map(|(.., history, position)| history.entry_at(*position));
        Ok(entry.transpose()?.map(|entry| entry.answer))
    }
}
