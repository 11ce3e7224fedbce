//! The syntax trees of the units and the scripts that names have led into. Each is read once, for both passes.

use super::lookup::Pass;
use crate::ocaml::project::{Project, UnitId, UnitText};
use crate::ocaml::syntax::ast::Item;
use crate::source::{Problem, Sources, Span};
use rustc_hash::FxHashMap;

/// How many files `#use` may lead through.
const DEEPEST_USE: usize = 200;

/// A file that a `#use` names.
pub struct Script {
    path: String,
    items: Vec<Item>,
}

/// The trees that one pass has been over, and that the next has yet to take.
#[derive(Default)]
pub struct Texts {
    units: FxHashMap<UnitId, UnitText>,
    /// By the place of the directive.
    scripts: FxHashMap<Span, Script>,
    /// Why each unit could not be read in this job. Reading it again would run its tools again.
    unreadable: FxHashMap<UnitId, Problem>,
}

impl Texts {
    /// Gives a unit's tree, and reads it if no pass has left it here. `span` is where the unit is named.
    pub fn take(
        &mut self,
        unit: UnitId,
        project: &mut Project,
        sources: &mut Sources,
        span: Span,
    ) -> Result<UnitText, Problem> {
        if let Some(text) = self.units.remove(&unit) {
            return Ok(text);
        }
        let Some(problem) = self.unreadable.get(&unit) else {
            return project.read(unit, sources, span);
        };
        let mut problem = problem.clone();
        if problem.span == Span::default() {
            problem.span = span;
        }
        Err(problem)
    }

    /// Leaves a unit's tree for the next pass, or else the reason that it has none.
    pub fn leave(&mut self, unit: UnitId, text: Result<UnitText, Problem>) {
        match text {
            Ok(text) => drop(self.units.insert(unit, text)),
            Err(problem) => drop(self.unreadable.insert(unit, problem)),
        }
    }

    pub fn leave_script(&mut self, directive: Span, script: Script) {
        self.scripts.insert(directive, script);
    }

    /// Lets the next job try again the units that could not be read, since the user may have mended them.
    pub fn end_job(&mut self) {
        self.unreadable.clear();
    }

    pub fn forget(&mut self, unit: UnitId) {
        self.units.remove(&unit);
    }
}

/// Does `work` on the items of the file that the `#use` at `span` names, and gives the file back with the result.
pub fn with_script<P: Pass, T>(
    pass: &mut P,
    name: &str,
    span: Span,
    work: impl FnOnce(&mut P, &[Item]) -> T,
) -> Result<(Script, T), Problem> {
    let (project, sources, texts) = pass.files();
    let script = match texts.scripts.remove(&span) {
        Some(script) => script,
        None => {
            let (path, items) = project.read_script(name, sources, span)?;
            Script { path, items }
        }
    };
    let using = &mut pass.viewpoint_mut().using;
    if using.contains(&script.path) || using.len() > DEEPEST_USE {
        let message = format!(
            "`{}` needs itself, directly or through other files",
            script.path
        );
        return Err(Problem::new(span, message));
    }
    using.push(script.path.clone());
    let result = work(pass, &script.items);
    pass.viewpoint_mut().using.pop();
    Ok((script, result))
}
