//! The mirror of a workspace in which dune runs, so that dune cannot write in the project.
//!
//! The mirror's files are links to the real ones, except for dune's own. dune may change those, and so does cekr: it
//! leaves out the rewriters that it expands itself, and adds stanzas whose rules answer its questions.

use crate::language::{Disk, FileTree};
use crate::ocaml::project::findlib::Installed;
use crate::ocaml::project::sexp::Sexp;
use crate::ocaml::project::tools::Failure;
use crate::ocaml::project::workspace::Workspace;
use crate::ocaml::project::{freshness, preprocess};
use crate::source::{FileId, Span};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub struct Mirror {
    /// The text of each file that differs from the real one, by its path from the root.
    changed: BTreeMap<PathBuf, Vec<u8>>,
}

/// Notes what must change in a stanza so that dune needs none of the rewriters that cekr has built in.
fn drop_built_in_rewriters(
    sexp: &Sexp,
    workspace: &Workspace<'_>,
    installed: &mut Installed<'_>,
    edits: &mut Vec<(Span, String)>,
) {
    match sexp.head() {
        "inline_tests" => edits.push((sexp.span, String::new())),
        "pps" | "staged_pps" => {
            let mut kept = Vec::new();
            for argument in sexp.arguments() {
                match argument.atom() {
                    Some(name) if preprocess::is_built_in(name) || name == preprocess::BUNDLE => {
                        kept.extend(preprocess::not_built_in(installed, vec![name.to_owned()]));
                    }
                    // The flags of a rewriter that is left out would be refused by the others.
                    Some(flag)
                        if flag.starts_with("-inline-test") || flag.starts_with("-bisect") => {}
                    _ => kept.push(workspace.text_of(argument)),
                }
            }
            let has_rewriter = kept.first().is_some_and(|first| !first.starts_with('-'));
            let text = if has_rewriter {
                format!("({} {})", sexp.head(), kept.join(" "))
            } else {
                "no_preprocessing".to_owned()
            };
            edits.push((sexp.span, text));
        }
        _ => {
            for part in sexp.parts() {
                drop_built_in_rewriters(part, workspace, installed, edits);
            }
        }
    }
}

impl Mirror {
    /// `edits` are changes that the caller wants in the dune files.
    pub fn of(workspace: &Workspace<'_>, mut edits: Vec<(Span, String)>) -> Mirror {
        let mut installed = Installed::new(workspace.disk, &workspace.root);
        for folder in 0..workspace.folders.len() {
            for component in crate::ocaml::project::stanzas::components(workspace, folder) {
                drop_built_in_rewriters(component.stanza, workspace, &mut installed, &mut edits);
            }
        }
        // Later edits are made first, so that the places of the earlier ones stay true.
        edits.sort_by_key(|(span, _)| std::cmp::Reverse(span.start));
        let mut texts = BTreeMap::<FileId, Vec<u8>>::new();
        for (span, mut text) in edits {
            let bytes = texts
                .entry(span.file)
                .or_insert_with(|| workspace.sources.file(span.file).bytes.to_vec());
            // dune's messages must still have the right lines.
            text.extend(
                bytes[span.range()]
                    .iter()
                    .filter(|&&byte| byte == b'\n')
                    .map(|_| '\n'),
            );
            bytes.splice(span.range(), text.into_bytes());
        }
        let located = |(file, bytes)| Some((workspace.path_of(file)?, bytes));
        Mirror {
            changed: texts.into_iter().filter_map(located).collect(),
        }
    }

    /// Adds stanzas to the dune file of a folder, which is given from the root.
    pub fn append(&mut self, disk: &dyn Disk, root: &Path, folder: &Path, stanzas: &str) {
        let path = folder.join("dune");
        let real = || disk.read(&root.join(&path)).unwrap_or_default();
        let text = self.changed.entry(path.clone()).or_insert_with(real);
        text.extend(format!("\n{stanzas}\n").bytes());
    }

    /// Gives a file, which is named from the root, other contents.
    pub fn replace(&mut self, path: &Path, text: Vec<u8>) {
        self.changed.insert(path.to_owned(), text);
    }

    pub fn lay_out(&self, disk: &dyn Disk, root: &Path, mirror: &Path) -> Result<(), Failure> {
        let mut tree = FileTree::default();
        let found = freshness::walk(disk, root);
        for real in found.files.into_iter().chain(found.hidden_folders) {
            let inside = real.strip_prefix(root).unwrap_or(&real).to_owned();
            if self.changed.contains_key(&inside) {
                continue;
            }
            // dune 2 adds to a project's file what it finds missing there.
            let group = if inside.ends_with("dune-project") {
                &mut tree.files
            } else {
                &mut tree.links
            };
            group.push((inside, real));
        }
        disk.lay_out(mirror, &tree, "_build")
            .map_err(Failure::Other)?;
        for (path, text) in &self.changed {
            disk.write(&mirror.join(path), text)
                .map_err(Failure::Other)?;
        }
        Ok(())
    }
}
