//! The front end, as a run sees it: where output goes, and whether a person is there.

use crate::language::Stream;
use std::cell::RefCell;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// A tool is running.
    Working,
    Warning,
}

/// Where a program's output goes when it is first printed.
pub trait Console {
    fn write(&mut self, stream: Stream, bytes: &[u8]);

    /// Tells the user something of cekr's own at once, while a program is being opened.
    fn notify(&mut self, _notice: Notice, _text: &str) {}

    /// Shows a warning while a command is still running, if this front end can, and tells whether it did.
    fn warn_at_once(&mut self, _text: &str) -> bool {
        false
    }

    /// Whether a person at a terminal reads a stream or, given `None`, types the program's input.
    fn is_terminal(&self, _stream: Option<Stream>) -> bool {
        false
    }
}

/// The front end that has the terminal puts its own console here.
pub type SharedConsole = Rc<RefCell<Box<dyn Console>>>;

/// Nowhere.
impl Console for () {
    fn write(&mut self, _: Stream, _: &[u8]) {}
}
