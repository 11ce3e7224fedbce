//! Making a timeline's requests again from the start of its run, so that its files, channels and pipes are as they were
//! at its moment. Nothing of this reaches the real world, except for the processes that the user lets it start again.

use super::files::{Pass, file_of};
use super::{Loss, Private, publish};
use crate::debugger::world::console::Console;
use crate::debugger::world::kept::Record;
use crate::debugger::world::processes::{ended_process, streams_of};
use crate::debugger::world::system::{System, stream_named};
use crate::debugger::world::wait::Wait;
use crate::language::{Answer, Call, Concern, Gives, Request};
use rustix::fs::OFlags;
use rustix::io::Errno;
use std::fs::{File, Metadata};
use std::os::unix::fs::{FileTypeExt, MetadataExt};

fn is_for_writing(file: &File) -> bool {
    rustix::fs::fcntl_getfl(file).is_ok_and(|flags| flags.intersects(OFlags::WRONLY | OFlags::RDWR))
}

/// Whether a file is a pipe, or a socket of the timeline's own, which works like one.
fn is_pipe(file: &Metadata) -> bool {
    file.file_type().is_fifo() || file.file_type().is_socket()
}

impl Private {
    /// Goes through the past that has not been gone through yet.
    pub(super) fn catch_up(
        &mut self,
        system: &mut System,
        console: &mut dyn Console,
    ) -> Result<(), Wait> {
        let Some(mut past) = self.past.take() else {
            return Ok(());
        };
        let caught_up = (|| loop {
            self.pace.give_turn()?;
            let mut further = past.clone();
            let Some(record) = further.read_next()? else {
                return Ok(());
            };
            self.pace.count(&record);
            self.redo(system, &record, console)?;
            past = further;
        })();
        if caught_up.is_err() {
            self.past = Some(past);
            return caught_up;
        }
        self.open_unopened(system)?;
        Ok(self.open_input(system)?)
    }

    fn open_unopened(&mut self, system: &mut System) -> Result<(), Wait> {
        let lost = self.files.open_unopened(system)?;
        self.lost
            .extend(lost.into_iter().map(|channel| (channel, Loss::File)));
        Ok(())
    }

    fn redo(
        &mut self,
        system: &mut System,
        record: &Record,
        console: &mut dyn Console,
    ) -> Result<(), Wait> {
        let request = record.request();
        let concern = record.call.row().concern;
        if concern == Concern::Path {
            self.files.overlay.originals.survey(&mut self.pace)?;
        }
        for image in &record.images {
            self.files.overlay.restore(image, &record.owner)?;
        }
        if self.note_network(system, record) {
            self.note_channel_made(record);
            return Ok(());
        }
        let made = match &record.answer {
            // A pipe that was too full for all of a buffer has still taken some of it.
            Answer::Error(error)
                if error.is(Errno::AGAIN)
                    && matches!(record.call, Call::Write | Call::Flush | Call::Close) =>
            {
                let flush = Request::new(Call::Flush, record.channel, 0, &[]);
                return system
                    .perform(
                        Request {
                            may_wait: false,
                            ..flush
                        },
                        0,
                        console,
                    )
                    .map(drop);
            }
            Answer::Error(_) => return Ok(()),
            &Answer::Number(number) => number,
            _ => 0,
        };
        match concern {
            Concern::Question | Concern::Outside => {}
            Concern::Foreign => self.note_foreign(record, made),
            Concern::Harmless(_) => {
                self.borrowed.note(request, &record.answer);
                if matches!(
                    record.call,
                    Call::SetVariable | Call::CreationMask | Call::NextThread
                ) {
                    system.perform(request, 0, console)?;
                }
            }
            Concern::Path if record.call == Call::Open && made < 0 => {}
            Concern::Path if let Some(stream) = stream_named(&record.text) => {
                system.perform(
                    Request::new(Call::Duplicate, stream, -1, &[]),
                    made,
                    console,
                )?;
            }
            Concern::Path => match self.files.on_paths(system, request, made, Pass::Again) {
                Err(Wait::Departure(_)) => drop(self.lost.insert(made, Loss::Device)),
                Ok(Answer::Error(_)) if record.call == Call::Open => {
                    self.lost.insert(made, Loss::File);
                }
                done => drop(done?),
            },
            Concern::Channel => self.redo_on_channel(system, record, made, console)?,
            Concern::Process => self.redo_on_process(system, record, made, console)?,
        }
        self.note_channel_made(record);
        Ok(())
    }

    fn note_channel_made(&mut self, record: &Record) {
        if let (Gives::NewChannel, &Answer::Number(made)) =
            (record.call.row().gives, &record.answer)
        {
            self.highest_channel = self.highest_channel.max(made.saturating_add(1));
        }
    }

    fn redo_on_channel(
        &mut self,
        system: &mut System,
        record: &Record,
        made: i64,
        console: &mut dyn Console,
    ) -> Result<(), Wait> {
        let request = record.request();
        match record.call {
            Call::Close => {
                self.lent_to_c.remove(&record.channel);
            }
            Call::Pipe | Call::Socket | Call::SocketPair => {
                return system.perform(request, made, console).map(drop);
            }
            Call::Poll => {
                self.borrowed.note(request, &record.answer);
                return Ok(());
            }
            _ => {}
        }
        if self.on_lost_channel(system, request, made).is_some()
            || self.files.note_unopened(request, record.bytes_read())
        {
            return Ok(());
        }
        if record.call == Call::Duplicate {
            self.open_unopened(system)?;
            self.note_duplicate(request);
        }
        let is_input = record.channel == 0 && !self.is_input_replaced;
        match (record.call, record.bytes_read()) {
            (Call::Seek, _) if is_input => *self.borrowed.input_offset() = record.number as u64,
            (_, Some(count)) if is_input => *self.borrowed.input_offset() += count,
            (_, Some(count)) => match file_of(system, record.channel) {
                Some(file) if is_pipe(&file) => self.reread(system, record, console)?,
                Some(file) if file.is_file() => system.channel(record.channel)?.skip(count)?,
                _ => {}
            },
            (
                Call::Position | Call::Length | Call::ChannelStatus | Call::IsTerminal | Call::Sync,
                _,
            ) => {}
            (Call::WriteSome, _) => {
                let taken = record.sent().unwrap_or_default();
                system.perform(
                    Request {
                        call: Call::Write,
                        text: taken,
                        ..request
                    },
                    0,
                    console,
                )?;
                system.perform(
                    Request {
                        may_wait: false,
                        ..Request::new(Call::Flush, record.channel, 0, &[])
                    },
                    0,
                    console,
                )?;
            }
            _ => {
                let perform = |system: &mut System| system.perform(request, made, console);
                self.files.on_channel(system, request, perform)?;
            }
        }
        Ok(())
    }

    /// Takes from a pipe the bytes that a record has read from it.
    fn reread(
        &mut self,
        system: &mut System,
        record: &Record,
        console: &mut dyn Console,
    ) -> Result<(), Wait> {
        let Answer::Text(expected) = &record.answer else {
            return Ok(());
        };
        while record.call == Call::ReadLine || self.reread < expected.len() {
            let left = &expected[self.reread..];
            let number = if record.call == Call::Read {
                left.len() as i64
            } else {
                0
            };
            let request = Request::new(record.call, record.channel, number, &[]);
            match system.perform(request, 0, console)? {
                Answer::Text(line) if record.call == Call::ReadLine && line == left => break,
                Answer::Text(bytes)
                    if record.call == Call::Read
                        && !bytes.is_empty()
                        && left.starts_with(&bytes) =>
                {
                    self.reread += bytes.len();
                }
                _ => {
                    self.is_spoilt = true;
                    return Err(Wait::Impossible(
                        "go on with a child process, which has been started again and does not answer as it did before".into(),
                    ));
                }
            }
        }
        self.reread = 0;
        Ok(())
    }

    fn redo_on_process(
        &mut self,
        system: &mut System,
        record: &Record,
        id: i64,
        console: &mut dyn Console,
    ) -> Result<(), Wait> {
        match record.call {
            Call::Spawn if self.to_restart.contains(&id) => {
                system.flush();
                publish::files(&self.files.overlay)?;
                self.open_unopened(system)?;
                self.open_input(system)?;
                let Answer::Number(new_id) = system.perform(record.request(), 0, console)? else {
                    self.is_spoilt = true;
                    return Err(Wait::Impossible(
                        "go on with a child process that cannot be started again".into(),
                    ));
                };
                self.restarted.insert(id, new_id);
                return Ok(());
            }
            Call::Signal if self.restarted.contains_key(&record.channel) => {
                return self.on_process(system, record.request(), console).map(drop);
            }
            Call::Spawn => {
                self.running.insert(id);
                for channel in streams_of(&record.text) {
                    self.hand_to_child(system, channel);
                }
            }
            Call::Wait if let Some(ended) = ended_process(&record.answer) => {
                self.running.remove(&ended);
            }
            Call::StartCommand | Call::Command => {}
            _ => return Ok(()),
        }
        self.has_had_child = true;
        if self.forgets_at_children {
            let files = system
                .channels
                .values()
                .filter_map(|channel| channel.shareable_file());
            let written = files.filter(|file| is_for_writing(file));
            let inodes = written.filter_map(|file| Some(file.metadata().ok()?.ino()));
            self.files.overlay.forget_changes(&inodes.collect());
        }
        Ok(())
    }

    /// Gives up what a child that does not run here would have read or written.
    fn hand_to_child(&mut self, system: &mut System, channel: i64) {
        let Some(given) = file_of(system, channel) else {
            return;
        };
        if given.file_type().is_fifo() {
            let is_same_pipe =
                |&each: &i64| file_of(system, each).is_some_and(|it| it.ino() == given.ino());
            let ends: Vec<i64> = system
                .channels
                .keys()
                .copied()
                .filter(is_same_pipe)
                .collect();
            for end in ends {
                system.channels.remove(&end);
                self.lost.insert(end, Loss::Pipe);
            }
        } else if system.channels[&channel]
            .shareable_file()
            .is_some_and(is_for_writing)
        {
            self.files.note_written_by_child(&given);
        }
    }
}
