//! Types as the debugger shows them.

use super::{Ocaml, frames};
use crate::language::{Checked, Defined, Doubts, Point, SharedHost, Types};
use crate::ocaml::compiler::{Compiler, Phrase};
use crate::ocaml::inference::UNKNOWN_TEXT;
use crate::source::Diagnostic;

/// More warnings than this would push the first off the screen.
const MOST_WARNINGS: usize = 5;

pub fn warn(host: &SharedHost, doubts: &Doubts) {
    let errors = doubts
        .errors
        .iter()
        .map(|error| format!("type error: {}", error.untitled()));
    let mut all = errors.chain(doubts.guesses.iter().map(Diagnostic::untitled));
    for warning in all.by_ref().take(MOST_WARNINGS) {
        host.borrow_mut().warn(warning);
    }
    let others = all.count();
    if others > 0 {
        host.borrow_mut().warn(format!(
            "and {others} more about types, which `cekr check` lists"
        ));
    }
}

/// What a phrase that has run to its end has defined.
pub fn defined(compiler: &mut Compiler, phrase: Phrase) -> Vec<Defined> {
    let mut types = rustc_hash::FxHashMap::default();
    let mut others = Vec::new();
    for announcement in compiler.announcements(&phrase.inferred) {
        match announcement.value {
            Some((name, ty)) => drop(types.insert(name, ty)),
            None => others.push(Defined::Other(announcement.text)),
        }
    }
    // A value that a later one of the same phrase hides has no type on record.
    let mut values = Vec::new();
    for (name, location) in phrase.values.into_iter().rev() {
        let ty = types
            .remove(&name)
            .unwrap_or_else(|| UNKNOWN_TEXT.to_owned());
        let name = name.as_deref().unwrap_or("-").to_owned();
        values.push(
            match location.and_then(|location| frames::word_of(&compiler.program, &location.place))
            {
                Some(word) => Defined::Value {
                    name,
                    ty: Some(ty),
                    word,
                },
                None => Defined::Other(format!("val {name} : {ty}")),
            },
        );
    }
    others.extend(values.into_iter().rev());
    others
}

impl Types for Ocaml {
    fn checked(&mut self) -> Option<Checked> {
        let (defined, doubts) = &self.main;
        let announcements = self.compiler.announcements(defined).into_iter();
        Some(Checked {
            signature: announcements.map(|each| each.text).collect(),
            doubts: doubts.clone(),
        })
    }

    fn variable_types(
        &mut self,
        point: Option<Point>,
        progress: u32,
        names: &[&str],
    ) -> Option<Vec<String>> {
        Some(self.compiler.variable_types(point, progress, names))
    }
}
