//! The `.cekr` file: a line with the format's version, a line of JSON, the log's bytes, and a CRC-32 of all that.

use super::Recording;
use crate::debugger::world::Spill;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;
use thiserror::Error;

const MAGIC: &str = "cekr recording ";
const VERSION: u32 = 2;
/// Sources are limited too, so no recording has a longer line of JSON.
const LONGEST_HEADER: u64 = 256 << 20;

#[derive(Debug, Error)]
pub enum ArchiveError {
    #[error("it is not a cekr recording")]
    Foreign,
    #[error("it has format {0}, which is newer than this cekr's {VERSION}; install a newer cekr")]
    Newer(u32),
    #[error("the recording is cut short")]
    Cut,
    #[error("the recording is damaged: {0}")]
    Damaged(String),
    #[error("{0}")]
    System(#[from] io::Error),
}

/// Passes bytes on, and sums them.
struct Summed<W>(W, crc32fast::Hasher);

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .write(bytes)
            .inspect(|&count| self.1.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Whether a file starts as a recording does, whatever its name.
pub fn is_recording(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    path.is_file()
        && File::open(path)
            .and_then(|mut file| file.read_exact(&mut start))
            .is_ok()
        && start == MAGIC.as_bytes()
}

/// Writes beside the file and then renames, so that a failure leaves what was there.
pub fn write(path: &Path, recording: &Recording, log: &mut Spill) -> io::Result<()> {
    let path = &path.canonicalize().unwrap_or_else(|_| path.to_owned());
    if path.exists() && !path.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    }
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    // Its errors name the temporary file, which the user has never heard of.
    let temporary =
        tempfile::NamedTempFile::new_in(folder).map_err(|error| io::Error::from(error.kind()))?;
    let mut writer = Summed(BufWriter::new(temporary), crc32fast::Hasher::new());
    writeln!(writer, "{MAGIC}{VERSION}")?;
    serde_json::to_writer(&mut writer, recording)?;
    writeln!(writer)?;
    io::copy(&mut log.reader(0).take(recording.log_bytes), &mut writer)?;
    let Summed(mut writer, sum) = writer;
    writer.write_all(&sum.finalize().to_le_bytes())?;
    let temporary = writer
        .into_inner()
        .map_err(io::IntoInnerError::into_error)?;
    temporary.as_file().sync_all()?;
    temporary
        .persist(path)
        .map(drop)
        .map_err(|refused| refused.error)
}

pub fn read(source: impl Read) -> Result<(Recording, Spill), ArchiveError> {
    let (mut reader, mut title, mut header) = (BufReader::new(source), Vec::new(), Vec::new());
    reader.by_ref().take(64).read_until(b'\n', &mut title)?;
    let version = str::from_utf8(&title)
        .ok()
        .and_then(|title| title.strip_prefix(MAGIC)?.trim().parse().ok());
    match version {
        // Version 1 differs only in the fields that it lacks.
        Some(1..=VERSION) => {}
        Some(newer) if newer > VERSION => return Err(ArchiveError::Newer(newer)),
        _ if MAGIC.as_bytes().starts_with(&title) => return Err(ArchiveError::Cut),
        _ => return Err(ArchiveError::Foreign),
    }
    reader
        .by_ref()
        .take(LONGEST_HEADER)
        .read_until(b'\n', &mut header)?;
    if !header.ends_with(b"\n") {
        return Err(ArchiveError::Cut);
    }
    let recording: Recording = serde_json::from_slice(&header)
        .map_err(|error| ArchiveError::Damaged(error.to_string()))?;
    let (mut log, mut trailer) = (
        Summed(Spill::default(), crc32fast::Hasher::new()),
        Vec::new(),
    );
    log.1.update(&title);
    log.1.update(&header);
    io::copy(&mut reader.by_ref().take(recording.log_bytes), &mut log)?;
    reader.take(5).read_to_end(&mut trailer)?;
    match trailer.len() {
        ..4 => Err(ArchiveError::Cut),
        _ if trailer != log.1.finalize().to_le_bytes() => {
            Err(ArchiveError::Damaged("its checksum is wrong".into()))
        }
        _ => Ok((recording, log.0)),
    }
}
