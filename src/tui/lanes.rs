//! A lane under the timeline for each thread, which shows when it runs. The lanes are read while nobody is waiting.

use super::app::App;
use crate::debugger::{Body, Command};
use crate::engine::Interruption;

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
