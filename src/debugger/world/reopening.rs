//! The files that a recording had open. They are followed as its log is first replayed, so that each can be opened again
//! where it was if the program is let go on.

use crate::language::{Answer, Call, Needs, Request};
use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{Seek, SeekFrom};
use std::path::PathBuf;
use thiserror::Error;

#[derive(Debug, Error)]
pub enum CannotReopen {
    #[error(
        "the recording had a pipe, a socket or a copy of a channel open here, which cannot be opened again"
    )]
    NotFile,
    #[error("the process that the run had started here has gone, or belongs to another timeline")]
    Process,
    #[error("the recording ends before this call of C, and does not hold the C code or its state")]
    Helper,
    #[error("the recording is of a test that ran in a copy of its folder, which has gone")]
    Folder,
    #[error("the recording had {} open here, which cannot be opened again: {cause}", path.display())]
    File { path: PathBuf, cause: String },
}

#[derive(Clone)]
struct Opened {
    path: PathBuf,
    options: OpenOptions,
    position: u64,
    /// The last line that was read may have had no newline.
    has_read_line: bool,
}

impl Opened {
    fn reopen(&self) -> Result<File, String> {
        let length = match self
            .path
            .metadata()
            .map_err(|error| error.kind().to_string())?
        {
            found if found.is_file() => found.len(),
            _ => return Err("it is not an ordinary file".to_owned()),
        };
        if length + u64::from(self.has_read_line) < self.position {
            return Err(format!(
                "it has {length} bytes, and the program was at byte {}",
                self.position
            ));
        }
        let mut file = self
            .options
            .open(&self.path)
            .map_err(|error| error.kind().to_string())?;
        file.seek(SeekFrom::Start(self.position.min(length)))
            .map_err(|error| error.to_string())?;
        Ok(file)
    }
}

/// By channel. `None` stands for one that is no file.
#[derive(Clone, Default)]
pub struct Reopening(BTreeMap<i64, Option<Opened>>);

impl Reopening {
    /// `options` must neither create the file nor empty it.
    pub fn note_open(&mut self, channel: i64, path: PathBuf, options: OpenOptions) {
        self.0.insert(
            channel,
            Some(Opened {
                path,
                options,
                position: 0,
                has_read_line: false,
            }),
        );
    }

    pub fn note(&mut self, request: Request<'_>, answer: &Answer) {
        match (request.call, answer) {
            (Call::Pipe | Call::SocketPair, &Answer::Number(reader)) => self
                .0
                .extend([(reader, None), (reader.wrapping_add(1), None)]),
            (
                Call::Duplicate | Call::Socket | Call::Accept | Call::TakeFromC,
                &Answer::Number(copy @ 3..),
            ) => drop(self.0.insert(copy, None)),
            (Call::Close, _) => drop(self.0.remove(&request.channel)),
            _ => {}
        }
        let Some(Some(opened)) = self.0.get_mut(&request.channel) else {
            return;
        };
        match (request.call, answer) {
            (Call::Read, Answer::Text(text)) => opened.position += text.len() as u64,
            (Call::ReadLine, Answer::Text(text)) => {
                opened.position += text.len() as u64 + 1;
                opened.has_read_line = true;
            }
            (Call::Write, Answer::Number(_)) => opened.position += request.text.len() as u64,
            (Call::WriteSome, &Answer::Number(count)) => opened.position += count as u64,
            (Call::Seek, Answer::Number(_)) => opened.position = request.number.max(0) as u64,
            _ => {}
        }
    }

    /// The file that a request is about, if it has yet to be opened again.
    pub fn take(&mut self, request: Request<'_>) -> Result<Option<File>, CannotReopen> {
        if request.call == Call::Close {
            self.0.remove(&request.channel);
        }
        let file = match (request.call.row().needs, self.0.get(&request.channel)) {
            (Needs::Nothing | Needs::Child | Needs::Shell | Needs::Helper, _) | (_, None) => {
                return Ok(None);
            }
            (_, Some(None)) => return Err(CannotReopen::NotFile),
            (_, Some(Some(opened))) => {
                let path = opened.path.clone();
                Some(
                    opened
                        .reopen()
                        .map_err(|cause| CannotReopen::File { path, cause })?,
                )
            }
        };
        self.0.remove(&request.channel);
        Ok(file)
    }
}
