//! How a request to the world fails.

use rustix::io::Errno;

/// An errno, by a number that is the same on every system, since recordings hold it.
///
/// It is the index of the error in [`KNOWN`], which has the order of OCaml's `Unix.error`. Any other errno comes after
/// those, by its own number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct ErrorCode(pub u16);

#[rustfmt::skip]
const KNOWN: [Errno; 68] = [
    Errno::TOOBIG, Errno::ACCESS, Errno::AGAIN, Errno::BADF, Errno::BUSY, Errno::CHILD, Errno::DEADLK, Errno::DOM,
    Errno::EXIST, Errno::FAULT, Errno::FBIG, Errno::INTR, Errno::INVAL, Errno::IO, Errno::ISDIR, Errno::MFILE,
    Errno::MLINK, Errno::NAMETOOLONG, Errno::NFILE, Errno::NODEV, Errno::NOENT, Errno::NOEXEC, Errno::NOLCK,
    Errno::NOMEM, Errno::NOSPC, Errno::NOSYS, Errno::NOTDIR, Errno::NOTEMPTY, Errno::NOTTY, Errno::NXIO, Errno::PERM,
    Errno::PIPE, Errno::RANGE, Errno::ROFS, Errno::SPIPE, Errno::SRCH, Errno::XDEV, Errno::WOULDBLOCK,
    Errno::INPROGRESS, Errno::ALREADY, Errno::NOTSOCK, Errno::DESTADDRREQ, Errno::MSGSIZE, Errno::PROTOTYPE,
    Errno::NOPROTOOPT, Errno::PROTONOSUPPORT, Errno::SOCKTNOSUPPORT, Errno::OPNOTSUPP, Errno::PFNOSUPPORT,
    Errno::AFNOSUPPORT, Errno::ADDRINUSE, Errno::ADDRNOTAVAIL, Errno::NETDOWN, Errno::NETUNREACH, Errno::NETRESET,
    Errno::CONNABORTED, Errno::CONNRESET, Errno::NOBUFS, Errno::ISCONN, Errno::NOTCONN, Errno::SHUTDOWN,
    Errno::TOOMANYREFS, Errno::TIMEDOUT, Errno::CONNREFUSED, Errno::HOSTDOWN, Errno::HOSTUNREACH, Errno::LOOP,
    Errno::OVERFLOW,
];

impl ErrorCode {
    pub fn of(errno: Errno) -> ErrorCode {
        let known = KNOWN.iter().position(|&each| each == errno);
        ErrorCode(known.unwrap_or(KNOWN.len() + errno.raw_os_error() as usize) as u16)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SystemError {
    pub code: ErrorCode,
    /// The text of OCaml's `Sys_error`: the path, if one is to blame, and the system's words.
    pub message: Vec<u8>,
}

/// The system's words for an errno, as `strerror` gives them.
fn words(errno: Errno) -> String {
    let text = errno.to_string();
    let suffix = format!(" (os error {})", errno.raw_os_error());
    text.strip_suffix(&suffix).unwrap_or(&text).to_owned()
}

impl SystemError {
    pub fn new(errno: Errno, path: Option<&[u8]>) -> SystemError {
        let lead = path.map_or(Vec::new(), |path| [path, b": "].concat());
        SystemError {
            code: ErrorCode::of(errno),
            message: [&lead, words(errno).as_bytes()].concat(),
        }
    }

    /// An error of an old recording, whose log has only the message.
    pub fn from_message(message: Vec<u8>) -> SystemError {
        let has_words = |&errno: &Errno| message.ends_with(words(errno).as_bytes());
        let errno = KNOWN.into_iter().find(has_words);
        SystemError {
            code: errno.map_or(ErrorCode(KNOWN.len() as u16), ErrorCode::of),
            message,
        }
    }

    pub fn is(&self, errno: Errno) -> bool {
        self.code == ErrorCode::of(errno)
    }
}
