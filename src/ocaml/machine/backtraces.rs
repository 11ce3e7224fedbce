//! What `Printexc` builds its backtraces from. Continuations never change, so catching an exception only has to keep the
//! one that it was raised in. `library/printexc.ml` walks it later, if the program asks.

use super::PREEMPTED;
use super::read::{Trap, integer};
use super::registers::Interpreter;
use crate::engine::Word;
use crate::ocaml::fields::{backtrace, continuation, preempted};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{Op, Pc, Site, SiteId};
use crate::ocaml::value::{FALSE, Kind, STRING, TRUE, TUPLE, UNIT};
use crate::source::{Origin, file_name};

/// In place of an instruction, this says that there is no frame, or that a backtrace was given whole.
const NO_INSTRUCTION: Word = Word::int(-1);

impl Interpreter<'_, '_, '_> {
    /// The last backtrace, if the exception that is being raised has been caught before and is raised again. Else `true`.
    pub fn backtrace_to_extend(&self, exception: Word) -> Result<Word, Trap> {
        let program = self.program;
        let last = self.state.backtrace;
        if let Some(cell) = self.reader().cell(last)?
            && cell.words[backtrace::EXCEPTION] == exception
            && let Op::Raise { exception: slot } = program.code[self.state.pc].op
            && slot.is_in_frame()
        {
            let function = program.function_at(self.state.pc);
            let mut code = program.code[function.entry.index()..function.end.index()].iter();
            if cell.words[backtrace::PC] == NO_INSTRUCTION
                || code.any(|each| matches!(each.op, Op::PushHandler { .. }))
            {
                return Ok(last);
            }
        }
        Ok(TRUE)
    }

    /// Keeps the way of an exception to the handler at `site`, which is `frames` calls up. A backtrace is a tuple of the
    /// exception, the instruction that raised it, that one's continuation, the number of frames, and `earlier`.
    pub fn note_backtrace(&mut self, site: &Site, exception: Word, frames: u64, earlier: Word) {
        if self.state.backtrace == FALSE {
            return;
        }
        // The built-in library handles exceptions where OCaml's own raises none, which must not replace the program's.
        if self.program.function_at(site.pc).origin == Origin::Library && site.catches.is_some() {
            return;
        }
        let raised_at = self.state.pc.word();
        let parts = [
            exception,
            raised_at,
            self.state.continuation,
            Word::int(frames as i64),
            earlier,
        ];
        self.state.backtrace = self.heap.allocate(TUPLE, parts);
    }

    /// The instruction at which a continuation waits, and the next continuation. A fiber's frames end at its handler.
    fn waiting_frame(&self, continuation: Word) -> Result<[Word; 2], Trap> {
        Ok(match self.reader().cell(continuation)? {
            Some(cell) if cell.tag == PREEMPTED => {
                [cell.words[preempted::PC], cell.words[continuation::NEXT]]
            }
            Some(cell) if Kind::of(cell.tag) == Kind::Continuation => {
                let site = &self.program.sites[SiteId::of_tag(cell.tag)];
                [site.pc.word(), cell.words[continuation::NEXT]]
            }
            _ => [NO_INSTRUCTION, UNIT],
        })
    }

    /// An instruction's function and file, its first line and column, its last, its length in bytes, and whether it is
    /// a `raise`. The file is empty for code that nobody wrote.
    fn place_of(&mut self, pc: usize) -> Word {
        let program = self.program;
        let pc = pc.min(program.code.len() - 1);
        let span = program.details[pc].own_span;
        let function = program.function_at(Pc(pc as u32));
        let file = program.sources.file(span.file);
        let mut module = file_name(&file.name)
            .split('.')
            .next()
            .unwrap_or_default()
            .to_owned();
        if let Some(first) = module.get_mut(..1) {
            first.make_ascii_uppercase();
        }
        let name = match function.name.as_deref() {
            _ if function.is_top_level => module,
            Some(name)
                if function.origin == Origin::Standard
                    && name.contains('.')
                    && module != "Stdlib" =>
            {
                format!("Stdlib__{name}")
            }
            Some(name) if name.split('.').any(|part| part == module) => name.to_owned(),
            Some(name) => format!("{module}.{name}"),
            None => format!("{module}.(fun)"),
        };
        let path = if function.origin == Origin::Program {
            &file.name
        } else {
            file_name(&file.name)
        };
        let mut parts =
            Vec::from([&name, path].map(|text| self.heap.allocate_bytes(STRING, text.as_bytes())));
        for offset in [span.start, span.end] {
            let line = file.line_of(offset);
            let column = (offset as usize).saturating_sub(file.line_range(line).start);
            parts.extend([Word::int(line.into()), Word::int(column as i64)]);
        }
        parts.push(Word::int(span.range().len() as i64));
        parts.push(if matches!(program.code[pc].op, Op::Raise { .. }) {
            TRUE
        } else {
            FALSE
        });
        self.heap.allocate(TUPLE, parts)
    }

    pub fn backtrace_primitive(
        &mut self,
        primitive: Primitive,
        operand: Word,
    ) -> Result<Word, Trap> {
        match primitive {
            Primitive::BacktraceGet => Ok(self.state.backtrace),
            Primitive::BacktraceSet => {
                self.state.backtrace = operand;
                Ok(UNIT)
            }
            Primitive::ContinuationHere => Ok(self.state.continuation),
            Primitive::WaitingFrame => {
                let frame = self.waiting_frame(operand)?;
                Ok(self.heap.allocate(TUPLE, frame))
            }
            Primitive::PlaceOf => integer(operand).map(|pc| self.place_of(pc as usize)),
            _ => unreachable!("{primitive:?} is not about backtraces"),
        }
    }
}
