//! The flame chart: a window on the run, a sample of the stack for each of its columns, and the work that would sharpen
//! it. It holds a few screens of samples at most, however long the run is.

use crate::debugger::{Body, CallExtent, Command, Effort, Level, SeenCall, StackSample};
use crate::engine::Tock;
use crate::source::FileId;
use ratatui::layout::Rect;
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

/// Enough for the shortest call to have room for its name.
const FEWEST_TOCKS: u64 = 12;
/// From this close, each recursive call has a bar of its own.
const UNFOLDED_TOCKS_PER_COLUMN: u64 = 8;
const MOST_SAMPLES: usize = 1200;
/// The first picture has a sample for one column in this many.
const COARSE_COLUMNS: usize = 4;
/// Calls that are narrower than this are drawn as a crowd, since they have no room for a name.
const NARROWEST_BAR: usize = 4;

struct Held {
    sample: StackSample,
    effort: Effort,
    unfolded_from: Tock,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Task {
    Sample(Tock, Effort),
    /// Looks for a breakpoint between this column and the next.
    Hit(usize),
    Describe(Tock, SeenCall),
}

/// Neighbouring columns of one row that are drawn as one.
#[derive(Clone)]
pub struct Segment {
    pub columns: Range<usize>,
    /// The segment has many short calls, and not one long one.
    pub is_crowd: bool,
}

#[derive(Default)]
pub struct Chart {
    pub from: Tock,
    pub to: Tock,
    /// The stretch that it may show: the focus, or else the run.
    start: Tock,
    end: Tock,
    /// Where its columns were last drawn.
    pub area: Rect,
    pub column: usize,
    pub level: usize,
    /// The level in the top row.
    pub first_level: usize,
    /// The most rows that any sample has had. The pane's height follows it, and so does not jump about in a zoom.
    pub deepest: usize,
    /// The program's own files with their names, if it has several. Bars are then coloured by file.
    pub modules: Vec<(FileId, String)>,
    /// By the tock that was asked for.
    samples: BTreeMap<Tock, Held>,
    /// Where breakpoints would stop, at most one for each column.
    pub hits: Vec<Tock>,
    has_breakpoints: bool,
    tasks: VecDeque<Task>,
    /// The width that the tasks were made for.
    planned_width: usize,
    /// The last call that was asked about, and the answer if there was one.
    described: Option<(SeenCall, Option<CallExtent>)>,
}

impl Chart {
    pub fn width(&self) -> usize {
        self.area.width.into()
    }

    fn length(&self) -> u64 {
        self.to.0 - self.from.0
    }

    /// The tock in the middle of a column.
    pub fn tock_at(&self, column: usize) -> Tock {
        let halves = u128::from(self.length()) * (column as u128 * 2 + 1);
        Tock(self.from.0 + (halves / (self.width().max(1) as u128 * 2)) as u64)
    }

    pub fn column_of(&self, tock: Tock) -> Option<usize> {
        if tock > self.to {
            return None;
        }
        let offset = tock.0.checked_sub(self.from.0)?;
        let column = u128::from(offset) * self.width() as u128 / u128::from(self.length().max(1));
        Some((column as usize).min(self.width().checked_sub(1)?))
    }

    fn unfolded_from(&self) -> Tock {
        let is_close = self.length() <= self.width() as u64 * UNFOLDED_TOCKS_PER_COLUMN;
        if is_close && self.length() < self.end.0 {
            self.from
        } else {
            Tock(u64::MAX)
        }
    }

    /// Keeps up with the stretch that it may show, and with the window's width.
    pub fn follow(&mut self, start: Tock, end: Tock) {
        if (start, end) == (self.start, self.end) && self.planned_width == self.width() {
            return;
        }
        let shows_all = self.length() >= self.end.0 - self.start.0 || start != self.start;
        let length = if shows_all { end.0 } else { self.length() };
        self.start = start;
        self.column = self.column * self.width() / self.planned_width.max(1);
        self.end = end;
        self.show(self.from.0, length);
    }

    /// Says that the breakpoints have changed.
    pub fn expect_breakpoints(&mut self, has_any: bool) {
        self.has_breakpoints = has_any;
        self.plan();
    }

    /// Moves the window, as far as the run allows.
    pub fn show(&mut self, from: u64, length: u64) {
        let length = length.max(FEWEST_TOCKS).min(self.end.0 - self.start.0);
        self.from = Tock(from.clamp(self.start.0, self.end.0 - length));
        self.to = Tock(self.from.0 + length);
        self.column = self.column.min(self.width().saturating_sub(1));
        self.plan();
    }

    /// Changes the window's length, and keeps the cursor's moment under the cursor.
    pub fn zoom_to(&mut self, length: u64) {
        let moment = self.tock_at(self.column);
        let length = length.max(FEWEST_TOCKS).min(self.end.0 - self.start.0);
        let before = u128::from(length) * (self.column as u128 * 2 + 1);
        let before = (before / (self.width().max(1) as u128 * 2)) as u64;
        self.show(moment.0.saturating_sub(before), length);
        if self.tock_at(self.column) != moment {
            self.column = self.column_of(moment).unwrap_or(self.column);
        }
    }

    pub fn zoom_in(&mut self, factor: u64) {
        self.zoom_to(self.length() / factor);
    }

    pub fn zoom_out(&mut self, factor: u64) {
        self.zoom_to(self.length().saturating_mul(factor));
    }

    /// Slides the window by some columns. A short window moves by a tock at least.
    pub fn pan(&mut self, columns: isize) {
        let tocks = i128::from(self.length()) * columns as i128 / self.width().max(1) as i128;
        let tocks = if tocks == 0 {
            columns.signum() as i64
        } else {
            tocks as i64
        };
        self.show(self.from.0.saturating_add_signed(tocks), self.length());
    }

    fn plan(&mut self) {
        let width = self.width();
        self.planned_width = width;
        self.hits.clear();
        if self.samples.len() > MOST_SAMPLES {
            let mut kept = std::mem::take(&mut self.samples);
            let nearest = (0..width).map(|column| nearest_key(&kept, self.tock_at(column)));
            let nearest: Vec<_> = nearest.flatten().collect();
            kept.retain(|tock, _| nearest.binary_search(tock).is_ok());
            self.samples = kept;
        }
        // In this order each sample halves the widest gap.
        let mut spread: Vec<usize> = (0..width).collect();
        spread.sort_by_key(|column| column.reverse_bits());
        let sample = |effort| {
            let chart = &*self;
            move |column: usize| Task::Sample(chart.tock_at(column), effort)
        };
        let coarse = spread.iter().copied().take(width / COARSE_COLUMNS);
        let mut tasks: VecDeque<_> = coarse.map(sample(Effort::Stored)).collect();
        tasks.extend(spread.into_iter().map(sample(Effort::Exact)));
        tasks.extend([self.from, self.to].map(|edge| Task::Sample(edge, Effort::Exact)));
        // From left to right, each walk of a deep stack soon meets the one before.
        tasks.extend((0..width).map(sample(Effort::Whole)));
        if self.has_breakpoints {
            tasks.extend((0..=width).map(Task::Hit));
        }
        if self.end == Tock(0) {
            tasks.clear();
        }
        self.tasks = tasks;
        self.drop_needless_tasks();
    }

    fn drop_needless_tasks(&mut self) {
        while let Some(&Task::Sample(tock, effort)) = self.tasks.front()
            && self.has(tock, effort)
        {
            self.tasks.pop_front();
        }
    }

    fn has(&self, tock: Tock, effort: Effort) -> bool {
        self.samples.get(&tock).is_some_and(|held| {
            let is_enough =
                held.effort >= effort || (held.sample.is_whole && held.effort > Effort::Stored);
            is_enough && held.unfolded_from == self.unfolded_from()
        })
    }

    /// A column's own sample, or else the nearest.
    pub fn sample(&self, column: usize) -> Option<&StackSample> {
        let key = nearest_key(&self.samples, self.tock_at(column))?;
        Some(&self.samples[&key].sample)
    }

    /// The bytes of output at the window's start, once that is known.
    pub fn printed_before(&self) -> Option<u64> {
        self.samples.get(&self.from).map(|held| held.sample.printed)
    }

    pub fn printed_after(&self) -> Option<u64> {
        self.samples.get(&self.to).map(|held| held.sample.printed)
    }

    pub fn is_sharp(&self, column: usize) -> bool {
        self.has(self.tock_at(column), Effort::Exact)
    }

    pub fn is_sharpening(&self) -> bool {
        !self.tasks.is_empty()
    }

    /// The calls at a column and a row. Under a stack whose outer frames are unknown, the first row is left empty.
    pub fn level_at(&self, column: usize, row: usize) -> Option<&Level> {
        let sample = self.sample(column)?;
        sample
            .levels
            .get(row.checked_sub(usize::from(!sample.is_whole))?)
    }

    pub fn depth_at(&self, column: usize) -> usize {
        let rows = |sample: &StackSample| sample.levels.len() + usize::from(!sample.is_whole);
        self.sample(column).map_or(0, rows)
    }

    /// The cursor's row, or the last above it that has a call.
    pub fn chosen_row(&self) -> usize {
        self.level.min(self.depth_at(self.column).saturating_sub(1))
    }

    /// The call under the cursor, and a moment at which it is under way.
    pub fn chosen(&self) -> Option<(Tock, &Level)> {
        let level = self.level_at(self.column, self.chosen_row())?;
        Some((self.sample(self.column)?.tock, level))
    }

    pub fn extent(&self) -> Option<&CallExtent> {
        let (call, extent) = self.described.as_ref()?;
        extent.as_ref().filter(|_| {
            self.chosen()
                .is_some_and(|(_, level)| level.innermost == *call)
        })
    }

    /// The bars of each of the first rows. None reaches beyond the one above it.
    pub fn rows(&self, count: usize) -> Vec<Vec<Segment>> {
        let samples: Vec<_> = (0..self.width())
            .map(|column| self.sample(column))
            .collect();
        let whole = 0..self.width();
        let mut parents = vec![whole];
        let mut rows = Vec::new();
        for row in 0..count {
            let call = |column: usize| {
                let sample = samples[column]?;
                let level = sample
                    .levels
                    .get(row.checked_sub(usize::from(!sample.is_whole))?)?;
                Some((&*level.innermost.function, level.began))
            };
            let own: Vec<_> = parents
                .iter()
                .flat_map(|parent| segments(parent.clone(), call))
                .collect();
            if row > 0 {
                parents = own.iter().map(|segment| segment.columns.clone()).collect();
            }
            rows.push(own);
        }
        rows
    }

    /// The bar under the cursor.
    pub fn chosen_segment(&self) -> Option<Segment> {
        let row = self.rows(self.chosen_row() + 1).pop()?;
        row.into_iter()
            .find(|segment| segment.columns.contains(&self.column))
    }

    fn description_task(&self) -> Option<(Task, bool)> {
        if !self.is_sharp(self.column) {
            return None;
        }
        let (_, level) = self.chosen()?;
        let call = &level.innermost;
        if call.depth == 0
            || self
                .described
                .as_ref()
                .is_some_and(|(known, _)| known == call)
        {
            return None;
        }
        // The search for its end starts from the last column that has it.
        let has_it = |&column: &usize| {
            let level = self.level_at(column, self.chosen_row());
            self.is_sharp(column) && level.is_some_and(|level| level.innermost == *call)
        };
        let last = (self.column..self.width()).take_while(has_it).last()?;
        let task = Task::Describe(self.sample(last)?.tock, call.clone());
        Some((task, last + 1 < self.width()))
    }

    /// What to do next. It stays the next until it is [`done`](Self::done).
    pub fn next_task(&self) -> Option<Task> {
        match (self.tasks.front(), self.description_task()) {
            // A call that goes on beyond the window may take long to follow, so it waits for everything else.
            (None, Some((task, _))) | (Some(Task::Hit(_)), Some((task, true))) => Some(task),
            (task, _) => task.cloned(),
        }
    }

    pub fn command(&self, task: &Task) -> Command {
        match *task {
            Task::Sample(tock, effort) => Command::Stack(tock, effort, self.unfolded_from()),
            Task::Hit(column) => {
                // The columns beyond the first and the last are the window's edges.
                let before = column
                    .checked_sub(1)
                    .map_or(self.from, |it| self.tock_at(it));
                let after = self.tock_at(column).min(self.to);
                Command::FirstHit(before..after)
            }
            Task::Describe(tock, ref call) => Command::DescribeCall(tock, call.clone()),
        }
    }

    /// A task that has failed has no answer, and is not tried again.
    pub fn done(&mut self, task: Task, answer: Body) {
        if self.tasks.front() == Some(&task) {
            self.tasks.pop_front();
        }
        match (task, answer) {
            (Task::Sample(tock, effort), Body::Stack { stack: sample }) => {
                let key = if effort == Effort::Stored {
                    sample.tock
                } else {
                    tock
                };
                if !self.has(key, effort) {
                    let rows = sample.levels.len() + usize::from(!sample.is_whole);
                    self.deepest = self.deepest.max(rows);
                    let unfolded_from = self.unfolded_from();
                    self.samples.insert(
                        key,
                        Held {
                            sample,
                            effort,
                            unfolded_from,
                        },
                    );
                }
            }
            (_, Body::FirstHit { hit }) => self.hits.extend(hit),
            (Task::Describe(_, call), Body::Call { call: extent }) => {
                self.described = Some((call, Some(extent)))
            }
            (Task::Describe(_, call), _) => self.described = Some((call, None)),
            _ => {}
        }
        self.drop_needless_tasks();
    }
}

fn nearest_key(samples: &BTreeMap<Tock, Held>, tock: Tock) -> Option<Tock> {
    let around = [
        samples.range(..=tock).next_back(),
        samples.range(tock..).next(),
    ];
    let keys = around.into_iter().flatten().map(|(key, _)| *key);
    keys.min_by_key(|key| key.0.abs_diff(tock.0))
}

/// Cuts some columns where the call changes. Narrow calls, and the narrow gaps between them, make one crowd.
fn segments<T: PartialEq>(
    columns: Range<usize>,
    call: impl Fn(usize) -> Option<T>,
) -> Vec<Segment> {
    let all: Vec<usize> = columns.collect();
    let mut segments: Vec<Segment> = Vec::new();
    for run in all.chunk_by(|&a, &b| call(a) == call(b)) {
        if call(run[0]).is_none() {
            continue;
        }
        let columns = run[0]..run[0] + run.len();
        let joins = |last: &&mut Segment| {
            let is_narrow = last.is_crowd || last.columns.len() < NARROWEST_BAR;
            is_narrow && run.len() < NARROWEST_BAR && run[0] - last.columns.end < NARROWEST_BAR * 2
        };
        match segments.last_mut().filter(joins) {
            Some(last) => {
                last.columns.end = columns.end;
                last.is_crowd = true;
            }
            None => segments.push(Segment {
                columns,
                is_crowd: false,
            }),
        }
    }
    segments
}
