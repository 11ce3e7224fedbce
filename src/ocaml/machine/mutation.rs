//! Reading and writing the parts of mutable objects. The quick ways need only a page that is in the working set, which
//! proves the object's kind and bounds. The others check the object, and bring the page in.

use super::read::{Expected, OUT_OF_BOUNDS, Trap, integer};
use super::registers::Interpreter;
use super::store::{Address, NARROW_SHIFT, Owner, Place, page_shift};
use crate::engine::{Cell, Tag, Word};
use crate::ocaml::primitive::stretch;
use crate::ocaml::program::{NameId, ShapeId};
use crate::ocaml::value::{Kind, STRING, UNIT, unboxed};

impl Interpreter<'_, '_, '_> {
    #[inline(always)]
    fn find_element(&self, object: Word, index: Word) -> Option<(Place, Address)> {
        let index = u32::try_from(index.as_int()?).ok()?;
        let place = Place { object, index };
        let (address, header) = self.pages.find(place)?;
        matches!(
            Kind::of(header.tag()),
            Kind::Array | Kind::Bytes | Kind::Raw
        )
        .then_some((place, address))
    }

    #[inline(always)]
    fn find_field(&self, object: Word, guess: Tag, index: u16) -> Option<(Place, Address)> {
        let place = Place {
            object,
            index: index.into(),
        };
        let (address, header) = self.pages.find(place)?;
        (header.tag() == guess).then_some((place, address))
    }

    #[inline(always)]
    pub fn quick_element(&self, array: Word, index: Word) -> Option<Word> {
        Some(self.pages.read(self.find_element(array, index)?.1))
    }

    #[inline(always)]
    pub fn quick_field(&self, record: Word, guess: Tag, index: u16) -> Option<Word> {
        Some(self.pages.read(self.find_field(record, guess, index)?.1))
    }

    #[inline(always)]
    fn write_at(&mut self, (place, address): (Place, Address), value: Word) -> Result<Word, Trap> {
        self.pages
            .write(self.heap, &self.state.store.newest, address, value)?;
        self.state.store.latest = place;
        self.state.store.latest_count = 1;
        Ok(UNIT)
    }

    /// Finds a part that is known to be in bounds.
    fn locate(&mut self, object: Word, index: usize) -> Result<(Place, Address), Trap> {
        let place = Place {
            object,
            index: index as u32,
        };
        if let Some((address, _)) = self.pages.find(place) {
            return Ok((place, address));
        }
        let reader = super::Reader::new(self.program, &self.state.store, &*self.heap);
        let cell = reader
            .cell(object)?
            .ok_or_else(|| Expected::Mutable.found(object))?;
        let contents = reader.first_contents(cell)?;
        let first = if Kind::of(cell.tag) == Kind::Array {
            contents.get(0)
        } else {
            None
        };
        let owner = Owner {
            holds_floats: reader.as_float(first.unwrap_or(UNIT))?.is_some(),
            object,
            tag: cell.tag,
            length: reader.length(cell),
            shift: page_shift(cell),
            contents,
        };
        let address =
            self.pages
                .admit(&*self.heap, &self.state.store.newest, &owner, place.index)?;
        self.pages.check_room(self.heap);
        Ok((place, address))
    }

    /// Brings a page of a `Bytes.t` that is about to be read many times into the working set.
    #[inline(always)]
    pub fn bring_in(&mut self, bytes: Word, index: usize) -> Result<(), Trap> {
        let (object, cell) = self.reader().text(bytes)?;
        if cell.tag != STRING && index < self.reader().length(cell) && !self.cold.is_guarding {
            self.locate(object, index)?;
        }
        Ok(())
    }

    fn read(&mut self, object: Word, index: usize) -> Result<Word, Trap> {
        // A guard's own objects must not stay in the working set, since the run will use their tocks.
        if self.cold.is_guarding
            && let Some(cell) = self.reader().cell(object)?
        {
            return Ok(self.reader().part(object, cell, index)?);
        }
        let (_, address) = self.locate(object, index)?;
        Ok(self.pages.read(address))
    }

    pub fn write(&mut self, object: Word, index: usize, value: Word) -> Result<Word, Trap> {
        if self.cold.is_guarding {
            return Err(Trap::Blocked);
        }
        let target = self.locate(object, index)?;
        self.write_at(target, value)
    }

    /// Finds a field by its name. After a cast the name may mislead, and then the record's layout must decide.
    #[inline(always)]
    pub fn locate_field(
        &self,
        record: Word,
        name: NameId,
        (guess, guessed): (Tag, u16),
    ) -> Result<(Cell<'_>, usize), Trap> {
        let (cell, index) = self.reader().locate_field(record, name)?;
        if index != usize::from(guessed)
            && self.state.has_cast
            && self.is_settled_by_type(guess, name)
        {
            return Err(Expected::Field(name).found(record));
        }
        Ok((cell, index))
    }

    #[inline(never)]
    pub fn field(&mut self, record: Word, name: NameId, guess: (Tag, u16)) -> Result<Word, Trap> {
        let (cell, index) = self.locate_field(record, name, guess)?;
        // Most records that are made and read are never written, and are not worth a copy.
        let is_fresh = record.as_pointer() > self.state.store.root.as_pointer();
        if is_fresh || !self.program.types.shape(ShapeId::of_tag(cell.tag)).mutable[index] {
            return Ok(self.reader().part(record, cell, index)?);
        }
        self.read(record, index)
    }

    /// If the record has the tag `guess`, the field is mutable and at `index`.
    #[inline(never)]
    pub fn set_field(
        &mut self,
        record: Word,
        name: NameId,
        (guess, index): (Tag, u16),
        value: Word,
    ) -> Result<Word, Trap> {
        if let Some(target) = self.find_field(record, guess, index)
            && !self.cold.is_guarding
        {
            return self.write_at(target, value);
        }
        let (cell, index) = self.locate_field(record, name, (guess, index))?;
        if !self.program.types.shape(ShapeId::of_tag(cell.tag)).mutable[index] {
            return Err(Expected::MutableField(name).found(record));
        }
        self.write(record, index, value)
    }

    fn checked_index(&self, array: Word, index: Word) -> Result<usize, Trap> {
        let reader = self.reader();
        let length = reader.length(reader.array(array)?);
        let index = integer(index)? as usize;
        if index < length {
            Ok(index)
        } else {
            Err(OUT_OF_BOUNDS)
        }
    }

    #[inline(never)]
    pub fn array_get(&mut self, array: Word, index: Word) -> Result<Word, Trap> {
        match self.quick_element(array, index) {
            Some(value) => Ok(value),
            None if self
                .reader()
                .cell(array)?
                .is_some_and(|cell| cell.tag == STRING) =>
            {
                self.string_get(array, index)
            }
            None => self.read(array, self.checked_index(array, index)?),
        }
    }

    #[inline(never)]
    pub fn array_set(&mut self, array: Word, index: Word, mut value: Word) -> Result<Word, Trap> {
        if self.cold.is_guarding {
            return Err(Trap::Blocked);
        }
        let (place, address, is_string) = self.element_to_write(array, index)?;
        if self.pages.holds_floats(address) {
            value = self
                .reader()
                .as_float(value)?
                .and_then(unboxed)
                .unwrap_or(value);
        }
        self.write_at((place, address), value)?;
        if is_string {
            self.state.store.note_written_string(array);
        }
        Ok(UNIT)
    }

    /// Finds an element, and tells whether it is a string's.
    #[inline(always)]
    fn element_to_write(
        &mut self,
        array: Word,
        index: Word,
    ) -> Result<(Place, Address, bool), Trap> {
        let (place, address) = match self.find_element(array, index) {
            Some(target) => target,
            None => self.locate(array, self.checked_index(array, index)?)?,
        };
        Ok((place, address, self.pages.tag(address) == STRING))
    }

    /// Copies the start of a string to a [`stretch`] of some bytes, which must lie in one page.
    pub fn write_bytes(&mut self, bytes: Word, place: Word, text: Word) -> Result<Word, Trap> {
        if self.cold.is_guarding {
            return Err(Trap::Blocked);
        }
        let range = stretch(integer(place)?);
        let page = |index: usize| index >> NARROW_SHIFT;
        if range.is_empty() || page(range.start) != page(range.end - 1) {
            return Err(OUT_OF_BOUNDS);
        }
        if self
            .reader()
            .cell(bytes)?
            .is_some_and(|cell| Kind::of(cell.tag) == Kind::Array)
        {
            return Err(Expected::String.found(bytes));
        }
        let (last, address, is_string) =
            self.element_to_write(bytes, Word::int(range.end as i64 - 1))?;
        let mut piece = [0; 1 << NARROW_SHIFT];
        let piece = &mut piece[..range.len()];
        piece.copy_from_slice(&self.reader().substring(text, 0..range.len())?);
        let start = Address {
            offset: address.offset + 1 - range.len(),
            ..address
        };
        self.pages
            .write_bytes(self.heap, &self.state.store.newest, start, piece)?;
        let store = &mut self.state.store;
        store.latest = Place {
            index: range.start as u32,
            ..last
        };
        store.latest_count = range.len() as u16;
        if is_string {
            store.note_written_string(bytes);
        }
        Ok(UNIT)
    }
}
