//! The memory that holds machine code, and the one call into it.
//!
//! A page is never writable and executable at once. The call is sound under this invariant: the region holds only what
//! this folder's emitters made for the program that is running, and every pointer in the context was taken from its owner
//! just before the call. The emitted code tests each index against a length in the context, with two exceptions that
//! the interpreter relies on too: a pointer leads to a cell, and a cell has as many words as its tag says.

use super::context::Context;
use crate::ocaml::machine::Interpreter;
use crate::ocaml::program::Pc;
use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};
use std::ffi::c_void;

#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Full,
    /// The system does not allow a process to make code.
    Refused,
}

/// Jumps are predicted better when their targets do not share a line with the end of other code.
const ALIGNMENT: usize = 32;

pub struct Region {
    start: *mut u8,
    capacity: usize,
    used: usize,
}

impl Region {
    /// Reserves addresses, which take no memory until code is put there.
    pub fn reserve(bytes: usize) -> Result<Region, Failure> {
        let capacity = bytes.next_multiple_of(rustix::param::page_size());
        // SAFETY: The system chooses the address, so no other memory is affected.
        let mapped = unsafe {
            mm::mmap_anonymous(
                std::ptr::null_mut(),
                capacity,
                ProtFlags::empty(),
                MapFlags::PRIVATE,
            )
        };
        Ok(Region {
            start: mapped.map_err(|_| Failure::Refused)?.cast(),
            capacity,
            used: 0,
        })
    }

    pub fn used(&self) -> usize {
        self.used
    }

    /// Where the next code will be.
    pub fn next_address(&self) -> usize {
        self.start.addr() + self.used
    }

    pub fn append(&mut self, code: &[u8]) -> Result<(), Failure> {
        let end = self.used + code.len();
        if end > self.capacity {
            return Err(Failure::Full);
        }
        let first_page = self.used - self.used % rustix::param::page_size();
        let pages: *mut c_void = self.start.wrapping_add(first_page).cast();
        let protect = |flags| {
            // SAFETY: The pages are within the mapping, and no code is running while the region is borrowed mutably.
            unsafe { mm::mprotect(pages, end - first_page, MprotectFlags::READ | flags) }
                .map_err(|_| Failure::Refused)
        };
        protect(MprotectFlags::WRITE)?;
        // SAFETY: The target is within the mapping, and has just been made writable.
        unsafe {
            self.start
                .add(self.used)
                .copy_from_nonoverlapping(code.as_ptr(), code.len())
        };
        protect(MprotectFlags::EXEC)?;
        self.used = end.next_multiple_of(ALIGNMENT);
        Ok(())
    }

    /// Calls the routine that enters machine code at `pc`, and gives the instruction at which that has stopped.
    #[inline(always)]
    pub fn enter(
        &self,
        routine: usize,
        context: &mut Context,
        machine: &Interpreter<'_, '_, '_>,
        pc: Pc,
    ) -> Pc {
        type Enter = extern "C" fn(&mut Context, &Interpreter<'_, '_, '_>, u32) -> u32;
        // SAFETY: `Routines::enter` has this signature, and the invariant of this module covers what it goes on to.
        let enter = unsafe { std::mem::transmute::<*mut u8, Enter>(self.start.with_addr(routine)) };
        Pc(enter(context, machine, pc.0))
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: The mapping is this region's own, and the addresses in it are dropped with it.
        let _ = unsafe { mm::munmap(self.start.cast(), self.capacity) };
    }
}
