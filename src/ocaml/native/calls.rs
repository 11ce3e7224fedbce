//! Machine code for calls, returns and handlers.

use super::cells::are_small;
use super::emitter::{Emitter, FUNCTION, KIND_BITS, R8, RAX, RCX, RDX};
use super::hints::Hint;
use super::tables::{Callable, Entrance};
use crate::engine::Word;
use crate::ocaml::fields::{continuation, handler};
use crate::ocaml::machine::{Application, Argument};
use crate::ocaml::program::{APPLIER_SITE, Function, FunctionId, Pc, Site, SiteId, Slot};
use crate::ocaml::value::{self, Constant, Kind, NONE, SOME};
use dynasmrt::{DynamicLabel as Label, DynasmApi, DynasmLabelApi};
use std::mem::offset_of;

/// The number of the register that holds the continuation.
const CONTINUATION: u8 = 11;

impl Emitter<'_> {
    /// If the chunk starts a function, emits the code that a call of its closure comes to, with the closure in `r8` and
    /// the closure's words at `rsi`.
    pub fn closure_entrance(&mut self) {
        let id = self.program.details[self.chunk.start].function;
        let function = &self.program.functions[id];
        if function.entry != self.chunk.start
            || function.is_top_level
            || !function.labels.is_empty()
        {
            return;
        }
        let callable = Callable {
            address: self.here(),
            arity: function.arity as u64,
        };
        self.entrances.push(Entrance::Closure(id, callable));
        self.open_closure(function);
    }

    fn open_closure(&mut self, function: &Function) {
        self.store(function.closure_slot(), R8);
        for index in 0..function.captures.len() {
            self.read_word(RAX, index);
            self.store(function.closure_slot().plus(1 + index), RAX);
        }
    }

    /// Moves the arguments to the first slots, as if all at once. Changes `rax` and `rcx`.
    fn pass(&mut self, arguments: &[Slot]) {
        // A source of `None` has been put aside in `rcx`, to break a cycle.
        let mut moves: Vec<(Slot, Option<Slot>)> = (0..)
            .map(Slot)
            .zip(arguments.iter().copied())
            .filter(|(to, from)| to != from)
            .map(|(to, from)| (to, Some(from)))
            .collect();
        while let Some(&(first_target, _)) = moves.first() {
            let is_needed = |slot| moves.iter().any(|&(_, from)| from == Some(slot));
            let Some(ready) = moves.iter().position(|&(to, _)| !is_needed(to)) else {
                self.load(RCX, first_target);
                for (_, from) in &mut moves {
                    from.take_if(|from| *from == first_target);
                }
                continue;
            };
            match moves.remove(ready) {
                (to, None) => self.store(to, RCX),
                (to, Some(from)) => {
                    self.load(RAX, from);
                    self.store(to, RAX);
                }
            }
        }
    }

    /// Finds the code of a site's callee, or gives up. Gives its address in `rdx`, and what that code expects.
    fn find_callee(&mut self, site: &Site) {
        let (found, numbered, give_up) = (self.new_label(), self.new_label(), self.give_up());
        let elsewhere = self.aside(move |this| {
            this.test_kind(RAX, FUNCTION);
            // A constant function captures nothing, so any words will do for its own.
            emit!(this; jnz BYTE >older; mov rcx, rax; shr rcx, KIND_BITS; mov rsi, slots; jmp =>numbered; older:);
            this.older_cell(found);
        });
        let (count, done) = (site.arguments.len() as i32, self.new_label());
        let partial = self.aside(move |this| {
            emit!(this
                ; add ecx, Kind::Closure.tag(0).0 as i32
                ; mov edi, count
                ; call extern this.routines.partial
                ; jz =>done
                ; jmp =>give_up
            )
        });
        self.load(RAX, site.callee);
        self.fresh_cell(elsewhere);
        emit!(self
            ; =>found
            ; sub ecx, Kind::Closure.tag(0).0 as i32
            ; =>numbered
            ; cmp rcx, [context + field!(tables.function_count)]
            ; jae =>partial
            ; shl rcx, size_of::<Callable>().ilog2() as i8
            ; add rcx, [context + field!(tables.functions)]
            ; cmp QWORD [BYTE rcx + offset_of!(Callable, arity) as i8], count
            ; jne =>give_up
            ; mov rdx, [BYTE rcx + offset_of!(Callable, address) as i8]
            ; mov r8, rax
            ; =>done
        );
    }

    fn push_continuation(&mut self, id: SiteId, site: &Site) {
        self.check_room();
        self.start_cell(
            Kind::Continuation.tag(id.0),
            continuation::SAVED + site.saved.slots.len(),
        );
        self.set_word(continuation::NEXT, CONTINUATION);
        self.set_words(continuation::SAVED, &site.saved.slots);
        self.pointer_to_cell(CONTINUATION);
        emit!(self; inc QWORD [BYTE context + field!(returns_left) as i8]);
    }

    fn jump_to_function(&mut self, entry: Pc) {
        if self.chunk.contains(&entry) {
            let label = self.label(entry);
            return emit!(self; jmp =>label);
        }
        match self.tables.address(entry) {
            Some(address) => emit!(self; jmp extern address),
            None => emit!(self
                ; mov eax, entry.0 as i32
                ; mov rcx, [context + field!(tables.instructions)]
                ; mov ecx, [rcx + rax * 4]
                ; add rcx, [context + field!(tables.origin)]
                ; jmp rcx
            ),
        }
    }

    /// Enters a function whose labels have been matched to the site's beforehand. Jumps if the callee is another.
    fn enter_labelled(
        &mut self,
        site: &Site,
        returns: Option<SiteId>,
        id: FunctionId,
        other: Label,
    ) {
        let function = &self.program.functions[id];
        let argument = |(index, slot): (usize, &Slot)| Argument {
            label: site
                .labels
                .get(index)
                .copied()
                .unwrap_or(value::Label::POSITIONAL),
            value: Word::int(slot.0.into()),
        };
        let given: Vec<Argument> = site.arguments.iter().enumerate().map(argument).collect();
        let application = Application::new(function, &given, 0);
        let wrapped = (0..function.arity).filter(|&index| application.to_wrap(index).is_some());
        let lengths = wrapped
            .clone()
            .map(|_| 1)
            .chain([continuation::SAVED + site.saved.slots.len()]);
        if !application.is_exact() || !are_small(lengths) {
            return emit!(self; jmp =>other);
        }
        self.load(RAX, site.callee);
        if function.has_closure {
            emit!(self; test al, 3; jnz =>other);
            self.cell();
            emit!(self; cmp ecx, id.closure_tag().0 as i32; jne =>other);
        } else {
            self.load_word(RCX, Constant::Function(id).word());
            emit!(self; cmp rax, rcx; jne =>other; mov rsi, slots);
        }
        emit!(self; mov r8, rax);
        match returns {
            Some(id) => self.push_continuation(id, site),
            None => self.check_room(),
        }
        // A parameter that has no argument keeps its own slot until it is set to `None`.
        let source = |(index, argument): (u16, &Option<Argument>)| {
            Slot(
                argument
                    .and_then(|it| it.value.as_int())
                    .map_or(index, |slot| slot as u16),
            )
        };
        self.pass(
            &(0..)
                .zip(&application.filled)
                .map(source)
                .collect::<Vec<_>>(),
        );
        emit!(self; mov rcx, deadline; sub rcx, fuel);
        for (index, argument) in application.filled.iter().enumerate() {
            let slot = Slot(index as u16);
            if application.to_wrap(index).is_some() {
                self.start_cell(SOME, 1);
                self.set_words(0, &[slot]);
                self.pointer_to_cell(RAX);
                self.store(slot, RAX);
            } else if argument.is_none() {
                self.load_word(RAX, NONE);
                self.store(slot, RAX);
            }
        }
        self.open_closure(function);
        self.jump_to_function(function.entry);
    }

    /// `returns` is the site if the call is not a tail call.
    fn enter(&mut self, site: &Site, returns: Option<SiteId>) {
        if let Some(Hint::Labelled(id)) = self.hint() {
            let other = self.new_label();
            self.enter_labelled(site, returns, id, other);
            emit!(self; =>other);
        }
        let saved = continuation::SAVED + site.saved.slots.len();
        let is_usual = site.labels.is_empty() && !site.arguments.is_empty();
        if !is_usual || (returns.is_some() && !are_small([saved])) {
            return self.interpret();
        }
        if site.known.is_none() {
            self.find_callee(site);
        }
        if let Some(id) = returns {
            self.push_continuation(id, site);
        }
        self.pass(&site.arguments);
        match site.known {
            Some(_) => self.jump_to_function(site.entry),
            None => emit!(self; jmp rdx),
        }
    }

    pub fn tail_call(&mut self, id: SiteId) {
        self.enter(&self.program.sites[id], None);
    }

    /// The code of a call is followed by the code that takes its result, in `r8`, with the continuation's words at `rsi`.
    pub fn call(&mut self, id: SiteId) {
        let site = &self.program.sites[id];
        if id == APPLIER_SITE {
            self.interpret();
        } else {
            self.enter(site, Some(id));
        }
        self.entrances.push(Entrance::Return(id, self.here()));
        self.read_word(CONTINUATION, continuation::NEXT);
        for (index, &slot) in site.saved.slots.iter().enumerate() {
            self.read_word(RAX, continuation::SAVED + index);
            self.store(slot, RAX);
        }
        self.store(site.result, R8);
        let resume = site.resume;
        let leave = self.aside(move |this| this.leave_at(resume));
        emit!(self; dec QWORD [BYTE context + field!(returns_left) as i8]; jz =>leave);
        if resume != self.pc + 1 {
            emit!(self; mov eax, resume.0 as i32; jmp extern self.routines.go_to);
        }
    }

    pub fn return_value(&mut self, value: Slot) {
        let (give_up, operand) = (self.give_up(), self.give_up_operand());
        emit!(self; mov rax, continuation);
        self.cell();
        self.load(R8, value);
        // The table gives the instruction up for a site that has no code.
        emit!(self
            ; sub ecx, Kind::Continuation.tag(0).0 as i32
            ; cmp rcx, [context + field!(tables.return_count)]
            ; jae =>give_up
            ; mov eax, operand
            ; mov rdx, [context + field!(tables.returns)]
            ; jmp QWORD [rdx + rcx * 8]
        );
    }

    pub fn push_handler(&mut self, id: SiteId) {
        let saved = &self.program.sites[id].saved.slots;
        if !are_small([handler::SAVED + saved.len()]) {
            return self.interpret();
        }
        self.check_room();
        self.start_cell(Kind::Handler.tag(id.0), handler::SAVED + saved.len());
        emit!(self
            ; mov rdx, [context + field!(handler)]
            ; mov rax, [context + field!(returns_left)]
            ; add rax, [context + field!(depth_offset)]
            ; lea rax, [rax + rax + 1]
        );
        self.set_word(handler::CONTINUATION, CONTINUATION);
        self.set_word(handler::OUTER, RDX);
        self.set_word(handler::DEPTH, RAX);
        self.set_words(handler::SAVED, saved);
        self.pointer_to_cell(RAX);
        emit!(self; mov [context + field!(handler)], rax);
    }

    pub fn pop_handler(&mut self) {
        emit!(self; mov rax, [context + field!(handler)]);
        self.cell();
        self.read_word(RAX, handler::OUTER);
        emit!(self; mov [context + field!(handler)], rax);
    }
}
