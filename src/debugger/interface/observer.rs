//! How a front end takes part in a command while it runs: progress, cancelling, input and questions.

use crate::engine::{Pace, Progress, Tock};

/// What the user gives a program that waits for input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// A line, without its newline.
    Line(String),
    /// The end of the input.
    End,
    /// Nothing: the command is cancelled.
    Cancel,
}

/// A front end's side of a command. Every method has a default that suits a script with nobody watching.
pub trait Observer {
    /// Told every few tens of microseconds how the work is going. `false` cancels the command.
    fn progress(&mut self, _progress: &Progress<'_>) -> bool {
        true
    }

    /// The program reads its standard input, and nothing has been given for it.
    fn input(&mut self) -> Input {
        Input::End
    }

    /// Asks a question whose answer is yes or no.
    fn confirm(&mut self, _question: &str) -> bool {
        false
    }

    /// A search has found its next row.
    fn found(&mut self, _tock: Tock, _text: &str) {}

    /// The run has passed a log point, which has this line to say.
    fn log(&mut self, tock: Tock, line: &str) {
        self.found(tock, line);
    }

    /// Whether a cancelled look at a value should show a placeholder, instead of failing.
    fn takes_placeholders(&self) -> bool {
        false
    }
}

/// Nobody.
impl Observer for () {}

impl dyn Observer + '_ {
    pub(crate) fn pace(&mut self) -> impl Pace {
        |progress: &Progress<'_>| self.progress(progress)
    }
}
