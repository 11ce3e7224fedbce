//! The `.cekr` file: a line with the format's version, a line of JSON, the logs' bytes, and a CRC-32 of all that.
//! Checkpoints may follow, after a CRC-32 of cekr's own executable, that first sum and their bytes.

use super::Recording;
use crate::debugger::world::{Replacement, Spill};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;
use thiserror::Error;

const MAGIC: &str = "cekr recording ";
const VERSION: u32 = 3;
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

/// What a file holds.
pub struct Archive {
    pub recording: Recording,
    /// By timeline.
    pub logs: BTreeMap<u32, Spill>,
    /// Only if they are whole, and this build of cekr wrote them.
    pub checkpoints: Option<Spill>,
}

/// The sum that ties checkpoints to a recording and to this build. Any change to cekr may change a program's tocks.
fn seal(recording_sum: u32, checkpoints: &mut Spill) -> io::Result<[u8; 4]> {
    let mut sum = Summed(io::sink(), crc32fast::Hasher::new());
    io::copy(&mut File::open(std::env::current_exe()?)?, &mut sum)?;
    sum.write_all(&recording_sum.to_le_bytes())?;
    io::copy(&mut checkpoints.reader(0), &mut sum)?;
    Ok(sum.1.finalize().to_le_bytes())
}

fn read_checkpoints(mut source: impl Read, recording_sum: u32) -> Option<Spill> {
    let mut expected = [0; 4];
    source.read_exact(&mut expected).ok()?;
    let mut checkpoints = Spill::of(source).ok()?;
    (seal(recording_sum, &mut checkpoints).ok()? == expected).then_some(checkpoints)
}

/// A failure leaves the file as it was.
pub fn write(
    path: &Path,
    recording: &Recording,
    checkpoints: Option<Spill>,
    write_logs: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let replacement = Replacement::of(path)?;
    let mut writer = Summed(BufWriter::new(&replacement.file), crc32fast::Hasher::new());
    writeln!(writer, "{MAGIC}{VERSION}")?;
    serde_json::to_writer(&mut writer, recording)?;
    writeln!(writer)?;
    write_logs(&mut writer)?;
    let sum = writer.1.clone().finalize();
    writer.write_all(&sum.to_le_bytes())?;
    if let Some(mut checkpoints) = checkpoints
        && let Ok(seal) = seal(sum, &mut checkpoints)
    {
        writer.0.write_all(&seal)?;
        io::copy(&mut checkpoints.reader(0), &mut writer.0)?;
    }
    writer.flush()?;
    drop(writer);
    replacement.finish()
}

pub fn read(source: impl Read) -> Result<Archive, ArchiveError> {
    let (mut reader, mut title, mut header) = (BufReader::new(source), Vec::new(), Vec::new());
    reader.by_ref().take(64).read_until(b'\n', &mut title)?;
    let version = str::from_utf8(&title)
        .ok()
        .and_then(|title| title.strip_prefix(MAGIC)?.trim().parse().ok());
    match version {
        // The versions differ only in the fields that they have.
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
    let mut sum = crc32fast::Hasher::new();
    sum.update(&title);
    sum.update(&header);
    let mut logs = BTreeMap::new();
    let only_log = recording
        .log_bytes
        .map(|bytes| (recording.original.number, bytes));
    for &(number, bytes) in recording.logs.iter().chain(&only_log) {
        let mut log = Summed(Spill::default(), sum);
        io::copy(&mut reader.by_ref().take(bytes), &mut log)?;
        log.0.park();
        logs.insert(number, log.0);
        sum = log.1;
    }
    for (other, log) in recording
        .other_programs
        .iter()
        .filter(|_| only_log.is_some())
    {
        logs.insert(other.original.number, Spill::of(&log.0[..])?);
    }
    let mut trailer = Vec::new();
    let (sum, most) = (
        sum.finalize(),
        if recording.has_checkpoints { 4 } else { 5 },
    );
    reader.by_ref().take(most).read_to_end(&mut trailer)?;
    match trailer.len() {
        ..4 => Err(ArchiveError::Cut),
        _ if trailer != sum.to_le_bytes() => {
            Err(ArchiveError::Damaged("its checksum is wrong".into()))
        }
        _ => Ok(Archive {
            recording,
            logs,
            checkpoints: read_checkpoints(reader, sum),
        }),
    }
}
