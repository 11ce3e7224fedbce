//! Moves the places of a generated file's tokens to the user's own file, where line directives say that they came from
//! it. ocamllex, ocamlyacc and Menhir all keep an action's columns.

use crate::ocaml::syntax::{LineDirective, Token};
use crate::source::{FileId, Sources, Span};

/// `original` gives the file that a directive names, if it is one of the user's.
pub fn by_directives(
    tokens: &mut [Token],
    generated: FileId,
    directives: &[LineDirective],
    original: impl Fn(&str) -> Option<FileId>,
    sources: &Sources,
) {
    if directives.is_empty() {
        return;
    }
    let file = sources.file(generated);
    for token in tokens {
        let own_line = file.line_of(token.span.start);
        let Some((directive, line)) = LineDirective::at(directives, own_line) else {
            continue;
        };
        let Some(id) = original(&directive.file)
            .filter(|&id| (1..=sources.file(id).line_count()).contains(&line))
        else {
            continue;
        };
        let target = sources.file(id);
        let range = target.line_range(line);
        let column = token.span.start as usize - file.line_range(own_line).start;
        let start = (range.start + column).min(range.end);
        let end = (start + token.span.range().len()).min(target.bytes.len());
        token.span = Span {
            file: id,
            start: start as u32,
            end: end as u32,
        };
    }
}
