//! Gives a preprocessor's output the places of the text that it was made from.
//!
//! A rewriter prints source with no places, in a layout of its own, and with its additions in among the user's code.
//! Definitions are paired off by what they define, and then their tokens by a diff. What has no partner stays in the
//! generated text, where the debugger does not stop.

use crate::ocaml::syntax::ast::{Item, ItemKind, ModuleExpr, ModuleKind, PatternKind};
use crate::ocaml::syntax::{Token, TokenKind, parse_structure};
use crate::source::{FileId, Span, with_stack};
use similar::{Algorithm, DiffOp, capture_diff_slices};
use std::ops::Range;

/// A run of up to this many tokens with no partner is taken for the printer's own spelling of the user's code.
const LONGEST_RESPELLING: usize = 4;

/// Parses tokens, so that each span holds the numbers of its tokens in place of their bytes.
fn by_number(tokens: &[Token]) -> Option<Vec<Item>> {
    let number = |(index, token): (u32, &Token)| Token {
        kind: token.kind.clone(),
        attributes: token.attributes,
        span: Span {
            file: FileId::default(),
            start: index,
            end: index + 1,
        },
    };
    parse_structure(&(0..).zip(tokens).map(number).collect::<Vec<_>>()).ok()
}

/// What a definition defines.
fn key(item: &Item) -> String {
    match &item.kind {
        ItemKind::Let { bindings, .. } => match &*bindings[0].pattern.bare().kind {
            PatternKind::Name(name) => format!("let {name}"),
            PatternKind::Any => "let _".to_owned(),
            _ => "let".to_owned(),
        },
        ItemKind::Types(definition) => format!("type {}", definition.declarations[0].name),
        ItemKind::Module(name, _) => format!("module {name}"),
        ItemKind::Extension(node) => node
            .payload
            .iter()
            .flatten()
            .next()
            .map_or(String::new(), key),
        other => format!("{:?}", std::mem::discriminant(other)),
    }
}

/// The definitions inside a module, if it has any.
fn inside(mut module: &ModuleExpr) -> Option<&[Item]> {
    loop {
        match &*module.kind {
            ModuleKind::Structure(items) => return Some(items),
            ModuleKind::Functor(_, inner) | ModuleKind::Constraint(inner, _) => module = inner,
            _ => return None,
        }
    }
}

/// The pairs of places at which two sequences agree.
fn agreements(
    output: &[String],
    original: &[String],
) -> impl Iterator<Item = (usize, usize)> + use<> {
    capture_diff_slices(Algorithm::Myers, output, original)
        .into_iter()
        .flat_map(|change| match change {
            DiffOp::Equal {
                old_index,
                new_index,
                len,
            } => (old_index..old_index + len).zip(new_index..new_index + len),
            _ => (0..0).zip(0..0),
        })
}

struct Alignment<'a> {
    output: &'a mut [Token],
    original: &'a [Token],
}

impl Alignment<'_> {
    fn items(&mut self, output: &[Item], original: &[Item]) {
        // From the end, since a deriver's additions come before a definition of the user's that has the same name.
        let keys = |items: &[Item]| items.iter().rev().map(key).collect::<Vec<_>>();
        for (made, written) in agreements(&keys(output), &keys(original)) {
            let (made, written) = (
                &output[output.len() - 1 - made],
                &original[original.len() - 1 - written],
            );
            match (&made.kind, &written.kind) {
                (ItemKind::Module(_, a), ItemKind::Module(_, b))
                | (ItemKind::Include(a), ItemKind::Include(b))
                    if let (Some(a), Some(b)) = (inside(a), inside(b)) =>
                {
                    with_stack(|| self.items(a, b));
                }
                _ => self.tokens(made.span.range(), written.span.range()),
            }
        }
    }

    fn tokens(&mut self, output: Range<usize>, original: Range<usize>) {
        // The printer adds and drops parentheses freely, and they would only lead the diff astray.
        let significant = |tokens: &[Token], range: Range<usize>| -> (Vec<usize>, Vec<String>) {
            let is_bracket = |index: &usize| {
                matches!(
                    tokens[*index].kind,
                    TokenKind::Fixed("(" | ")" | "begin" | "end")
                )
            };
            range
                .filter(|index| !is_bracket(index))
                .map(|index| (index, format!("{:?}", tokens[index].kind)))
                .unzip()
        };
        let (made, made_texts) = significant(self.output, output.clone());
        let (written, written_texts) = significant(self.original, original);
        let mut partners: Vec<Option<Span>> = vec![None; output.len()];
        for (a, b) in agreements(&made_texts, &written_texts) {
            partners[made[a] - output.start] = Some(self.original[written[b]].span);
        }
        let mut start = 0;
        for run in partners.clone().chunk_by(|a, b| a.is_none() && b.is_none()) {
            let tokens = &mut self.output[output.start + start..][..run.len()];
            let before = start.checked_sub(1).and_then(|index| partners[index]);
            let after = partners.get(start + run.len()).copied().flatten();
            match run[0] {
                Some(span) => tokens[0].span = span,
                None => borrow_places(tokens, before, after),
            }
            start += run.len();
        }
    }
}

/// Places a run of tokens that have no partner, between two that have.
fn borrow_places(tokens: &mut [Token], before: Option<Span>, after: Option<Span>) {
    let is = |token: &Token, bracket| token.kind == TokenKind::Fixed(bracket);
    let closing = tokens.iter().take_while(|token| is(token, ")")).count();
    let opening = tokens[closing..]
        .iter()
        .rev()
        .take_while(|token| is(token, "("))
        .count();
    let end = tokens.len() - opening;
    let is_respelling = tokens[closing..end]
        .iter()
        .filter(|token| !is(token, "(") && !is(token, ")"))
        .count()
        <= LONGEST_RESPELLING;
    for (index, token) in tokens.iter_mut().enumerate() {
        let neighbour = match index {
            _ if index < closing => before,
            _ if index >= end => after,
            _ => after.or(before).filter(|_| is_respelling),
        };
        token.span = neighbour.unwrap_or(token.span);
    }
}

pub fn with_original(output: &mut [Token], original: &[Token]) {
    let whole = (0..output.len(), 0..original.len());
    let parsed = (by_number(output), by_number(original));
    let mut alignment = Alignment { output, original };
    match parsed {
        (Some(made), Some(written)) => alignment.items(&made, &written),
        // The text of a preprocessor such as cppo need not be OCaml.
        _ => alignment.tokens(whole.0, whole.1),
    }
}
