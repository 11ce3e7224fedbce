//! Text that is typed at the prompt: expressions that run beside the program, and phrases that become part of it.

use super::{Point, Variable, VariableId, Variables};
use crate::engine::{Cells, Miss, Snapshot, Tock, Word};
use crate::source::Diagnostic;

/// How typed text is to be compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// For its value.
    Value,
    /// For the mutable place that it names.
    Place,
}

/// What an expression is, as something to change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Subject {
    Local(VariableId),
    Global(u32),
    /// The contents of a reference.
    Contents,
    Field {
        is_mutable: bool,
    },
    Element,
    /// A name that the code has the value of built in.
    Fixed,
    #[default]
    Other,
}

/// An expression compiled for evaluation in a branch.
#[derive(Clone, Debug)]
pub struct Query {
    pub entry: super::Point,
    /// The variables whose values [`Expressions::start_query`] must be given.
    pub needs: Vec<Variable>,
    /// The query can be evaluated once [`Expressions::top_level_progress`] has reached this.
    pub ready_at: u32,
    /// The top-level name that sets `ready_at`.
    pub latest_name: String,
    /// The unboxed variable that the expression consists of, as in `r` or `!r`.
    pub unboxed: Option<VariableId>,
    /// What the whole of it names.
    pub subject: Subject,
    /// The expression's type, if the language has types.
    pub ty: Option<String>,
    /// What is wrong with its types. It can be evaluated all the same.
    pub type_error: Option<Diagnostic>,
}

/// One thing that a phrase has added to the top level.
pub enum Defined {
    /// An expression's value has the name `-`.
    Value {
        name: String,
        ty: Option<String>,
        word: Word,
    },
    /// A type, a module or the like, in the language's own words.
    Other(String),
}

/// A set of cells in a fixed 8 KiB. It may claim to have one that it was never given.
pub struct CellFilter(Box<[u64; CellFilter::WORDS]>);

impl Default for CellFilter {
    fn default() -> CellFilter {
        CellFilter(Box::new([0; CellFilter::WORDS]))
    }
}

impl CellFilter {
    const WORDS: usize = 1024;

    fn place(tock: Tock) -> (usize, u64) {
        let hash = tock.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
        (hash as usize / 64, 1 << (hash % 64))
    }

    pub fn insert(&mut self, tock: Tock) {
        let (word, bit) = CellFilter::place(tock);
        self.0[word] |= bit;
    }

    pub fn may_have(&self, tock: Tock) -> bool {
        let (word, bit) = CellFilter::place(tock);
        self.0[word] & bit != 0
    }
}

/// The writes that a watch must stop at. The machine may stop at others too.
pub enum WriteFilter<'a> {
    /// The writes after which this condition, which names no local variable, is true.
    Making(&'a Query),
    /// The writes to these objects.
    To(CellFilter),
}

fn unsupported() -> Diagnostic {
    Diagnostic::new("this language cannot run typed code")
}

pub trait Expressions: Variables {
    /// Notes how much has been compiled, before a command that only looks.
    fn begin_passing_queries(&mut self) {}

    /// Frees the queries that have been compiled since, as far as nothing lasting has come with them.
    fn end_passing_queries(&mut self) {}

    /// Parses typed text, and tells whether it ends in a definition.
    fn is_definition(_text: &str) -> Result<bool, Diagnostic> {
        Err(unsupported())
    }

    /// The top-level definitions that have been made.
    fn top_level_progress(&self, _snapshot: &Snapshot<Self::State>) -> u32 {
        0
    }

    /// Compiles text in the scope of `point`, if any, and then of the top level as it is after `progress`
    /// definitions or later.
    fn query(
        &mut self,
        _text: &str,
        _purpose: Purpose,
        _point: Option<Point>,
        _progress: u32,
    ) -> Result<Query, Diagnostic> {
        Err(unsupported())
    }

    /// Compiles text as [`Expressions::query`] does for its value, with one more name in scope. If the text uses that,
    /// the query needs a variable of that name, which no frame has.
    fn query_given(
        &mut self,
        _text: &str,
        _given: &str,
        _point: Option<Point>,
        _progress: u32,
    ) -> Result<Query, Diagnostic> {
        Err(unsupported())
    }

    /// The state that evaluates a query, given the values that it needs and the state that it looks at.
    fn start_query(&self, _query: &Query, _values: &[Word], state: &Self::State) -> Self::State {
        state.clone()
    }

    /// Lets the machine pass the break at `point` wherever it can tell for itself that `condition` is false, until the
    /// breaks are next set. The condition was compiled after `progress` definitions.
    fn guard_break(&mut self, _point: Point, _condition: &Query, _progress: u32) {}

    /// Narrows what [`Events::WRITTEN`](super::Events::WRITTEN) stops at. A timeline's change then counts as a write.
    fn filter_writes(&mut self, _filter: Option<WriteFilter<'_>>) {}

    /// `None` if the value is neither true nor false.
    fn truth(&self, _value: Word, _cells: &impl Cells) -> Result<Option<bool>, Miss> {
        Ok(None)
    }

    /// Shows the values of a type with a function of the program's from now on. Gives the type.
    fn install_printer(
        &mut self,
        _name: &str,
        _point: Option<Point>,
        _progress: u32,
    ) -> Result<String, Diagnostic> {
        Err(unsupported())
    }

    /// Installs the printers that the sources mark as such.
    fn install_marked_printers(&mut self) {}

    /// Tells whether there was one.
    fn remove_printer(&mut self, _name: &str) -> bool {
        false
    }

    /// The printers that have been installed, oldest first.
    fn printers(&self) -> Vec<String> {
        Vec::new()
    }

    /// The names that start with `prefix`, which may have a module path.
    fn complete(&mut self, _prefix: &str, _point: Point, _progress: u32) -> Vec<String> {
        Vec::new()
    }
}

pub trait Phrases: Expressions {
    /// Compiles a phrase, and makes it the next thing that happens after `end`, the furthest state.
    fn append(&mut self, _text: &str, _end: &Snapshot<Self::State>) -> Result<(), Diagnostic> {
        Err(unsupported())
    }

    /// Keeps the definitions of the last phrase if `end` shows that it finished, and gives them.
    fn settle(&mut self, _end: &Snapshot<Self::State>) -> Vec<Defined> {
        Vec::new()
    }

    /// A phrase to run after a failure, so that the program's buffers are flushed.
    fn exit_hook(&self) -> Option<&'static str> {
        None
    }
}
