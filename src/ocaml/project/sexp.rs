//! The S-expressions that dune's files are written in.

use crate::source::{File, FileId, Problem, Span, to_text};

/// Far deeper than any dune file, and shallow enough for plain recursion.
const DEEPEST: usize = 200;

#[derive(Clone, Debug)]
pub struct Sexp {
    pub kind: SexpKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum SexpKind {
    Atom(String),
    List(Vec<Sexp>),
}

impl Sexp {
    pub fn atom(&self) -> Option<&str> {
        if let SexpKind::Atom(text) = &self.kind {
            Some(text)
        } else {
            None
        }
    }

    /// The elements of a list. An atom has none.
    pub fn parts(&self) -> &[Sexp] {
        if let SexpKind::List(parts) = &self.kind {
            parts
        } else {
            &[]
        }
    }

    /// The atom that a list starts with, or nothing.
    pub fn head(&self) -> &str {
        self.parts()
            .first()
            .and_then(Sexp::atom)
            .unwrap_or_default()
    }

    /// What follows the head.
    pub fn arguments(&self) -> &[Sexp] {
        self.parts().get(1..).unwrap_or_default()
    }

    pub fn field(&self, name: &str) -> Option<&Sexp> {
        self.arguments().iter().find(|each| each.head() == name)
    }

    /// What follows the name of a field, or nothing if there is no such field.
    pub fn values(&self, name: &str) -> &[Sexp] {
        self.field(name).map_or(&[], Sexp::arguments)
    }

    /// The atom that a field has first.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.values(name).first()?.atom()
    }
}

/// The atoms in some S-expressions, however deep.
pub fn atoms(all: &[Sexp]) -> Vec<&str> {
    all.iter()
        .flat_map(|each| {
            each.atom()
                .map_or_else(|| atoms(each.parts()), |atom| vec![atom])
        })
        .collect()
}

struct Scanner<'a> {
    bytes: &'a [u8],
    at: usize,
    file: FileId,
}

impl Scanner<'_> {
    fn since(&self, start: usize) -> Span {
        Span {
            file: self.file,
            start: start as u32,
            end: self.at as u32,
        }
    }

    fn problem(&self, start: usize, message: &str) -> Problem {
        Problem::new(
            Span {
                end: start as u32 + 1,
                ..self.since(start)
            },
            format!("syntax error: {message}"),
        )
    }

    fn skip_while(&mut self, test: impl Fn(u8) -> bool) -> &[u8] {
        let start = self.at;
        self.at += self.bytes[start..]
            .iter()
            .take_while(|&&byte| test(byte))
            .count();
        &self.bytes[start..self.at]
    }

    /// The expressions up to a `)` or the end.
    fn sequence(&mut self, depth: usize) -> Result<Vec<Sexp>, Problem> {
        let mut all = Vec::new();
        loop {
            self.skip_while(|byte| byte.is_ascii_whitespace());
            let start = self.at;
            let kind = match self.bytes[start..] {
                [] | [b')', ..] => return Ok(all),
                [b';', ..] => {
                    self.skip_while(|byte| byte != b'\n');
                    continue;
                }
                [b'(', ..] if depth == DEEPEST => {
                    return Err(self.problem(start, "this is nested too deeply"));
                }
                [b'(', ..] => {
                    self.at += 1;
                    let parts = self.sequence(depth + 1)?;
                    if self.at == self.bytes.len() {
                        return Err(self.problem(start, "this `(` is never closed"));
                    }
                    self.at += 1;
                    SexpKind::List(parts)
                }
                // A block string runs to the end of its line.
                [b'"', b'\\', b'|' | b'>', ..] => SexpKind::Atom(
                    to_text(&self.skip_while(|byte| byte != b'\n')[3..])
                        .trim()
                        .to_owned(),
                ),
                [b'"', ..] => SexpKind::Atom(self.string()?),
                _ => SexpKind::Atom(
                    to_text(self.skip_while(|byte| {
                        !byte.is_ascii_whitespace() && !b"();\"".contains(&byte)
                    }))
                    .into_owned(),
                ),
            };
            all.push(Sexp {
                kind,
                span: self.since(start),
            });
        }
    }

    fn string(&mut self) -> Result<String, Problem> {
        let start = self.at;
        let mut text = Vec::new();
        self.at += 1;
        loop {
            let (byte, length) = match self.bytes[self.at..] {
                [] | [b'\\'] => return Err(self.problem(start, "this string is never closed")),
                [b'"', ..] => break,
                [b'\\', b'n', ..] => (b'\n', 2),
                [b'\\', b't', ..] => (b'\t', 2),
                [b'\\', b'r', ..] => (b'\r', 2),
                [b'\\', b'b', ..] => (8, 2),
                [b'\\', b'\n', ..] => {
                    self.at += 2;
                    self.skip_while(|byte| byte == b' ' || byte == b'\t');
                    continue;
                }
                [b'\\', a, b, c, ..] if let Ok(code) = to_text(&[a, b, c]).parse() => (code, 4),
                [b'\\', escaped, ..] => (escaped, 2),
                [plain, ..] => (plain, 1),
            };
            text.push(byte);
            self.at += length;
        }
        self.at += 1;
        Ok(to_text(&text).into_owned())
    }
}

pub fn parse(file: &File, id: FileId) -> Result<Vec<Sexp>, Problem> {
    let mut scanner = Scanner {
        bytes: &file.bytes,
        at: 0,
        file: id,
    };
    let all = scanner.sequence(0)?;
    if scanner.at < file.bytes.len() {
        return Err(scanner.problem(scanner.at, "this `)` closes nothing"));
    }
    Ok(all)
}
