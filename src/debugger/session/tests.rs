//! The least that a language must have, to show that the debugger asks no more.

use crate::debugger::world::{SharedConsole, World};
use crate::engine::{Cells, Heap, Machine, Miss, Pause, Settings, Snapshot, Word};
use crate::language::{
    Anatomy, Breakpoints, Events, Exceptions, Expressions, Frame, FrameId, Language, Libraries,
    Mutation, Outcome, Phrases, Point, Position, Shape, SharedHost, Variables, Watch,
};
use crate::source::{Diagnostic, File, Sources};
use std::cell::RefCell;
use std::ops::Range;

/// Counts down from ten.
#[derive(Default)]
struct Countdown {
    sources: Sources,
    watch: Watch,
}

impl Machine for Countdown {
    type State = u32;

    fn run(&mut self, left: &mut u32, heap: &mut Heap<'_, u32>) -> Pause {
        if *left == 0 {
            return Pause::End;
        }
        *left -= 1;
        heap.tick();
        let stops = heap.is_watched() && self.watch.stops(Events::STEP, 0, Default::default());
        if stops { Pause::Watch } else { Pause::Fuel }
    }

    fn roots(&self, _: &u32, _: &mut dyn FnMut(Word)) {}
}

impl Language for Countdown {
    fn load(_: Option<File>, _: SharedHost) -> Result<(Self, u32), Diagnostic> {
        Ok((Countdown::default(), 10))
    }

    fn sources(&self) -> &Sources {
        &self.sources
    }

    fn outcome(&self, snapshot: &Snapshot<u32>) -> Outcome {
        match snapshot.state {
            0 => Outcome::Finished {
                value: None,
                exit_code: 0,
            },
            _ => Outcome::Running,
        }
    }

    fn position(&self, _: &u32) -> Position {
        Position {
            strand: Default::default(),
            events: Events::STEP,
            depth: 0,
            point: Point(0),
        }
    }

    fn set_watch(&mut self, watch: Watch) {
        self.watch = watch;
    }

    fn frame(&self, left: &u32, _: FrameId, _: &impl Cells) -> Result<Frame, Miss> {
        Ok(Frame {
            function: format!("{left} left"),
            ..Frame::default()
        })
    }

    fn shape(&self, _: &u32, value: Word, _: Range<usize>, _: &impl Cells) -> Result<Shape, Miss> {
        Ok(Shape::atom(format!("{value:?}")))
    }
}

impl Anatomy for Countdown {}
impl Breakpoints for Countdown {}
impl crate::language::Types for Countdown {}
impl crate::language::Fibers for Countdown {}
impl crate::language::Testing for Countdown {}
impl crate::language::Sharing for Countdown {}
impl crate::language::Digests for Countdown {}
impl Exceptions for Countdown {}
impl Expressions for Countdown {}
impl Libraries for Countdown {}
impl Mutation for Countdown {}
impl Phrases for Countdown {}
impl crate::language::Portable for Countdown {}
impl crate::language::Timelines for Countdown {}
impl crate::language::Tracing for Countdown {}
impl crate::language::Causes for Countdown {
    type Inquiry = ();
}
impl Variables for Countdown {}

#[test]
fn a_language_with_only_the_core_travels_and_refuses_the_rest() {
    let console = SharedConsole::new(RefCell::new(Box::new(())));
    let world = World::new(
        Vec::new(),
        crate::debugger::world::Effects::new(None, Default::default()),
        console,
    );
    let mut session =
        super::load::<Countdown>(None, world, Settings::default(), crate::engine::Bytes(0))
            .unwrap();
    let mut answer = |line: &str| match session.execute(line.parse().unwrap(), &mut ()).error {
        Some(error) => error.message,
        None => session
            .state()
            .selection
            .location()
            .function
            .clone()
            .unwrap(),
    };
    assert_eq!(answer("run"), "0 left");
    assert_eq!(answer("backstep 3"), "3 left");
    assert_eq!(answer("previous"), "4 left");
    assert_eq!(answer("goto 20%"), "8 left");
    assert_eq!(answer("undo"), "4 left");
    assert_eq!(answer("locals"), "4 left");
    assert_eq!(answer("print x"), "this language cannot run typed code");
    assert_eq!(
        answer("hits"),
        "`hits` needs a trace, which this language does not make"
    );
    assert_eq!(answer("catch"), "this language has no exceptions");
    assert_eq!(answer("break f"), "there is no function `f`");
}
