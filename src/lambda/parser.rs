//! Parses the calculus, and resolves its names into a [`Program`].

use super::lexer::{self, Kind};
use super::syntax::{Binding, Expr, ExprId, Form, Operator, Program};
use crate::language::VariableId;
use crate::source::{self, File, FileId, Problem, Span, expect, finish, nested, token, with_stack};
use nom::Parser;
use nom::combinator::opt;
use nom::sequence::{delimited, preceded};
use std::collections::BTreeSet;
use std::rc::Rc;

type Tokens<'a> = source::Tokens<'a, Kind>;
type Parsed<'a, T> = source::Parsed<'a, Kind, T>;

/// An expression whose names are still text.
pub struct Tree(Box<Node>, Span);

enum Node {
    Var(Rc<str>),
    Int(i64),
    Lam(Rc<str>, Tree),
    Let(Rc<str>, Tree, Tree),
    Case(Tree, [(Rc<str>, Tree); 2]),
    Unary(fn(ExprId) -> Form, Tree),
    Binary(fn(ExprId, ExprId) -> Form, Tree, Tree),
    Op(Operator, Tree, Tree),
}

/// What can be typed or loaded: an expression or, at the prompt, `Let x = e` with no `in`.
pub struct Phrase {
    pub defines: Option<Rc<str>>,
    pub body: Option<Tree>,
}

pub fn parse(file: &File, id: FileId) -> Result<Phrase, Problem> {
    let tokens = lexer::tokens(file, id)?;
    let start = Tokens::new(&tokens);
    if start.is_done() {
        return Ok(Phrase {
            defines: None,
            body: None,
        });
    }
    let typed = file.origin == source::Origin::Typed;
    let definition = (
        delimited(token("Let"), name, expect("=")),
        expression,
        opt(token(";;")),
    )
        .parse(start);
    match definition {
        Ok((rest, (name, body, _))) if typed && rest.is_done() => Ok(Phrase {
            defines: Some(name),
            body: Some(body),
        }),
        _ => finish(
            start,
            (expression, opt(token(";;"))).parse(start),
            "an operator or the end of the text",
        )
        .map(|(body, _)| Phrase {
            defines: None,
            body: Some(body),
        }),
    }
}

fn name(input: Tokens<'_>) -> Parsed<'_, Rc<str>> {
    match input.peek(0) {
        Kind::Name(name) => Ok((input.skip(1), name.clone())),
        _ => Err(input.expected("a name")),
    }
}

fn tree<'a>(start: Tokens<'a>, rest: Tokens<'a>, node: Node) -> Parsed<'a, Tree> {
    Ok((rest, Tree(Box::new(node), rest.since(start))))
}

fn expression(input: Tokens<'_>) -> Parsed<'_, Tree> {
    operators(input, 0)
}

fn operators(start: Tokens<'_>, least: u8) -> Parsed<'_, Tree> {
    nested(start, |input| {
        let (mut input, mut left) = operand(input)?;
        while let Some(&(operator, _)) = Operator::ALL
            .iter()
            .find(|(_, symbol)| *symbol == input.word())
        {
            let level = match operator {
                Operator::Less | Operator::Equal => 0,
                Operator::Add | Operator::Subtract => 1,
                Operator::Multiply | Operator::Divide => 2,
            };
            if level < least {
                break;
            }
            let (rest, right) = operators(input.skip(1).deeper()?, level + 1)?;
            (input, left) = tree(start, rest, Node::Op(operator, left, right))?;
        }
        Ok((input, left))
    })
}

fn operand(start: Tokens<'_>) -> Parsed<'_, Tree> {
    let input = start.skip(1);
    let branch = |side| (delimited(expect(side), name, expect("=>")), expression);
    let (rest, node) = match start.word() {
        "\\" => (name, preceded(expect("."), expression))
            .map(|(name, body)| Node::Lam(name, body))
            .parse(input)?,
        "Let" => (
            name,
            preceded(expect("="), expression),
            preceded(expect("in"), expression),
        )
            .map(|(name, value, body)| Node::Let(name, value, body))
            .parse(input)?,
        "Case" => (
            expression,
            preceded(expect("of"), branch("Left")),
            preceded(expect("||"), branch("Right")),
        )
            .map(|(subject, left, right)| Node::Case(subject, [left, right]))
            .parse(input)?,
        side @ ("Left" | "Right") => {
            let (rest, inner) = nested(input, operand)?;
            (
                rest,
                Node::Unary(
                    if side == "Left" {
                        Form::Left
                    } else {
                        Form::Right
                    },
                    inner,
                ),
            )
        }
        _ => return postfix(start),
    };
    tree(start, rest, node)
}

fn postfix(start: Tokens<'_>) -> Parsed<'_, Tree> {
    let (mut input, mut left) = match start.peek(0) {
        Kind::Name(name) => tree(start, start.skip(1), Node::Var(name.clone()))?,
        Kind::Int(Some(value)) => tree(start, start.skip(1), Node::Int(*value))?,
        Kind::Int(None) => {
            return Err(Tokens::fail(Problem::new(
                start.span(),
                "this integer does not fit 63 bits",
            )));
        }
        Kind::Fixed("(") => parenthesized(start)?,
        _ => return Err(start.expected("an expression")),
    };
    loop {
        let (rest, node) = match (input.word(), input.peek(1)) {
            ("(", _) => parenthesized(input)
                .map(|(rest, argument)| (rest, Node::Binary(Form::App, left, argument)))?,
            (".", Kind::Int(Some(0))) => (input.skip(2), Node::Unary(Form::Zro, left)),
            (".", Kind::Int(Some(1))) => (input.skip(2), Node::Unary(Form::Fst, left)),
            (".", _) => return Err(input.skip(1).expected("`0` or `1`")),
            _ => return Ok((input, left)),
        };
        (input, left) = tree(start, rest.deeper()?, node)?;
    }
}

fn parenthesized(start: Tokens<'_>) -> Parsed<'_, Tree> {
    let inside = (expression, opt(preceded(token(","), expression)));
    match delimited(token("("), inside, expect(")")).parse(start)? {
        (rest, (first, Some(second))) => tree(start, rest, Node::Binary(Form::Prod, first, second)),
        (rest, (only, None)) => Ok((rest, only)),
    }
}

/// Adds a tree to a program.
pub struct Resolver<'a> {
    pub program: &'a mut Program,
    /// The names used so far in the function being resolved.
    pub used: BTreeSet<u32>,
}

#[derive(Clone, Copy, Default)]
pub struct Setting {
    pub scope: Option<VariableId>,
    pub function: Option<ExprId>,
    pub parent: Option<ExprId>,
    /// What a `\` here would be called.
    pub name: Option<VariableId>,
}

impl Resolver<'_> {
    pub fn resolve(
        &mut self,
        Tree(node, span): &Tree,
        setting: Setting,
    ) -> Result<ExprId, Problem> {
        let id = ExprId(self.program.exprs.len() as u32);
        let Setting {
            scope,
            function,
            parent,
            name,
        } = setting;
        self.program.exprs.push(Expr {
            form: Form::Int(0),
            span: *span,
            scope,
            function,
            parent,
            name,
        });
        let form = with_stack(|| self.form(node, *span, id, setting))?;
        self.program.exprs[id.0 as usize].form = form;
        Ok(id)
    }

    fn binding(
        &mut self,
        name: VariableId,
        body: &Tree,
        setting: Setting,
    ) -> Result<Binding, Problem> {
        let body = self.resolve(
            body,
            Setting {
                scope: Some(name),
                ..setting
            },
        )?;
        self.used.remove(&name.0);
        Ok(Binding { name, body })
    }

    fn form(
        &mut self,
        node: &Node,
        span: Span,
        id: ExprId,
        outer: Setting,
    ) -> Result<Form, Problem> {
        let inner = Setting {
            parent: Some(id),
            name: None,
            ..outer
        };
        Ok(match node {
            Node::Var(name) => {
                let visible = || self.program.visible(outer.scope);
                let Some(found) = visible().find(|&each| self.program.name(each) == &**name) else {
                    return Err(Problem::unbound(
                        span,
                        "name",
                        name,
                        visible().map(|each| self.program.name(each)),
                    ));
                };
                self.used.insert(found.0);
                Form::Var(found)
            }
            Node::Int(value) => Form::Int(*value),
            Node::Lam(name, body) => {
                let (name, used_outside) = (
                    self.program.bind(name.clone(), outer.scope),
                    std::mem::take(&mut self.used),
                );
                let binding = self.binding(
                    name,
                    body,
                    Setting {
                        function: Some(id),
                        name: outer.name,
                        ..inner
                    },
                )?;
                let free = self.used.iter().map(|&each| VariableId(each)).collect();
                self.used.extend(used_outside);
                Form::Lam(binding, free)
            }
            Node::Let(name, value, body) => {
                let name = self.program.bind(name.clone(), outer.scope);
                Form::Let(
                    self.resolve(
                        value,
                        Setting {
                            name: Some(name),
                            ..inner
                        },
                    )?,
                    self.binding(name, body, inner)?,
                )
            }
            Node::Case(subject, [left, right]) => {
                let subject = self.resolve(subject, inner)?;
                let mut branch = |(name, body): &(Rc<str>, Tree)| {
                    let name = self.program.bind(name.clone(), outer.scope);
                    self.binding(name, body, inner)
                };
                Form::Case(subject, [branch(left)?, branch(right)?])
            }
            Node::Unary(form, operand) => form(self.resolve(operand, inner)?),
            // In `Let f = fix(\f. \n. …)`, the argument is what people mean by `f`.
            Node::Binary(form, left, right) => form(
                self.resolve(left, inner)?,
                self.resolve(
                    right,
                    Setting {
                        name: outer.name,
                        ..inner
                    },
                )?,
            ),
            Node::Op(operator, left, right) => Form::Op(
                *operator,
                self.resolve(left, inner)?,
                self.resolve(right, inner)?,
            ),
        })
    }
}
