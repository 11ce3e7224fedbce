//! The journal has what the log lacks: the operands of each request, and a copy of each file as it was before the
//! program changed it. A timeline needs both to know the files as they were at its own moment.
//!
//! There is one entry for each entry of the log. It starts with a byte of flags, and gives the channel and the number
//! only where they differ from the entry before, so that reading a character costs one byte. Recordings do not hold
//! the journal: it is written again as they are replayed, without times or copies.

use super::log::{push_number, read_byte, read_number};
use super::spill::Spill;
use crate::language::Request;
use std::ffi::OsString;
use std::io::{self, Read};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::PathBuf;

const HAS_CHANNEL: u8 = 1;
const HAS_NUMBER: u8 = 2;
const HAS_TEXT: u8 = 4;
const HAS_TIME: u8 = 8;
/// In place of the flags, this starts an image, which belongs to the entry that follows.
const IMAGE: u8 = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::FromRepr)]
#[repr(u8)]
pub enum ImageKind {
    Absent,
    File,
    /// A file whose contents were too large to copy, or could not be read.
    UncopiedFile,
    Folder,
    /// A folder with too many files to copy.
    UncopiedFolder,
    /// A symbolic link, whose contents are its target.
    Link,
}

/// What a path held before the program first changed it.
#[derive(Clone, Debug)]
pub struct Image {
    pub path: PathBuf,
    pub kind: ImageKind,
    pub mode: u32,
    pub length: u64,
    /// When its contents last changed, in microseconds.
    pub modified_at: i64,
    /// When anything about it last changed. For an absent file, this is the time of its folder.
    pub changed_at: i64,
    /// Where the journal has its contents.
    pub offset: u64,
}

impl Image {
    fn copied_bytes(&self) -> u64 {
        match self.kind {
            ImageKind::File | ImageKind::Link => self.length,
            _ => 0,
        }
    }
}

/// A place between two entries, with the operands that the next one may leave out.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    offset: u64,
    pub channel: i64,
    pub number: i64,
}

/// The parts of an entry that its cursor does not hold.
#[derive(Default)]
pub struct Details {
    pub text: Vec<u8>,
    pub time: Option<i64>,
    pub images: Vec<Image>,
}

pub struct Journal {
    pub bytes: Spill,
    end: Cursor,
}

fn read_text(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut text = vec![0; read_number(reader)? as usize];
    reader.read_exact(&mut text)?;
    Ok(text)
}

impl Journal {
    pub fn new(bytes: Spill) -> Journal {
        Journal {
            bytes,
            end: Cursor::default(),
        }
    }

    fn push_text(&mut self, text: &[u8]) {
        push_number(&mut self.bytes, text.len() as u64);
        self.bytes.push(text);
    }

    pub fn append(&mut self, request: Request<'_>, time: Option<i64>) {
        let parts = [
            (HAS_CHANNEL, request.channel != self.end.channel),
            (HAS_NUMBER, request.number != self.end.number),
            (HAS_TEXT, !request.text.is_empty()),
            (HAS_TIME, time.is_some()),
        ];
        let present = parts.into_iter().filter(|&(_, is_present)| is_present);
        let flags: u8 = present.map(|(flag, _)| flag).sum();
        self.bytes.push(&[flags]);
        if flags & HAS_CHANNEL != 0 {
            push_number(&mut self.bytes, request.channel as u64);
        }
        if flags & HAS_NUMBER != 0 {
            push_number(&mut self.bytes, request.number as u64);
        }
        if flags & HAS_TEXT != 0 {
            self.push_text(request.text);
        }
        if let Some(time) = time {
            push_number(&mut self.bytes, time as u64);
        }
        self.end.channel = request.channel;
        self.end.number = request.number;
    }

    /// Adds an image with its contents. A failure leaves the journal as it was.
    pub fn append_image(&mut self, image: &Image, contents: impl Read) -> io::Result<()> {
        let length_before = self.bytes.len();
        self.bytes.push(&[IMAGE, image.kind as u8]);
        self.push_text(image.path.as_os_str().as_bytes());
        let times = [image.modified_at, image.changed_at].map(|time| time as u64);
        for number in [image.mode.into(), image.length, times[0], times[1]] {
            push_number(&mut self.bytes, number);
        }
        // A file that shrinks while it is copied must still fill the length that has been written.
        let mut padded = contents.chain(io::repeat(0)).take(image.copied_bytes());
        io::copy(&mut padded, &mut self.bytes)
            .map(drop)
            .inspect_err(|_| self.bytes.truncate(length_before))
    }

    /// Reads the entry at a cursor, and moves the cursor past it.
    pub fn read(&mut self, cursor: &mut Cursor) -> io::Result<Details> {
        let reader = &mut self.bytes.reader(cursor.offset);
        let mut details = Details::default();
        let mut flags = read_byte(reader)?;
        while flags == IMAGE {
            let kind = ImageKind::from_repr(read_byte(reader)?);
            let image = details.images.push_mut(Image {
                kind: kind.ok_or(io::ErrorKind::InvalidData)?,
                path: OsString::from_vec(read_text(reader)?).into(),
                mode: read_number(reader)? as u32,
                length: read_number(reader)?,
                modified_at: read_number(reader)? as i64,
                changed_at: read_number(reader)? as i64,
                offset: reader.position,
            });
            reader.position += image.copied_bytes();
            flags = read_byte(reader)?;
        }
        if flags & HAS_CHANNEL != 0 {
            cursor.channel = read_number(reader)? as i64;
        }
        if flags & HAS_NUMBER != 0 {
            cursor.number = read_number(reader)? as i64;
        }
        if flags & HAS_TEXT != 0 {
            details.text = read_text(reader)?;
        }
        if flags & HAS_TIME != 0 {
            details.time = Some(read_number(reader)? as i64);
        }
        cursor.offset = reader.position;
        Ok(details)
    }
}
