//! The pieces of machine code that all chunks share: the ways in and out, and lookups too long to repeat.
//!
//! A routine that can fail sets the zero flag if it has succeeded. Each keeps `r8`, `xmm0` and `xmm1`, unless it says otherwise.

use super::LEAST_FUEL;
use super::context::{MIXER, TAG_BITS};
use super::emitter::{CHARACTER, FUNCTION, KIND_BITS, KIND_MASK, STATIC};
use super::found::FoundCells;
use super::tables::Callable;
use crate::ocaml::machine::PLAIN_PARTIAL;
use crate::ocaml::machine::store::{HEADER, NARROW, NARROW_SHIFT, Packing, WIDE_SHIFT};
use crate::ocaml::value::{FALSE, Kind, TRUE};
use dynasmrt::x64::X64Relocation;
use dynasmrt::{DynasmApi, DynasmLabelApi, VecAssembler};
use std::mem::offset_of;

/// Set in the number of an instruction that is given up, if it was counted as a step.
pub const STEP_FLAG: u32 = 1 << 31;

/// The address of each routine.
#[derive(Default)]
pub struct Routines {
    /// Returns to the interpreter, which goes on at the instruction in `eax`.
    pub leave: usize,
    /// Takes back the count of the instruction in `eax`, and leaves.
    pub give_up: usize,
    /// Goes on at the instruction in `eax`, whether or not it has code.
    pub go_to: usize,
    /// The function that Rust calls.
    pub enter: usize,
    /// Calls the Rust function at `rax` with the interpreter, `rsi`, `rdx`, `rcx` and `r8`. Keeps no scratch register.
    pub call_rust: usize,
    /// Takes the partial application that `Emitter::cell` has found, for a call with `edi` arguments of its own. Gives
    /// what `Emitter::find_callee` does.
    pub partial: usize,
    /// Finds the cell of the word in `rax` outside the open node, with the results of `Emitter::cell`.
    pub older_cell: usize,
    /// Looks for the tag in `ecx` among the known ones, and gives its type in `edi`. Changes no other register.
    pub known_tag: usize,
    /// Tests that the word in `rax` is not a cell of an `[@@unboxed]` type.
    pub is_plain: usize,
    /// Finds the page numbered `edi` of the object in `rax`, and gives its header in `rsi`. Keeps `rdx`.
    pub page: usize,
    /// Finds the element of the array or the bytes in `rax` that the word in `rdx` numbers. Gives the page's header in
    /// `rsi` and the offset in `edx`. Leaves the index in the context's spare word.
    pub element: usize,
    /// As `element`, for an object that is known to be bytes.
    pub byte: usize,
    /// Reads the part at `edx` of the page at `rsi` into `rax`.
    pub read_part: usize,
    /// Writes `r8` to the part at `edx` of the page at `rsi`. Keeps `rax`.
    pub write_part: usize,
    /// Takes the tocks for a write to the page at `rsi`. Keeps `rax` and `rdx`.
    pub reserve: usize,
}

struct Assembly {
    code: VecAssembler<X64Relocation>,
    start: usize,
    has_tally: bool,
    routines: Routines,
}

impl Routines {
    /// Gives the routines and their code, which must be put at `start`.
    pub fn assemble(start: usize, found_bits: u32, has_tally: bool) -> (Routines, Vec<u8>) {
        let mut assembly = Assembly {
            code: VecAssembler::new(start),
            start,
            has_tally,
            routines: Routines::default(),
        };
        assembly.ways_out();
        assembly.ways_in();
        assembly.call_rust();
        assembly.older_cell(found_bits);
        assembly.partial();
        assembly.tags();
        assembly.page();
        assembly.element();
        assembly.reserve();
        assembly.read_part();
        assembly.write_part();
        let code = assembly.code.finalize();
        (assembly.routines, code.expect("every label is defined"))
    }
}

impl Assembly {
    fn here(&mut self) -> usize {
        emit!(self; .align 16);
        self.start + self.code.offset().0
    }

    fn save_tally(&mut self) {
        if self.has_tally {
            emit!(self; movq QWORD [context + field!(tally.left)], xmm14; movq QWORD [context + field!(tally.sum)], xmm15);
        }
    }

    fn load_tally(&mut self) {
        if self.has_tally {
            emit!(self; movq xmm14, QWORD [context + field!(tally.left)]; movq xmm15, QWORD [context + field!(tally.sum)]);
        }
    }

    fn ways_out(&mut self) {
        self.routines.leave = self.here();
        self.save_tally();
        emit!(self
            ; mov [context + field!(heap.fuel)], fuel
            ; mov [context + field!(heap.used)], used
            ; mov [context + field!(heap.deadline)], deadline
            ; mov [context + field!(steps)], steps
            ; mov [context + field!(continuation)], continuation
            ; pop r15 ; pop r14 ; pop r13 ; pop r12 ; pop rbp ; pop rbx
            ; ret
        );
        self.routines.give_up = self.here();
        emit!(self
            ; inc fuel
            ; btr eax, BYTE STEP_FLAG.ilog2() as i8
            ; sbb steps, 0
            ; jmp extern self.routines.leave
        );
    }

    fn ways_in(&mut self) {
        self.routines.enter = self.here();
        emit!(self
            ; push rbx ; push rbp ; push r12 ; push r13 ; push r14 ; push r15
            ; mov context, rdi
            ; mov [context + field!(machine)], rsi
            ; mov eax, edx
            ; mov slots, [context + field!(slots)]
            ; mov steps, [context + field!(steps)]
            ; mov extents, [context + field!(heap.extents)]
            ; mov nursery, [context + field!(heap.words)]
            ; mov continuation, [context + field!(continuation)]
            ; mov fuel, [context + field!(heap.fuel)]
            ; mov used, [context + field!(heap.used)]
            ; mov deadline, [context + field!(heap.deadline)]
        );
        self.load_tally();
        self.routines.go_to = self.start + self.code.offset().0;
        emit!(self
            ; cmp fuel, LEAST_FUEL as i32
            ; jb extern self.routines.leave
            ; mov rcx, [context + field!(entered)]
            ; mov BYTE [rcx + rax], 1
            ; mov rcx, [context + field!(tables.instructions)]
            ; mov ecx, [rcx + rax * 4]
            ; add rcx, [context + field!(tables.origin)]
            ; jmp rcx
        );
    }

    fn call_rust(&mut self) {
        self.routines.call_rust = self.here();
        self.save_tally();
        emit!(self
            ; push r9 ; push r10 ; push r11 ; push rbp
            ; mov rbp, rsp
            ; and rsp, -16
            ; mov rdi, [context + field!(machine)]
            ; call rax
            ; mov rsp, rbp
            ; pop rbp ; pop r11 ; pop r10 ; pop r9
        );
        self.load_tally();
        emit!(self; ret);
    }

    fn older_cell(&mut self, found_bits: u32) {
        self.routines.older_cell = self.here();
        emit!(self
            ; imul ecx, eax, MIXER as i32
            ; shr ecx, (u32::BITS - found_bits) as i8
            ; lea edi, [rcx + rcx * 2]
            ; shl edi, 3
            ; add rdi, [context + field!(found)]
            ; cmp [rdi], rax
            ; jne BYTE >absent
            ; found:
            ; mov rsi, [rdi + 8]
            ; mov ecx, [rdi + 16]
            ; mov edx, [rdi + 20]
            ; ret
            ; absent:
            ; push rax ; push rdi ; push r8
            ; movq rsi, xmm0 ; push rsi
            ; movq rsi, xmm1 ; push rsi
            ; mov rsi, rax
            ; mov rdx, [context + field!(found_cells)]
            ; mov rax, QWORD FoundCells::find as *const () as i64
            ; call extern self.routines.call_rust
            ; cmp al, 1
            ; pop rsi ; movq xmm1, rsi
            ; pop rsi ; movq xmm0, rsi
            ; pop r8 ; pop rdi ; pop rax
            ; je <found
            ; ret
        );
    }

    fn partial(&mut self) {
        let [held, held_count, own_count, function] = [0, 8, 16, 24].map(|at| field!(held) + at);
        // The call has put its own arguments first, so they are moved up to make way for the earlier ones.
        let entrance = self.here();
        emit!(self
            ; mov rdx, [context + held_count]
            ; lea rdi, [slots + rdx * 8]
            ; mov rcx, [context + own_count]
            ; own:
            ; mov rax, [slots + rcx * 8 - 8]
            ; mov [rdi + rcx * 8 - 8], rax
            ; dec ecx
            ; jnz BYTE <own
            ; mov rdi, [context + held]
            ; earlier:
            ; mov rax, [rdi + rdx * 8]
            ; mov [slots + rdx * 8 - 8], rax
            ; dec edx
            ; jnz BYTE <earlier
            ; jmp QWORD [context + function]
        );
        self.routines.partial = self.here();
        emit!(self
            ; cmp ecx, PLAIN_PARTIAL.0 as i32
            ; jne >fails
            ; sub edx, 2
            ; jz >fails
            ; mov [context + held], rsi
            ; mov [context + held_count], rdx
            ; mov [context + own_count], rdi
            ; lea r8, [rdx + rdi]
            ; mov rax, [rsi]
            ; mov rcx, rax
            ; shr rcx, KIND_BITS
            ; lea edi, [rax - FUNCTION]
            ; test dil, KIND_MASK
            ; jz BYTE >numbered
            ; mov rdx, rax
            ; ror rdx, 2
            ; sub rdx, [context + field!(heap.first_tock)]
            ; cmp rdx, [context + field!(heap.extent_count)]
            ; jb BYTE >fresh
            ; call extern self.routines.older_cell
            ; jz BYTE >closure
            ; ret
            ; fresh:
            ; mov ecx, [extents + rdx * 8]
            ; lea rsi, [nursery + rcx * 8 + 8]
            ; mov ecx, [rsi - 8]
            ; closure:
            ; sub ecx, Kind::Closure.tag(0).0 as i32
            ; numbered:
            ; cmp rcx, [context + field!(tables.function_count)]
            ; jae BYTE >fails
            ; shl rcx, size_of::<Callable>().ilog2() as i8
            ; add rcx, [context + field!(tables.functions)]
            ; cmp [rcx + offset_of!(Callable, arity) as i32], r8
            ; mov rcx, [rcx + offset_of!(Callable, address) as i32]
            ; mov [context + function], rcx
            ; mov r8, rax
            ; mov rdx, QWORD entrance as i64
            ; ret
            ; fails:
            ; test rsp, rsp
            ; ret
        );
    }

    fn tags(&mut self) {
        self.routines.known_tag = self.here();
        emit!(self
            ; imul edi, ecx, MIXER as i32
            ; shr edi, (u32::BITS - TAG_BITS) as i8
            ; cmp ecx, [context + rdi * 8 + field!(tags)]
            ; jne BYTE >unknown
            ; mov edi, [context + rdi * 8 + field!(tags) + 4]
            ; ret
            ; unknown:
            ; mov [context + field!(unknown_tag)], ecx
            ; ret
        );
        self.routines.is_plain = self.here();
        emit!(self
            ; mov rdx, rax
            ; ror rdx, 2
            ; sub rdx, [context + field!(heap.first_tock)]
            ; cmp rdx, [context + field!(heap.extent_count)]
            ; jae BYTE >elsewhere
            ; mov ecx, [extents + rdx * 8]
            ; mov ecx, [nursery + rcx * 8]
            ; jmp extern self.routines.known_tag
            ; elsewhere:
            ; test al, 3
            ; jz BYTE >cell
            ; lea ecx, [rax - STATIC]
            ; test cl, KIND_MASK
            ; jz BYTE >cell
            ; xor ecx, ecx
            ; ret
            ; cell:
            ; call extern self.routines.older_cell
            ; jz extern self.routines.known_tag
            ; ret
        );
    }

    /// This probes as `Table::probe` does.
    fn page(&mut self) {
        self.routines.page = self.here();
        emit!(self
            ; mov rcx, rax
            ; imul rcx, [context + field!(store.mixer)]
            ; shr rcx, 32
            ; add ecx, edi
            ; test edi, edi
            ; jns BYTE >probe
            ; add ecx, [context + field!(store.half_buckets)]
            ; probe:
            ; and ecx, [context + field!(store.bucket_mask)]
            ; mov rsi, [context + field!(store.buckets)]
            ; mov esi, [rsi + rcx * 4]
            ; cmp rsi, [context + field!(store.word_count)]
            ; jae BYTE >vacant
            ; shl rsi, 3
            ; add rsi, [context + field!(store.words)]
            ; cmp [rsi + HEADER.object], rax
            ; jne BYTE >other
            ; cmp [rsi + HEADER.number], edi
            ; jne BYTE >other
            ; ret
            ; other:
            ; mov rsi, rax
            ; imul rsi, [context + field!(store.mixer)]
            ; shr rsi, 32
            ; xor esi, edi
            ; imul rsi, [context + field!(store.mixer)]
            ; shr rsi, 32
            ; or esi, 1
            ; add ecx, esi
            ; jmp BYTE <probe
            ; vacant:
            ; test rsp, rsp
            ; ret
        );
    }

    fn element(&mut self) {
        let first_kind = Kind::Array.tag(0).0;
        let two_kinds = Kind::Lazy.tag(0).0 - first_kind;
        let index = |assembly: &mut Assembly| {
            emit!(assembly
                ; dec rdx
                ; ror rdx, 1
                ; mov ecx, edx
                ; cmp rcx, rdx
                ; jne >fails
                ; mov [context + field!(spare)], rdx
            );
        };
        self.routines.byte = self.here();
        index(self);
        emit!(self; jmp >narrow);
        self.routines.element = self.here();
        index(self);
        emit!(self
            ; mov edi, edx
            ; shr edi, WIDE_SHIFT as i8
            ; call extern self.routines.page
            ; jnz BYTE >narrow
            ; and edx, (1 << WIDE_SHIFT) - 1
            ; found:
            ; cmp dx, [rsi + HEADER.parts]
            ; jae BYTE >fails
            ; mov ecx, [rsi + HEADER.tag]
            ; sub ecx, first_kind as i32
            ; cmp ecx, two_kinds as i32
            ; jae BYTE >fails
            ; xor ecx, ecx
            ; ret
            ; narrow:
            ; mov edi, edx
            ; shr edi, NARROW_SHIFT as i8
            ; or edi, NARROW as i32
            ; movzx edx, dl
            ; call extern self.routines.page
            ; jz BYTE <found
            ; fails:
            ; test rsp, rsp
            ; ret
        );
    }

    /// This does what `WorkingSet::write` does for a page that is dirty already.
    fn reserve(&mut self) {
        self.routines.reserve = self.here();
        emit!(self
            ; cmp QWORD [rsi + HEADER.written], 0
            ; je BYTE >fails
            ; cmp used, [context + field!(heap.word_limit)]
            ; jae BYTE >fails
            ; mov rcx, deadline
            ; sub rcx, fuel
            ; cmp rcx, [context + field!(heap.extent_limit)]
            ; jae BYTE >fails
            ; mov rdi, [context + field!(heap.first_tock)]
            ; add rdi, rcx
            ; mov [rsi + HEADER.written], rdi
            ; mov rdi, [context + field!(store.path_length)]
            ; add deadline, rdi
            ; lea rcx, [extents + rcx * 8]
            ; xorps xmm2, xmm2
            ; clear:
            ; movups [rcx], xmm2
            ; movups [rcx + 16], xmm2
            ; add rcx, 32
            ; sub edi, 4
            ; jg BYTE <clear
            ; xor ecx, ecx
            ; ret
            ; fails:
            ; test rsp, rsp
            ; ret
        );
    }

    fn read_part(&mut self) {
        self.routines.read_part = self.here();
        emit!(self
            ; movzx ecx, BYTE [rsi + HEADER.packing]
            ; cmp ecx, Packing::Halves as i32
            ; ja BYTE >narrow
            ; je BYTE >halves
            ; mov rax, [rsi + rdx * 8 + HEADER.size]
            ; ret
            ; halves:
            ; movsxd rax, DWORD [rsi + rdx * 4 + HEADER.size]
            ; ret
            ; narrow:
            ; cmp ecx, Packing::Characters as i32
            ; jne BYTE >booleans
            ; movzx eax, BYTE [rsi + rdx + HEADER.size]
            ; shl eax, 6
            ; or eax, CHARACTER
            ; ret
            ; booleans:
            ; mov ecx, edx
            ; shr ecx, 6
            ; mov rcx, [rsi + rcx * 8 + HEADER.size]
            ; mov eax, FALSE.0 as i32
            ; mov edi, TRUE.0 as i32
            ; bt rcx, rdx
            ; cmovc eax, edi
            ; ret
        );
    }

    /// A write of the value that is there already takes no tocks.
    fn write_part(&mut self) {
        let reserve = self.routines.reserve;
        self.routines.write_part = self.here();
        emit!(self
            ; movzx ecx, BYTE [rsi + HEADER.packing]
            ; cmp ecx, Packing::Halves as i32
            ; ja >narrow
            ; je >halves
            ; cmp [rsi + rdx * 8 + HEADER.size], r8
            ; je >done
            ; call extern reserve
            ; jnz >done
            ; mov [rsi + rdx * 8 + HEADER.size], r8
            ; ret
            ; halves:
            ; movsxd rcx, r8d
            ; or rcx, 1
            ; cmp rcx, r8
            ; jne >done
            ; cmp [rsi + rdx * 4 + HEADER.size], r8d
            ; je >done
            ; call extern reserve
            ; jnz >done
            ; mov [rsi + rdx * 4 + HEADER.size], r8d
            ; done:
            ; ret
            ; narrow:
            ; cmp ecx, Packing::Characters as i32
            ; jne >booleans
            ; lea ecx, [r8 - CHARACTER]
            ; test cl, KIND_MASK
            ; jnz <done
            ; shr r8d, 6
            ; cmp [rsi + rdx + HEADER.size], r8b
            ; je <done
            ; call extern reserve
            ; jnz <done
            ; mov [rsi + rdx + HEADER.size], r8b
            ; ret
            ; booleans:
            ; cmp r8, TRUE.0 as i32
            ; je BYTE >boolean
            ; cmp r8, FALSE.0 as i32
            ; jne <done
            ; boolean:
            ; mov ecx, edx
            ; shr ecx, 6
            ; mov rcx, [rsi + rcx * 8 + HEADER.size]
            ; bt rcx, rdx
            ; setc cl
            ; cmp r8, TRUE.0 as i32
            ; sete dil
            ; cmp cl, dil
            ; je <done
            ; call extern reserve
            ; jnz <done
            ; mov ecx, edx
            ; shr ecx, 6
            ; mov rdi, [rsi + rcx * 8 + HEADER.size]
            ; btc rdi, rdx
            ; mov [rsi + rcx * 8 + HEADER.size], rdi
            ; xor ecx, ecx
            ; ret
        );
    }
}
