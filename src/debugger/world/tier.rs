//! The file that the engine's disk tier lives in. It is in the user's cache folder but has no name there, so nobody
//! else can open it, and the system takes it back however cekr ends.

use super::disk::own_cache;
use super::writer::Writer;
use crate::engine::{Disk, DiskFault};
use rustix::process::{Resource, getrlimit};
use std::fs::{DirBuilder, File, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};

/// The file does not grow into the last of the disk, which the program's log and everything else need more.
const LEAST_FREE_BYTES: u64 = 256 << 20;

/// The file is made at the first write, which most runs never come to.
#[derive(Default)]
pub struct TierFile {
    writer: Option<Writer>,
    length: u64,
}

fn create() -> io::Result<File> {
    let folder = own_cache();
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(&folder)?;
    let file = tempfile::tempfile_in(folder)?;
    file.set_permissions(Permissions::from_mode(0o600))?;
    Ok(file)
}

fn check_growth(file: &File, length: u64) -> io::Result<()> {
    // Passing the limit on file sizes would be a fatal signal, and not an error.
    let is_allowed = getrlimit(Resource::Fsize)
        .current
        .is_none_or(|limit| length <= limit);
    let volume = rustix::fs::fstatvfs(file)?;
    if is_allowed && volume.f_bavail.saturating_mul(volume.f_frsize) >= LEAST_FREE_BYTES {
        Ok(())
    } else {
        Err(io::ErrorKind::StorageFull.into())
    }
}

impl TierFile {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => none.insert(Writer::new(create()?)),
        };
        let end = offset + bytes.len() as u64;
        if end > self.length {
            check_growth(writer.file(), end)?;
            self.length = end;
        }
        writer.write(offset, bytes)
    }
}

impl Disk for TierFile {
    fn write(&mut self, offset: u64, bytes: &[u8]) -> Result<(), DiskFault> {
        self.write_at(offset, bytes).map_err(|_| DiskFault)
    }

    fn read(&mut self, offset: u64, bytes: &mut [u8]) -> Result<(), DiskFault> {
        let writer = self.writer.as_mut().ok_or(DiskFault)?;
        writer.read(offset, bytes).map_err(|_| DiskFault)
    }

    fn clear(&mut self) {
        *self = TierFile::default();
    }
}
