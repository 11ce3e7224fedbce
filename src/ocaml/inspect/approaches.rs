//! The ways that lead to an instruction, and the tests on them that can turn the run away.

use crate::language::{Approach, CauseKind, Events};
use crate::ocaml::program::{FunctionId, Op, Pc, Program, reads};
use crate::ocaml::provenance::{leading_to, sense};
use crate::ocaml::value::{Constant, Kind};

fn functions_of(program: &Program, points: &[Pc]) -> Vec<FunctionId> {
    let mut ids: Vec<_> = points
        .iter()
        .map(|&pc| program.details[pc].function)
        .collect();
    ids.sort_unstable();
    ids.dedup();
    ids
}

pub fn approaches(program: &Program, targets: &[Pc]) -> Vec<Approach> {
    let mut found = Vec::new();
    for id in functions_of(program, targets) {
        let function = &program.functions[id];
        let own = targets
            .iter()
            .filter(|&&pc| program.details[pc].function == id);
        let ways: Vec<_> = own.map(|&target| leading_to(program, target)).collect();
        let leads = |pc: Pc| {
            let index = (pc - function.entry) as usize;
            ways.iter().any(|way| way.get(index) == Some(&true))
        };
        for point in function
            .pcs()
            .filter(|&pc| leads(pc) && !targets.contains(&pc))
        {
            let mut op = program.code[point].op;
            let is_test = !matches!(op, Op::Jump { .. } | Op::Loop { .. });
            let target = op.target_mut().filter(|_| is_test).copied();
            let away = target
                .and_then(|target| [target, point + 1].into_iter().find(|&next| !leads(next)));
            // A loop's last instruction goes back, and the loop is left for the one after that.
            let ends_loop = away.is_some_and(|away| {
                matches!(program.code[away - 1].op, Op::Jump { target } | Op::Loop { target, .. } if target <= point + 1)
            });
            found.push(Approach {
                point,
                away,
                ends_loop,
            });
        }
    }
    found.sort_by_key(|approach| approach.point);
    found
}

pub fn uses_of_functions(program: &Program, points: &[Pc]) -> Vec<Pc> {
    let ids = functions_of(program, points);
    let uses = |pc: Pc| {
        let (op, own) = (program.code[pc].op, program.details[pc].function);
        let mut does = match op {
            Op::Make { tag, .. } if Kind::of(tag) == Kind::Closure => {
                ids.iter().any(|&id| id.closure_tag() == tag)
            }
            Op::Define { .. } => return false,
            _ => (op.call_site().and_then(|site| program.sites[site].known))
                .is_some_and(|id| ids.contains(&id)),
        };
        reads(program, &program.functions[own], own, op, &mut |slot| {
            let constant =
                Constant::of(program.registers[slot.index()]).filter(|_| !slot.is_in_frame());
            does |= matches!(constant, Some(Constant::Function(id)) if ids.contains(&id));
        });
        does && !ids.contains(&own)
    };
    let shown = Pc::each(Pc(0)..Pc(program.code.len() as u32)).filter(|&pc| {
        program.code[pc].events().intersects(Events::USER) && !program.function_at(pc).in_query
    });
    shown.filter(|&pc| uses(pc)).collect()
}

pub fn outcome_of_test(program: &Program, test: Pc, next: Pc) -> (CauseKind, Pc) {
    if let (Some(&is_opposite), Some(sense)) = (
        program.notes.conditions.get(&test),
        sense(program.code[test].op),
    ) {
        let holds = (next != test + 1) == sense;
        return (CauseKind::Test(holds != is_opposite), test);
    }
    let names_subject = |&pc: &Pc| {
        let mut op = program.code[pc].op;
        let mut operands = program.notes.operands_of(pc).iter();
        op.target_mut().is_some() && operands.any(|source| !program.is_constant(source.slot))
    };
    let earlier = Pc::each(program.function_at(test).entry..test + 1);
    (
        CauseKind::Match,
        earlier.rev().find(names_subject).unwrap_or(test),
    )
}
