//! Handlers and raising. A handler that cannot match is passed over without leaving the place of the `raise`, so an
//! uncaught exception stops there with its frames intact.

use super::read::{Expected, Trap};
use super::registers::{Interpreter, scatter};
use super::{BOTTOM, Mode};
use crate::engine::{Cells, Tag, Word};
use crate::ocaml::fields::{fiber_bottom, handler};
use crate::ocaml::program::{Pc, SiteId};
use crate::ocaml::value::{Constant, Kind, NOTHING, STRING};

impl Interpreter<'_, '_, '_> {
    pub fn exception_with(&mut self, tag: Tag, message: &[u8]) -> Word {
        let message = self.heap.allocate_bytes(STRING, message);
        self.heap.allocate(tag, [message])
    }

    pub fn push_handler(&mut self, site: SiteId) {
        let head: [Word; handler::SAVED] = [
            self.state.continuation,
            self.state.handler,
            Word::int((self.state.depth - self.state.stack.base) as i64),
        ];
        self.state.handler = self.make_long(
            Kind::Handler.tag(site.0),
            &head,
            &self.program.sites[site].saved.slots,
        );
    }

    pub fn pop_handler(&mut self) -> Result<(), Trap> {
        self.state.handler = self
            .reader()
            .cell(self.state.handler)?
            .map_or(NOTHING, |cell| cell.words[handler::OUTER]);
        Ok(())
    }

    /// The constructor of a value, if it has one.
    fn constructor_of(&self, value: Word) -> Result<Option<Tag>, Trap> {
        Ok(match Constant::of(value) {
            Some(Constant::Constructor(tag)) => Some(tag),
            _ => self
                .reader()
                .cell(value)?
                .map(|cell| cell.tag)
                .filter(|&tag| Kind::of(tag) == Kind::Constructor),
        })
    }

    /// Tries the innermost handler.
    pub fn unwind(&mut self, exception: Word) -> Result<Pc, Trap> {
        let raised = self.constructor_of(exception)?;
        let Some(tock) = self.state.handler.as_pointer() else {
            return Err(Trap::Switched);
        };
        let cell = self.heap.cell(tock)?;
        if cell.tag == BOTTOM {
            self.escape(cell.words[fiber_bottom::FIBER])?;
            self.state.mode = Mode::Raising {
                exception,
                fresh: false,
            };
            return Err(Trap::Switched);
        }
        self.state.stack.has_escaped &=
            !matches!(self.state.mode, Mode::Raising { fresh: true, .. });
        let (site, types) = (
            &self.program.sites[SiteId::of_tag(cell.tag)],
            &self.program.types,
        );
        let next_handler = cell.words[handler::OUTER];
        if let (Some(catches), Some(raised)) = (&site.catches, raised)
            && !catches.iter().any(|&tag| types.matches(tag, raised))
        {
            self.state.handler = next_handler;
            self.state.mode = Mode::Raising {
                exception,
                fresh: false,
            };
            return Err(Trap::Switched);
        }
        let depth = self.state.stack.base + cell.words[handler::DEPTH].as_int().unwrap_or(0) as u64;
        let continuation = cell.words[handler::CONTINUATION];
        // The lookup of the last backtrace may miss, so it comes before anything is changed.
        let earlier = self.backtrace_to_extend(exception)?;
        scatter(
            self.registers,
            &site.saved.slots,
            &cell.words[handler::SAVED..],
        );
        self.registers[site.result.index()] = exception;
        self.note_backtrace(
            site,
            exception,
            self.state.depth.saturating_sub(depth),
            earlier,
        );
        self.state.handler = next_handler;
        self.state.continuation = continuation;
        self.state.depth = depth;
        Ok(site.resume)
    }

    /// What happens when no case matches `subject`, where the first case was for something like `sample`.
    pub fn mismatch(&self, subject: Word, sample: Word, exception: Word) -> Trap {
        let alike = match (Constant::of(sample), self.constructor_of(subject)) {
            (_, Err(trap)) => return trap,
            (Some(Constant::Constructor(sample)), Ok(tag)) => {
                tag.is_some_and(|tag| self.program.types.are_related(sample, tag))
            }
            _ => true,
        };
        if alike {
            Trap::Raise(exception)
        } else {
            Expected::Alike.found(subject)
        }
    }
}
