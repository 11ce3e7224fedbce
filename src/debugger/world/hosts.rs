//! Looking up hosts and addresses. The system's resolver cannot be interrupted, so each lookup runs in a thread.

use super::calls::numbers;
use super::perform::Attempt;
use super::ready::PATIENCE;
use super::sockets::{FAMILIES, TYPES, internet_address, internet_text};
use crate::language::{Answer, Call, Request};
use crate::source::to_text;
use dns_lookup::{AddrInfo, AddrInfoHints};
use nix::libc;
use rustix::io::Errno;
use std::collections::BTreeMap;
use std::io;
use std::sync::mpsc::{Receiver, channel};

/// The system's flag for each of the library's bits, from the lowest.
const HOST_FLAGS: [i32; 3] = [libc::AI_NUMERICHOST, libc::AI_CANONNAME, libc::AI_PASSIVE];
const NAME_FLAGS: [i32; 5] = [
    libc::NI_NOFQDN,
    libc::NI_NUMERICHOST,
    libc::NI_NAMEREQD,
    libc::NI_NUMERICSERV,
    libc::NI_DGRAM,
];

fn flags(bits: i64, meanings: &[i32]) -> i32 {
    let given = meanings
        .iter()
        .enumerate()
        .filter(|(index, _)| (bits >> index) & 1 == 1);
    given.fold(0, |all, (_, flag)| all | flag)
}

/// A line with the socket's type, its protocol, the canonical name, and the bytes of the address, set apart by spaces.
fn line(found: AddrInfo) -> Option<String> {
    let kind = TYPES
        .iter()
        .position(|kind| kind.as_raw() as i32 == found.socktype)?;
    let address: String = internet_text(found.sockaddr)
        .iter()
        .map(|byte| format!(" {byte}"))
        .collect();
    Some(format!(
        "{kind} {} {}{address}",
        found.protocol,
        found.canonname.unwrap_or_default()
    ))
}

/// `text` has the host, the service and the hints, set apart by zero bytes. The hints are the family, the type, the
/// protocol and the flags, where -1 stands for any family or type. A host that is not found has no lines.
fn look_up_host(text: &[u8]) -> io::Result<Answer> {
    let parts: Vec<_> = text.split(|&byte| byte == 0).collect();
    let [host, service, hints] = parts[..] else {
        return Ok(Answer::Text(Vec::new()));
    };
    let [family, kind, protocol, bits] = numbers(hints)?;
    let hints = AddrInfoHints {
        flags: flags(bits, &HOST_FLAGS),
        address: FAMILIES
            .get(family as usize)
            .map_or(0, |family| family.as_raw().into()),
        socktype: TYPES
            .get(kind as usize)
            .map_or(0, |kind| kind.as_raw() as i32),
        protocol: protocol as i32,
    };
    let [host, service] = [host, service].map(|name| (!name.is_empty()).then(|| to_text(name)));
    let found = dns_lookup::getaddrinfo(host.as_deref(), service.as_deref(), Some(hints));
    let lines: Vec<_> = found
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(line)
        .collect();
    Ok(Answer::Text(lines.join("\n").into()))
}

/// The answer has the host and the service, with a space between them.
fn look_up_name(address: &[u8], bits: i64) -> io::Result<Answer> {
    let found = dns_lookup::getnameinfo(&internet_address(address)?, flags(bits, &NAME_FLAGS));
    Ok(found.map_or(Answer::Nothing, |(host, service)| {
        Answer::Text(format!("{host} {service}").into())
    }))
}

/// The lookups that are under way, by their operands.
#[derive(Default)]
pub struct Lookups(BTreeMap<(Vec<u8>, i64), Receiver<io::Result<Answer>>>);

impl Lookups {
    pub fn answer(&mut self, request: Request<'_>) -> Attempt {
        let key = (request.text.to_vec(), request.number);
        if !self.0.contains_key(&key) {
            let (sender, receiver) = channel();
            let (call, (text, bits)) = (request.call, key.clone());
            let look_up = move || match call {
                Call::LookUpName => look_up_name(&text, bits),
                _ => look_up_host(&text),
            };
            std::thread::Builder::new().spawn(move || sender.send(look_up()))?;
            self.0.insert(key.clone(), receiver);
        }
        match self.0[&key].recv_timeout(PATIENCE) {
            Err(std::sync::mpsc::RecvTimeoutError::Timeout) => Ok(None),
            found => {
                self.0.remove(&key);
                found.map_err(|_| Errno::IO)?.map(Some)
            }
        }
    }
}
