//! The choices of `(select …)`. When dune 2 prints rules it takes every library to be installed, and so prints the
//! wrong choice. It builds the right one, so the mirror is given that choice alone before the rules are asked for.

use crate::ocaml::project::sexp::{Sexp, atoms};
use crate::ocaml::project::stanzas;
use crate::ocaml::project::workspace::Workspace;
use crate::source::{Span, file_name, to_text};
use std::path::Path;

pub struct Select<'w> {
    entry: &'w Sexp,
    /// The file that the choice is copied to, from the root.
    pub target: String,
}

pub fn all<'w>(workspace: &'w Workspace<'_>) -> Vec<Select<'w>> {
    let mut all = Vec::new();
    for (index, folder) in workspace.folders.iter().enumerate() {
        for component in stanzas::components(workspace, index) {
            let entries = component.stanza.values("libraries").iter();
            for entry in entries.filter(|entry| entry.head() == "select") {
                let name = entry.arguments().first().and_then(Sexp::atom);
                let target = workspace
                    .inside(&folder.path)
                    .join(name.unwrap_or_default());
                let target = target.to_string_lossy().into_owned();
                all.push(Select { entry, target });
            }
        }
    }
    all
}

impl Select<'_> {
    /// The text that takes the entry's place, now that dune has built its target in the folder `build`.
    pub fn settled(&self, workspace: &Workspace<'_>, build: &Path) -> Option<(Span, String)> {
        // The copy starts with a line directive that names the chosen file.
        let copy = workspace.disk.read(&build.join(&self.target)).ok()?;
        let copy = to_text(&copy);
        let chosen = file_name(copy.split('"').nth(1)?);
        let choices = self.entry.arguments().iter().skip(2);
        let mut choices = choices.map(|choice| atoms(choice.parts()));
        let mut words =
            choices.find(|words| words.last().map(|it| file_name(it)) == Some(chosen))?;
        words.retain(|word| !word.starts_with('!'));
        let text = format!(
            "(select {} from ({}))",
            file_name(&self.target),
            words.join(" ")
        );
        Some((self.entry.span, text))
    }
}
