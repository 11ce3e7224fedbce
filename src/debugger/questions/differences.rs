//! The smallest part in which an actual value differs from the one that was expected.

use super::inputs::WHOLE;
use crate::debugger::interface::{Result, Value};
use crate::debugger::travel::Run;
use crate::debugger::values::printer;
use crate::engine::Word;
use crate::language::{Child, Debuggable, Shape};

/// Two values are compared this far, in parts and in depth.
pub const COMPARED_PARTS: usize = 20_000;
const DEEPEST: usize = 30;

/// A part of the actual value.
pub struct DifferingPart {
    /// Code for the part, which calls the actual value [`WHOLE`].
    pub code: String,
    pub value: Value,
}

fn word_of(child: &Child) -> Option<Word> {
    match *child {
        Child::Plain(word) | Child::Named(_, word) | Child::Labelled(_, word) => Some(word),
        Child::Pair(..) | Child::Cycle => None,
    }
}

/// `None` if the two differ at the very top. Both are read as they are at this moment.
pub fn differing_part<L: Debuggable>(
    run: &mut Run<'_, L>,
    mut words: [Word; 2],
) -> Result<Option<DifferingPart>> {
    let state = run.state().clone();
    let mut found: Option<DifferingPart> = None;
    for _ in 0..DEEPEST {
        let [expected, actual] =
            words.map(|word| printer::shape(run, &state, word, 0..COMPARED_PARTS));
        let (
            Some(Shape::Group {
                style,
                parts: wanted,
                ..
            }),
            Some(Shape::Group {
                style: own,
                parts: got,
                ..
            }),
        ) = (expected?, actual?)
        else {
            break;
        };
        let mut differing = None;
        for (index, child) in got.iter().enumerate().filter(|_| style == own) {
            let Some(word) = word_of(child) else { break };
            let mut shown = |word| {
                printer::print(run, &state, word, COMPARED_PARTS, Default::default())
                    .map(|it| it.value)
            };
            let (other, value) = (wanted.get(index).and_then(word_of), shown(word)?);
            if other.map(shown).transpose()?.as_ref() != Some(&value) {
                differing = Some((index, other, word, value));
                break;
            }
        }
        let Some((index, other, word, value)) = differing else {
            break;
        };
        let whole = found.as_ref().map_or(WHOLE, |outer| &outer.code);
        let Some(code) = run.inspect(|machine, cells| {
            machine.code_for_part(&state, words[1], whole, index, cells)
        })?
        else {
            break;
        };
        found = Some(DifferingPart { code, value });
        let Some(other) = other else { break };
        words = [other, word];
    }
    Ok(found)
}
