//! The types of the commands' arguments.

use super::error::usage;
use crate::engine::{Bytes, Policy, Thinning, Tock};
use crate::source::Diagnostic;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// Which way in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    /// Towards the end of the run.
    Forwards,
    /// Towards its start.
    Backwards,
}

/// How far one move goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stride {
    /// One transition of the machine: `stepi`.
    Transition,
    /// One source-level step: `step`.
    Step,
    /// A step, over calls: `next`.
    Over,
    /// To the end or the start of this call: `finish`.
    Out,
    /// To a breakpoint, a failure or an end: `run`.
    Run,
}

/// Where `goto` goes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Destination {
    /// The last state at or before this tock.
    Tock(Tock),
    /// A share of the furthest tock reached, from 0 to 100.
    Percent(f64),
    /// A moment that has been named.
    Mark(String),
}

/// What `focus` limits questions to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FocusOn {
    /// The call that is being looked at.
    Call,
    /// The test that is under way.
    Test,
    /// The stretch from one moment to another.
    Between(Destination, Destination),
    /// The whole run.
    Off,
}

/// A place in the source, as the user names it.
// Recordings store these.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Location {
    /// The start of a pass over a line.
    Line {
        /// The end of a path. Without one, the file that is being looked at.
        file: Option<String>,
        /// From 1.
        line: u32,
    },
    /// Where a function has its arguments bound.
    Function(String),
    /// The step that starts at a column, or next after it.
    Column {
        /// The end of a path. Without one, the file that is being looked at.
        file: Option<String>,
        /// From 1.
        line: u32,
        /// In characters, from 1.
        column: u32,
    },
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Location::Line {
                file: Some(file),
                line,
            } => write!(formatter, "{}:{line}", crate::source::file_name(file)),
            Location::Line { line, .. } => write!(formatter, "line {line}"),
            Location::Column { file, line, column } => {
                let (file, line) = (file.clone(), *line);
                write!(formatter, "{}:{column}", Location::Line { file, line })
            }
            Location::Function(name) => formatter.write_str(name),
        }
    }
}

/// What `set` changes. Most are fields of [`Settings`](crate::engine::Settings).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Setting {
    /// The most memory that the run may hold.
    Budget(Bytes),
    /// How victims are chosen.
    Policy(Policy),
    /// The most resident nodes.
    MaxNodes(Option<usize>),
    /// Transitions in a node.
    NodeSize(Option<u64>),
    /// The seed of the random policy.
    Seed(u64),
    /// Which cells survive when the budget is reached.
    Thinning(Thinning),
    /// Whether a recording may go past its log, and timelines may start processes.
    Effects(bool),
    /// The most that is kept on disk.
    Disk(Bytes),
    /// The most that the program's logged input and its output may take.
    LogLimit(Bytes),
    /// The longest that one command may take.
    Timeout(Option<std::time::Duration>),
}

/// Which part of a value to print.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ValuePage {
    /// The outermost parts that have been shown already.
    pub skip: usize,
    /// How many times the usual limits have been doubled.
    pub doublings: u32,
}

/// What a front end is asked to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Switch {
    /// Go to the terminal UI.
    Tui,
    /// Go to the REPL.
    Repl,
    /// Leave.
    Quit,
}

/// The hits of a breakpoint at which it stops. Hits are numbered from 1, from the start of the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HitRule {
    /// Only the hit with this number.
    Exactly(u64),
    /// This hit and all later ones.
    AtLeast(u64),
    /// The hits before this one.
    Below(u64),
    /// The hits whose numbers are multiples of this.
    Every(u64),
}

impl HitRule {
    pub(crate) fn admits(self, hit: u64) -> bool {
        match self {
            HitRule::Exactly(number) => hit == number,
            HitRule::AtLeast(number) => hit >= number,
            HitRule::Below(number) => hit < number,
            HitRule::Every(period) => hit.is_multiple_of(period),
        }
    }
}

/// Reads a rule as editors write it, such as `5`, `>= 5` or `% 5`.
impl FromStr for HitRule {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<HitRule, Diagnostic> {
        let (operator, digits) =
            text.split_at(text.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
        Ok(match (operator.trim(), digits.parse::<u64>()) {
            ("" | "=" | "==", Ok(count)) => HitRule::Exactly(count),
            (">", Ok(count)) => HitRule::AtLeast(count.saturating_add(1)),
            (">=", Ok(count)) => HitRule::AtLeast(count),
            ("<", Ok(count)) => HitRule::Below(count),
            ("<=", Ok(count)) => HitRule::Below(count.saturating_add(1)),
            ("%", Ok(count @ 1..)) => HitRule::Every(count),
            _ => {
                return Err(usage(format!(
                    "`{text}` is not a hit count such as 5, >= 5 or % 5"
                )));
            }
        })
    }
}

/// Splits a line after its first word.
pub fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}
