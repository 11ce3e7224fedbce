//! Which parts of the run have lately been evicted and replayed, for those who watch. It has a fixed size.

use crate::engine::cells::Tock;
use std::ops::Range;

/// Past this many, the two that are nearest become one.
const MOST_RANGES: usize = 32;

/// Ranges of tocks that do not touch, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ranges(Vec<Range<Tock>>);

impl Ranges {
    pub fn add(&mut self, mut new: Range<Tock>) {
        if new.end.is_in_branch() {
            return;
        }
        let first = self.0.partition_point(|each| each.end < new.start);
        let end = self.0.partition_point(|each| each.start <= new.end);
        if first < end {
            new.start = new.start.min(self.0[first].start);
            new.end = new.end.max(self.0[end - 1].end);
        }
        self.0.splice(first..end, [new]);
        let gap = |&index: &usize| self.0[index].start.0 - self.0[index - 1].end.0;
        if self.0.len() > MOST_RANGES
            && let Some(index) = (1..self.0.len()).min_by_key(gap)
        {
            self.0[index - 1].end = self.0.remove(index).end;
        }
    }

    /// Whether any has a tock after `from`, up to `to`. An empty range stands for the state at its tock.
    pub fn meets(&self, from: Tock, to: Tock) -> bool {
        let later = self.0.partition_point(|each| each.end <= from);
        let next = self.0.get(later);
        next.is_some_and(|each| each.start < to || each.end == to)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Range<Tock>> {
        self.0.iter()
    }

    /// From the start of the first to the end of the last.
    pub fn extent(&self) -> Option<Range<Tock>> {
        Some(self.0.first()?.start..self.0.last()?.end)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Changes {
    pub evicted: Ranges,
    pub evictions: u64,
    pub replayed: Ranges,
    pub replayed_transitions: u64,
}

#[cfg(test)]
mod tests {
    use super::{MOST_RANGES, Ranges, Tock};

    #[test]
    fn ranges_join_when_they_touch_and_when_there_are_too_many() {
        let mut ranges = Ranges::default();
        for (from, to) in [(10, 20), (40, 50), (20, 25)] {
            ranges.add(Tock(from)..Tock(to));
        }
        assert_eq!(ranges.0, [Tock(10)..Tock(25), Tock(40)..Tock(50)]);
        assert!(ranges.meets(Tock(24), Tock(30)) && !ranges.meets(Tock(25), Tock(40)));
        for start in (100..10_000).step_by(100) {
            ranges.add(Tock(start)..Tock(start + 1));
        }
        assert_eq!(ranges.0.len(), MOST_RANGES);
        assert_eq!(ranges.extent(), Some(Tock(10)..Tock(9901)));
    }
}
