//! The parts of the replies to `why`, `diff`, `hits`, `calltree` and their kin. Their JSON form is released, so fields are
//! only ever added.

use super::value::Value;
use crate::engine::Tock;
use crate::language::Stream;
use crate::source::to_text;
use serde::{Deserialize, Serialize, Serializer};

/// What kind of step a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Explanation {
    /// One that worked it out from its inputs.
    Computed,
    /// The source has it written out.
    Constant,
    /// The value is an exception, and this step first raised it.
    Raised,
    /// The change that a timeline starts with.
    Changed,
}

/// An input of the step that `why` has found.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InputRow {
    /// The input's source text.
    pub expression: String,
    /// As it was then.
    pub value: Value,
    /// If it is a test that led to the step, its line.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tested_at: Option<u32>,
}

/// A test that chose the branch in which a value was made.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GuardRow {
    /// The source text of the test, or of the value that a pattern was tried on.
    pub expression: String,
    /// How the test came out, or that value.
    pub value: Value,
    /// As much of the path as tells the file from the program's others.
    pub file: String,
    /// From 1.
    pub line: u32,
}

/// A value that an expression came to have.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChangeRow {
    /// The first moment at which it had the value.
    pub tock: Tock,
    /// As it was then.
    pub value: Value,
    /// The file of the user's code that made the change.
    pub file: String,
    /// The line of that code.
    pub line: Option<u32>,
}

/// How a test has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum TestOutcome {
    /// The test has run, and found nothing wrong.
    Passed,
    /// A check has failed, or the test has raised an exception.
    Failed,
    /// The framework, or the test itself, has chosen not to run it.
    Skipped,
}

/// A test case of the run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TestRow {
    /// As its framework has it.
    pub name: String,
    /// How it has ended.
    pub outcome: TestOutcome,
    /// Where it starts.
    pub from: Tock,
    /// Where it ends.
    pub to: Tock,
}

/// What went wrong in a test.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TestFailure {
    /// The test's name.
    pub test: String,
    /// What the check wanted, if it compares two values.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected: Option<Value>,
    /// What it got.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub actual: Option<Value>,
    /// The smallest part of that which is not as expected, unless they differ as wholes. `why $3` follows it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub differing_part: Option<Value>,
    /// The smallest input that a property was found to be false of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counterexample: Option<Value>,
    /// The exception that the test ended with, unless the two values say all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
}

/// The stretch of the run that questions are limited to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FocusRow {
    /// The first moment in the stretch.
    pub from: Tock,
    /// The last moment in the stretch.
    pub to: Tock,
}

/// How often a line ran.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HitRow {
    /// From 1.
    pub line: u32,
    /// The times that a breakpoint on it would stop.
    pub count: u64,
    #[serde(skip)]
    pub(crate) text: String,
}

/// A function, under the one that called it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CallNode {
    /// With its modules.
    pub function: String,
    /// As much of the path as tells its file from the program's others.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// Where it is defined.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    /// Recursive ones included.
    pub calls: u64,
    /// With those of its children, and of the libraries that it called.
    pub tocks: u64,
    /// The dearest first.
    pub children: Vec<CallNode>,
}

/// A moment that the user has been at.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HistoryRow {
    /// The moment.
    pub tock: Tock,
    /// As much of the path as tells the file from the program's others.
    pub file: String,
    /// The line of the frame that was being looked at.
    pub line: Option<u32>,
    /// The function of the frame that was being looked at.
    pub function: Option<String>,
    /// This row is the present moment.
    pub current: bool,
}

/// One way that the run goes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TimelineRow {
    /// What `timeline` calls it.
    pub number: u32,
    /// What sets it apart, for a person to read.
    pub description: String,
    /// The timeline that it leaves, if it is a what-if.
    pub parent: Option<u32>,
    /// Where it does.
    pub from: Tock,
    /// This is the timeline that is being looked at.
    pub current: bool,
}

/// A step in one timeline.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PathStep {
    /// The step's moment in its own timeline.
    pub tock: Tock,
    /// As much of the path as tells the file from the program's others.
    pub file: String,
    /// From 1.
    pub line: u32,
    /// The step's source text.
    pub expression: String,
}

/// Something that differs between two timelines, or may.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pair<T> {
    /// In the one that is being looked at.
    pub here: T,
    /// In the other.
    pub there: T,
}

/// A stretch of output that went to one stream.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OutputPiece {
    /// Where it went.
    pub stream: Stream,
    /// Exactly as they were printed.
    #[serde(
        rename = "text",
        serialize_with = "as_text",
        deserialize_with = "from_text"
    )]
    pub bytes: Vec<u8>,
}

fn as_text<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&to_text(bytes))
}

fn from_text<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    String::deserialize(deserializer).map(String::into_bytes)
}

/// A file that two timelines leave different.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DifferentFile {
    /// From the folder that the program started in, if it is inside that.
    pub path: String,
    /// Whether each leaves a file there at all.
    pub exists: Pair<bool>,
    /// The first line that differs, from 1.
    pub line: u64,
    /// The line that differs, in each timeline that has it.
    pub lines: Pair<Option<String>>,
}

/// The first value that two timelines compute differently.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FirstDifference {
    /// The code that it is the value of, in this timeline.
    #[serde(flatten)]
    pub step: PathStep,
    /// This timeline's, and then the other's.
    pub values: [Value; 2],
    /// The code that it is the value of in the other timeline.
    pub other: PathStep,
    /// The source around each, by the numbers of its lines.
    #[serde(skip)]
    pub(crate) lines: [Vec<(u32, String)>; 2],
}

/// How two timelines differ.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Difference {
    /// The other timeline.
    pub against: u32,
    /// `None` if they use the same values for as long as they run the same code. `why $1` follows it.
    #[serde(default)]
    pub first_difference: Option<FirstDifference>,
    /// The last step that they have in common, in this one. `None` if they take the same steps.
    pub parted: Option<PathStep>,
    /// The steps that they take next. One that has ended has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next: Option<Pair<Option<PathStep>>>,
    /// Whether they print the same to standard output, and to standard error.
    pub same_output: bool,
    /// The stream that differs. If both do, it is standard output.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output_stream: Option<Stream>,
    /// The first line of that stream that differs, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output_line: Option<u64>,
    /// The first line of output that differs, as each timeline has it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outputs: Option<Pair<Option<String>>>,
    /// Whether the files that either has written or removed end the same in both.
    pub same_files: bool,
    /// Of those that do not, the first by name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub different_file: Option<DifferentFile>,
    /// Whether they end in the same way.
    pub same_outcome: bool,
    /// How each ends.
    pub outcomes: Pair<String>,
}
