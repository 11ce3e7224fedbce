//! A timeline's sockets. Making one touches nothing, so that is done again like any other request. Giving it an address or
//! a peer is put off until the user allows it. A connection that has carried anything belongs to the run that it was in.

use super::{Loss, Private};
use crate::debugger::world::calls;
use crate::debugger::world::console::Console;
use crate::debugger::world::kept::Record;
use crate::debugger::world::messages::data_sent;
use crate::debugger::world::polling::channels_of;
use crate::debugger::world::ready::can_write;
use crate::debugger::world::system::System;
use crate::debugger::world::wait::Wait;
use crate::language::{Answer, Call, Request};
use crate::source::{clipped, to_text};
use rustix::io::Errno;
use rustix::net::{SocketType, sockopt};
use std::time::Duration;

/// A request of the past that gave a socket its place on the network.
pub struct PutOff {
    call: Call,
    number: i64,
    text: Vec<u8>,
}

/// What a request would do with a socket. It completes "would …".
fn describe(request: Request<'_>) -> String {
    const LONGEST_SHOWN: usize = 300;
    let sending = |data| format!("send {:?}", clipped(&to_text(data), LONGEST_SHOWN));
    match request.call {
        Call::Write | Call::WriteSome => sending(request.text),
        Call::SendTo => sending(data_sent(request.text)),
        Call::Read | Call::ReadLine | Call::Receive => "receive from the network".to_owned(),
        Call::Poll => "wait for the network".to_owned(),
        _ => calls::describe(request),
    }
}

impl Private {
    /// Takes note of a request of the past, and tells whether it was one for the network, which must not be made again.
    pub(super) fn note_network(&mut self, system: &mut System, record: &Record) -> bool {
        let has_worked = match &record.answer {
            Answer::Error(error) => error.is(Errno::INPROGRESS),
            _ => true,
        };
        let socket = record.channel;
        match (record.call, &record.answer) {
            (Call::Bind | Call::Listen | Call::Connect, _) if has_worked => {
                let put_off = PutOff {
                    call: record.call,
                    number: record.number,
                    text: record.text.clone(),
                };
                self.put_off.entry(socket).or_default().push(put_off);
            }
            (Call::Accept, &Answer::Number(connection)) => {
                self.lost.insert(connection, Loss::Connection);
            }
            (Call::Duplicate, &Answer::Number(copy)) if self.put_off.contains_key(&socket) => {
                self.lost.insert(copy, Loss::Connection);
            }
            (Call::Close, _) => {
                self.put_off.remove(&socket);
                return false;
            }
            (Call::SetOption | Call::SetBlocking, _) => return false,
            _ if !self.put_off.contains_key(&socket) => return false,
            _ if record.sent().is_some()
                || record.received().is_some()
                || record.call == Call::Shutdown =>
            {
                let kind = system
                    .file(socket)
                    .ok()
                    .and_then(|file| sockopt::socket_type(file).ok());
                if kind != Some(SocketType::DGRAM) {
                    self.put_off.remove(&socket);
                    system.channels.remove(&socket);
                    self.lost.insert(socket, Loss::Connection);
                }
            }
            _ => {}
        }
        true
    }

    /// Gives the sockets of a request their places on the network, or says why the request cannot be made.
    pub(super) fn join_network(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        console: &mut dyn Console,
    ) -> Result<(), Wait> {
        let is_local = matches!(
            request.call,
            Call::Close | Call::Flush | Call::IsTerminal | Call::SetBlocking | Call::SetOption
        );
        if is_local {
            return Ok(());
        }
        for socket in channels_of(request) {
            if self.lost.get(&socket) == Some(&Loss::Connection) {
                let action = describe(request);
                return Err(Wait::Impossible(format!(
                    "{action}, but the connection belongs to the run that it left"
                )));
            }
            if self.put_off.contains_key(&socket) && !self.is_real {
                return Err(Wait::Departure(describe(request)));
            }
            while let Some(first) = self.put_off.get(&socket).and_then(|all| all.first()) {
                let again = Request::new(first.call, socket, first.number, &first.text);
                match system.perform(again, 0, console)? {
                    Answer::Error(error) if error.is(Errno::INPROGRESS) => {
                        /// A peer that takes longer is waited for by the program's own next request.
                        const CONNECTING: Duration = Duration::from_millis(100);
                        can_write(system.file(socket)?, CONNECTING);
                    }
                    Answer::Error(error) => {
                        return Err(Wait::Impossible(format!(
                            "{} as the run that it left has, which fails: {}",
                            calls::describe(again),
                            to_text(&error.message)
                        )));
                    }
                    _ => {}
                }
                self.put_off.entry(socket).or_default().remove(0);
            }
            self.put_off.remove(&socket);
        }
        Ok(())
    }
}
