//! A lane under the timeline for each thread, which shows when it runs. The lanes are read while nobody is waiting.

use super::app::App;
use crate::debugger::{Body, Command};
use crate::engine::{Interruption, Tock};
use std::collections::BTreeSet;

#[derive(Default)]
pub struct Lanes {
    pub are_wanted: bool,
    /// The timeline, the end of the run and the width that the columns are for.
    made_for: (u32, Tock, u16),
    /// For each column that has been read, the threads that run in it.
    pub columns: Vec<Vec<u32>>,
    pub threads: BTreeSet<u32>,
}

impl Lanes {
    /// The lanes take at most one line in this many of the screen's.
    const SHARE: u16 = 6;

    /// The lines that they take on a screen of some height. If the threads have too few, the last is for all the rest.
    pub fn height(&self, screen_height: u16) -> u16 {
        let lines = self.threads.len().min((screen_height / Self::SHARE).into()) as u16;
        if lines > 1 && self.are_wanted {
            lines
        } else {
            0
        }
    }
}

impl App {
    /// Tells whether the screen has more to show.
    pub fn read_lanes(&mut self, interruption: &Interruption) -> bool {
        let (bar, lanes) = (&self.screen.timeline, &mut self.screen.lanes);
        if !lanes.are_wanted || self.has_just_evicted || self.debugger.is_experiment() {
            return false;
        }
        let wanted = (self.screen.timeline_number, bar.to, bar.area.width);
        if std::mem::replace(&mut lanes.made_for, wanted) != wanted {
            lanes.columns.clear();
        }
        let first = lanes.columns.len() as u16;
        for column in first..bar.area.width {
            let (from, to) = bar.tocks_of(column);
            let reply = self
                .debugger
                .glance_while_idle(Command::Threads(from..to), interruption.clone());
            let Body::Threads { threads } = reply.body else {
                break;
            };
            lanes.columns.push(threads);
        }
        let has_news = lanes.columns.len() > first.into();
        if has_news {
            lanes.threads = lanes.columns.iter().flatten().copied().collect();
        }
        has_news
    }
}
