//! Expressions that are shown after every move.

use super::evaluate::{PATIENCE, compile_here, evaluate};
use super::{PageSize, Selection};
use crate::debugger::interface::{DisplayRow, Result, Value, is_interrupt, not_found};
use crate::debugger::travel::Run;
use crate::language::{Expressions, Purpose};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Recordings store this.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Displays {
    by_number: BTreeMap<u32, String>,
}

fn value<L: Expressions>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    text: &str,
    size: PageSize,
) -> Result<Value> {
    let (query, frame) = compile_here(run, selection, text, Purpose::Value)?;
    evaluate(run, &query, frame, PATIENCE)?
        .value()?
        .show(run, size)
}

impl Displays {
    pub fn add<L: Expressions>(&mut self, text: String) -> Result {
        // A name may be out of scope here and still worth showing elsewhere, but bad syntax never is.
        L::is_definition(&text)?;
        let last = self.by_number.last_key_value().map_or(0, |(&last, _)| last);
        self.by_number.insert(last.saturating_add(1), text);
        Ok(())
    }

    /// Removes one, or all.
    pub fn remove(&mut self, number: Option<u32>) -> Result {
        let Some(number) = number else {
            self.by_number.clear();
            return Ok(());
        };
        match self.by_number.remove(&number) {
            Some(_) => Ok(()),
            None => Err(not_found(format!("there is no display {number}"))),
        }
    }

    pub fn rows<L: Expressions>(
        &self,
        run: &mut Run<'_, L>,
        selection: &Selection,
        size: PageSize,
    ) -> Vec<DisplayRow> {
        let row = |(&number, text): (&u32, &String)| {
            let (value, error) = match value(run, selection, text, size) {
                Ok(value) => (Some(value), None),
                Err(error) if is_interrupt(&error) => (None, Some("not worked out yet".to_owned())),
                Err(error) => (None, Some(error.message)),
            };
            DisplayRow {
                number,
                expression: text.clone(),
                value,
                error,
            }
        };
        let rows = self.by_number.iter().map(row).collect();
        run.engine_mut().drop_branch();
        rows
    }
}
