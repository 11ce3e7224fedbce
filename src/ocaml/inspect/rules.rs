//! The kinds of transition, written out as rules. `next` is the instruction after this one.

use crate::language::RuleText;
use crate::ocaml::machine::Mode;
use crate::ocaml::program::Op;

pub fn text(mode: &Mode, op: Op) -> Option<RuleText> {
    const RETURN: (&str, [&str; 3], &str) = (
        "return v",
        ["next", "env'[r := v]", "k'"],
        "*k = Continuation(next, env', k')",
    );
    const UNWIND: (&str, [&str; 3], &str) = (
        "raising v",
        ["handler", "env'[r := v]", "k'"],
        "the latest handler has env' and k'",
    );
    #[rustfmt::skip]
    let (control, to, side) = match (mode, op) {
        (Mode::Returning(_), _) => RETURN,
        (Mode::Raising { .. }, _) => UNWIND,
        (Mode::Running | Mode::Resumed, op) => match op {
            Op::Return { .. } => RETURN,
            Op::Call { .. } | Op::CallKnown { .. } => ("r := f args", ["body of f", "{params := args}", "p"], "p = Continuation(next, env, k)"),
            Op::TailCall { .. } | Op::TailCallKnown { .. } | Op::TailApply { .. } => ("f args", ["body of f", "{params := args}", "k"], "a tail call allocates nothing"),
            Op::Make { .. } | Op::Knot { .. } | Op::With { .. } => ("r := C(fields)", ["next", "env[r := p]", "k"], "p = C(fields)"),
            Op::Field { .. } => ("r := v.f", ["next", "env[r := u]", "k"], "*v has u in its field f"),
            Op::SetField { .. } => ("v.f <- u", ["next", "env", "k"], "the store gets a new version of v"),
            Op::Unpack { .. } => ("match v with C(xs)", ["next", "env[xs := fields]", "k"], "*v = C(fields), or else it jumps"),
            Op::IfTrue { .. } | Op::IfLess { .. } | Op::IfLessOrEqual { .. } | Op::IfEqual { .. } | Op::IfSame { .. }
            | Op::MatchConstant { .. } => ("if test goto there", ["there, or next", "env", "k"], ""),
            Op::Jump { .. } => ("goto there", ["there", "env", "k"], ""),
            Op::Loop { .. } => ("for i", ["body, or next", "env[i := i + step]", "k"], ""),
            Op::PushHandler { .. } => ("try", ["next", "env", "k"], "p = Handler(env, k) is now the latest"),
            Op::PopHandler => ("end of try", ["next", "env", "k"], "the handler before is the latest again"),
            Op::Raise { .. } | Op::Mismatch { .. } => ("raise v", ["raising v", "env", "k"], ""),
            Op::Define { .. } => ("let x = v", ["next", "env", "k"], "x is v from now on"),
            Op::Nothing | Op::Defined { .. } => ("skip", ["next", "env", "k"], ""),
            Op::Move { .. } | Op::Load { .. } => ("r := v", ["next", "env[r := v]", "k"], ""),
            Op::Halt { .. } => return None,
            Op::Add { .. } | Op::Subtract { .. } | Op::Multiply { .. } | Op::Divide { .. } | Op::Modulo { .. }
            | Op::Compare { .. } | Op::Primitive { .. } => ("r := op args", ["next", "env[r := op args]", "k"], ""),
        },
        _ => return None,
    };
    let from = [control, "env", "k"];
    Some(RuleText { from, to, side })
}
