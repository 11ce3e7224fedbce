//! States and cells of the calculus as text, in the notation of its table of rules.

use super::cells::{Env, Kont, Value};
use super::machine::{Control, Lambda, State};
use super::syntax::{Binding, ExprId, Form, Operator};
use crate::engine::{Cell, Snapshot, Word};
use crate::language::{CellText, Registers};

fn word(word: Word) -> String {
    if word.as_constant().is_some() {
        "Done".to_owned()
    } else {
        format!("{word:?}")
    }
}

impl Lambda {
    /// An expression's source, on one line and cut short.
    fn source(&self, expr: ExprId) -> String {
        const LONGEST: usize = 48;
        let span = self.program.expr(expr).span;
        let range = span.range();
        let text = self
            .sources
            .file(span.file)
            .show(range.start..range.end.min(range.start + LONGEST * 8));
        let text = text
            .replace("^M", "")
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        text.char_indices()
            .nth(LONGEST)
            .map_or(text.clone(), |(cut, _)| format!("{}…", &text[..cut]))
    }

    fn bindings(&self, env: &Env) -> Vec<(String, String)> {
        env.bindings
            .iter()
            .map(|&(name, value)| (self.program.name(name).to_owned(), word(value)))
            .collect()
    }

    fn env_text(&self, env: &Env) -> String {
        let bindings: Vec<_> = self
            .bindings(env)
            .into_iter()
            .map(|(name, value)| format!("{name} = {value}"))
            .collect();
        format!("{{{}}}", bindings.join(", "))
    }

    fn binding_text(&self, binding: &Binding) -> String {
        format!(
            "{}, {}",
            self.program.name(binding.name),
            self.source(binding.body)
        )
    }

    /// The rule's name, and the cell's fields before `k`.
    fn kont_parts(&self, kont: &Kont) -> (&'static str, Vec<String>) {
        let env = |env| self.env_text(env);
        match kont {
            Kont::Done => ("Done", vec![]),
            Kont::Lookup(_) => ("KLookup", vec![]),
            Kont::Let(x, scope, _) => (
                "KLet",
                vec![
                    self.program.name(x.name).into(),
                    env(scope),
                    self.source(x.body),
                ],
            ),
            Kont::App0(scope, argument, _) => ("KApp0", vec![env(scope), self.source(*argument)]),
            Kont::App1(scope, x, _) => ("KApp1", vec![env(scope), self.binding_text(x)]),
            Kont::Prod0(scope, second, _) => ("KProd0", vec![env(scope), self.source(*second)]),
            Kont::Prod1(first, _) => ("KProd1", vec![word(*first)]),
            Kont::Zro(_) => ("KZro", vec![]),
            Kont::Fst(_) => ("KFst", vec![]),
            Kont::Left(_) => ("KLeft", vec![]),
            Kont::Right(_) => ("KRight", vec![]),
            Kont::Case(scope, ..) => ("KCase", vec![env(scope), "branches".into()]),
            Kont::Op0(op, scope, right, _) => (
                "KOp0",
                vec![op.symbol().into(), env(scope), self.source(*right)],
            ),
            Kont::Op1(op, left, _) => ("KOp1", vec![op.symbol().into(), word(*left)]),
            Kont::Change(..) => ("KWhatif", vec![]),
        }
    }

    fn kont_text(&self, kont: &Kont) -> String {
        let (name, mut fields) = self.kont_parts(kont);
        fields.extend(kont.next().map(word));
        if fields.is_empty() {
            name.to_owned()
        } else {
            format!("{name}({})", fields.join(", "))
        }
    }

    pub(super) fn describe_cell(&self, cell: Cell<'_>) -> CellText {
        let text = match Value::decode(cell) {
            Some(Value::Clos(env, x)) => {
                format!("Clos({}, {})", self.env_text(&env), self.binding_text(&x))
            }
            Some(Value::Prod(first, second)) => format!("VProd({}, {})", word(first), word(second)),
            Some(Value::Left(inner)) => format!("VLeft({})", word(inner)),
            Some(Value::Right(inner)) => format!("VRight({})", word(inner)),
            None => {
                let (kont, _) = Kont::decode(cell);
                return CellText {
                    text: self.kont_text(&kont),
                    next_continuation: kont.next().and_then(Word::as_pointer),
                };
            }
        };
        CellText {
            text,
            next_continuation: None,
        }
    }

    pub(super) fn describe_state(&self, snapshot: &Snapshot<State>) -> Registers {
        let mut registers = match &snapshot.state.control {
            Control::Eval(expr, env, k) => self.describe_eval(*expr, env, *k),
            Control::Apply(kont, value) => self.describe_apply(kont, *value),
            Control::Stuck(_, value) => Registers {
                rule: "Stuck".into(),
                control: format!("Stuck({})", word(*value)),
                ..Registers::default()
            },
        };
        let is_phrase = self.script.phrase_after(snapshot.tock).is_some();
        if is_phrase || self.script.change_after(snapshot.tock).is_some() {
            registers.rule = if is_phrase { "Phrase" } else { "Whatif" }.into();
            registers.looks_up.clear();
            registers.allocates = (!is_phrase).then(|| "KWhatif".into());
        }
        registers.rule_text = super::rules::text(&registers.rule);
        registers
    }

    fn describe_eval(&self, expr: ExprId, env: &Env, k: Word) -> Registers {
        let (rule, looks_up_k, allocates) = match self.program.expr(expr).form {
            Form::Var(_) => ("Var", true, None),
            Form::Int(_) => ("Int", true, None),
            Form::Lam(..) => ("Lam", true, Some("Clos")),
            Form::Let(..) => ("Let", false, Some("KLet")),
            Form::App(..) => ("App", false, Some("KApp0")),
            Form::Prod(..) => ("Prod", false, Some("KProd0")),
            Form::Zro(_) => ("Zro", false, Some("KZro")),
            Form::Fst(_) => ("Fst", false, Some("KFst")),
            Form::Left(_) => ("Left", false, Some("KLeft")),
            Form::Right(_) => ("Right", false, Some("KRight")),
            Form::Case(..) => ("Case", false, Some("KCase")),
            Form::Op(..) => ("Op", false, Some("KOp0")),
        };
        Registers {
            rule: rule.into(),
            control: format!("Eval({})", self.source(expr)),
            environment: self.bindings(env),
            continuation: word(k),
            looks_up: k.as_pointer().filter(|_| looks_up_k).into_iter().collect(),
            allocates: allocates.map(String::from),
            next_continuation: k.as_pointer(),
            rule_text: None,
        }
    }

    fn describe_apply(&self, kont: &Kont, value: Word) -> Registers {
        let (env, looks_up, allocates) = match kont {
            Kont::Done | Kont::Change(..) => (None, None, None),
            Kont::Lookup(k) => (None, Some(*k), None),
            Kont::Let(_, env, _) | Kont::App1(env, ..) => (Some(env), None, None),
            Kont::App0(env, ..) => (Some(env), Some(value), Some("KApp1")),
            Kont::Prod0(env, ..) => (Some(env), None, Some("KProd1")),
            Kont::Prod1(_, k) => (None, Some(*k), Some("VProd")),
            Kont::Zro(_) | Kont::Fst(_) => (None, Some(value), None),
            Kont::Left(k) => (None, Some(*k), Some("VLeft")),
            Kont::Right(k) => (None, Some(*k), Some("VRight")),
            Kont::Case(env, ..) => (Some(env), Some(value), None),
            Kont::Op0(_, env, ..) => (Some(env), None, Some("KOp1")),
            Kont::Op1(Operator::Less | Operator::Equal, _, k) => {
                (None, Some(*k), Some("VLeft or VRight"))
            }
            Kont::Op1(.., k) => (None, Some(*k), None),
        };
        let rule = self.kont_parts(kont).0;
        Registers {
            rule: rule.into(),
            control: format!("Apply({rule}, {})", word(value)),
            environment: env.map_or(Vec::new(), |env| self.bindings(env)),
            continuation: self.kont_text(kont),
            looks_up: looks_up.and_then(Word::as_pointer).into_iter().collect(),
            allocates: allocates.map(String::from),
            next_continuation: kont.next().and_then(Word::as_pointer),
            rule_text: None,
        }
    }
}
