//! Sockets. Each is a channel like any other, so reading, writing and closing need nothing from here.
//!
//! The library writes an address as `u` and a path, or as `i`, the port in two bytes with the high one first, and the 4 or
//! 16 bytes of the host. `messages.rs` describes what goes with the data.

use super::calls::numbers;
use super::perform::{Attempt, done};
use super::ready::{can_read, can_write, without_waiting};
use super::system::System;
use crate::language::Answer;
use rustix::io::{Errno, FdFlags, fcntl_setfd};
use rustix::net::{
    self, AddressFamily, Protocol, RecvFlags, SendFlags, Shutdown, SocketAddrAny, SocketAddrUnix,
    SocketFlags, SocketType,
};
use std::fs::File;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU32;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;

/// These are in the order of OCaml's constructors, by which the library names them.
pub const FAMILIES: [AddressFamily; 3] = [
    AddressFamily::UNIX,
    AddressFamily::INET,
    AddressFamily::INET6,
];
pub const TYPES: [SocketType; 4] = [
    SocketType::STREAM,
    SocketType::DGRAM,
    SocketType::RAW,
    SocketType::SEQPACKET,
];

/// The library's flags for a message, which has room for three.
const URGENT: u8 = 1;
const UNROUTED: u8 = 2;
const PEEKED: u8 = 4;
const FLAG_BITS: u32 = 3;

/// `text` has the family, the type and the protocol.
fn kind(text: &[u8]) -> io::Result<(AddressFamily, SocketType, Option<Protocol>)> {
    let [family, kind, protocol] = numbers(text)?;
    Ok((
        *FAMILIES.get(family as usize).ok_or(Errno::AFNOSUPPORT)?,
        *TYPES.get(kind as usize).ok_or(Errno::INVAL)?,
        NonZeroU32::new(protocol as u32).map(Protocol::from_raw),
    ))
}

/// Keeps a socket from the children that are not given it.
fn kept_to_itself(socket: OwnedFd) -> io::Result<OwnedFd> {
    fcntl_setfd(&socket, FdFlags::CLOEXEC)?;
    Ok(socket)
}

pub fn make(text: &[u8]) -> io::Result<OwnedFd> {
    let (family, kind, protocol) = kind(text)?;
    kept_to_itself(net::socket(family, kind, protocol)?)
}

pub fn make_pair(text: &[u8]) -> io::Result<(OwnedFd, OwnedFd)> {
    let (family, kind, protocol) = kind(text)?;
    let (one, other) = net::socketpair(family, kind, SocketFlags::empty(), protocol)?;
    Ok((kept_to_itself(one)?, kept_to_itself(other)?))
}

pub fn shut_down(socket: &File, command: i64) -> Attempt {
    let ways = [Shutdown::Read, Shutdown::Write, Shutdown::Both];
    done(net::shutdown(
        socket,
        *ways.get(command as usize).ok_or(Errno::INVAL)?,
    ))
}

pub fn internet_address(text: &[u8]) -> io::Result<SocketAddr> {
    let [b'i', high, low, ref host @ ..] = *text else {
        return Err(Errno::AFNOSUPPORT.into());
    };
    let host = <[u8; 4]>::try_from(host)
        .map(IpAddr::from)
        .or_else(|_| <[u8; 16]>::try_from(host).map(IpAddr::from));
    Ok(SocketAddr::new(
        host.map_err(|_| Errno::INVAL)?,
        u16::from_be_bytes([high, low]),
    ))
}

pub fn internet_text(address: SocketAddr) -> Vec<u8> {
    let host = match address.ip() {
        IpAddr::V4(host) => host.octets().to_vec(),
        IpAddr::V6(host) => host.octets().to_vec(),
    };
    [&b"i"[..], &address.port().to_be_bytes(), &host].concat()
}

impl System {
    /// The file of a channel that should be a socket.
    pub(super) fn socket(&self, channel: i64) -> io::Result<&File> {
        let is_debuggers = self.stream(channel).is_some() || self.channels.contains_key(&channel);
        self.file(channel).map_err(|error| {
            if is_debuggers {
                Errno::NOTSOCK.into()
            } else {
                error
            }
        })
    }

    fn socket_address(&self, text: &[u8]) -> io::Result<SocketAddrAny> {
        Ok(match text {
            #[cfg(target_os = "linux")]
            [b'u', 0, name @ ..] => SocketAddrUnix::new_abstract_name(name)?.into(),
            // A path is short only as the program has written it, so that is kept wherever it means the same.
            [b'u', path @ ..] if std::env::current_dir().is_ok_and(|own| own == self.folder) => {
                SocketAddrUnix::new(path)?.into()
            }
            [b'u', path @ ..] => {
                SocketAddrUnix::new(self.path(path).as_os_str().as_bytes())?.into()
            }
            _ => internet_address(text)?.into(),
        })
    }

    fn address_text(address: Option<SocketAddrAny>) -> Vec<u8> {
        if let Some(Ok(internet)) = address.clone().map(SocketAddr::try_from) {
            return internet_text(internet);
        }
        let local = address.and_then(|address| SocketAddrUnix::try_from(address).ok());
        #[cfg(target_os = "linux")]
        if let Some(name @ [_, ..]) = local.as_ref().and_then(SocketAddrUnix::abstract_name) {
            return [b"u\0", name].concat();
        }
        [
            b"u",
            local
                .as_ref()
                .and_then(SocketAddrUnix::path_bytes)
                .unwrap_or_default(),
        ]
        .concat()
    }

    pub(super) fn bind(&self, channel: i64, address: &[u8]) -> Attempt {
        done(net::bind(
            self.socket(channel)?,
            &self.socket_address(address)?,
        ))
    }

    /// Only starts to connect. The library waits for the outcome, since it knows whether the program wants to.
    pub(super) fn connect(&self, channel: i64, address: &[u8]) -> Attempt {
        let (socket, address) = (self.socket(channel)?, self.socket_address(address)?);
        let started = without_waiting(socket, || Ok(net::connect(socket, &address)?))?;
        done(started.ok_or(Errno::AGAIN))
    }

    pub(super) fn accept(&mut self, channel: i64, fresh: i64) -> Attempt {
        let socket = self.socket(channel)?;
        let attempt = || without_waiting(socket, || Ok(net::acceptfrom(socket)?));
        let accepted = match attempt()? {
            None if can_read(&[socket], self.patience) => attempt()?,
            accepted => accepted,
        };
        let Some((connection, client)) = accepted else {
            return Ok(None);
        };
        // On macOS a connection starts as non-blocking as its listener.
        rustix::io::ioctl_fionbio(&connection, false)?;
        self.latest_client = System::address_text(client);
        Ok(self.open(kept_to_itself(connection)?, fresh))
    }

    /// `which` is 0 for the socket's own address, 1 for its peer's, and 2 for the client's that was just accepted.
    pub(super) fn address(&self, channel: i64, which: i64) -> Attempt {
        let socket = self.socket(channel)?;
        Ok(Some(Answer::Text(match which {
            0 => System::address_text(Some(net::getsockname(socket)?)),
            1 => System::address_text(net::getpeername(socket)?),
            _ => self.latest_client.clone(),
        })))
    }

    pub(super) fn send_to(&self, channel: i64, message: &[u8]) -> Attempt {
        let [given, length, ref rest @ ..] = *message else {
            return Err(Errno::INVAL.into());
        };
        let (address, data) = rest.split_at_checked(length.into()).ok_or(Errno::INVAL)?;
        let socket = self.socket(channel)?;
        let mut flags = SendFlags::DONTWAIT;
        flags.set(SendFlags::OOB, given & URGENT != 0);
        flags.set(SendFlags::DONTROUTE, given & UNROUTED != 0);
        let sent = if address.is_empty() {
            net::send(socket, data, flags)
        } else {
            net::sendto(socket, data, flags, &self.socket_address(address)?)
        };
        if sent == Err(Errno::AGAIN) {
            can_write(socket, self.patience);
            return Ok(None);
        }
        Ok(Some(Answer::Number(sent? as i64)))
    }

    /// `wanted` has the most bytes to take, above the flags.
    pub(super) fn receive(&self, channel: i64, wanted: i64) -> Attempt {
        const LONGEST: usize = 64 << 10;
        let socket = self.socket(channel)?;
        let mut flags = RecvFlags::DONTWAIT;
        flags.set(RecvFlags::OOB, wanted as u8 & URGENT != 0);
        flags.set(RecvFlags::PEEK, wanted as u8 & PEEKED != 0);
        let mut data = vec![0; LONGEST.min((wanted >> FLAG_BITS) as usize)];
        let (count, _, sender) = match net::recvfrom(socket, &mut data[..], flags) {
            Err(Errno::AGAIN) => {
                can_read(&[socket], self.patience);
                return Ok(None);
            }
            received => received?,
        };
        let sender = System::address_text(sender);
        Ok(Some(Answer::Text(
            [&[sender.len() as u8], &sender[..], &data[..count]].concat(),
        )))
    }
}
