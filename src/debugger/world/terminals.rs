//! The modes of a terminal, as the 38 fields of OCaml's `terminal_io` in their order, set apart by spaces.

use super::calls::numbers;
use super::console::Console;
use super::perform::{Attempt, done};
use super::system::System;
use crate::language::{Answer, Call, Request};
use rustix::io::Errno;
use rustix::termios::{
    self, Action, ControlModes as Control, InputModes as Input, LocalModes as Local,
    OptionalActions, OutputModes as Output, QueueSelector, SpecialCodeIndex as Code, Termios,
};
use std::fs::File;
use std::io;

#[derive(Clone, Copy)]
enum Field {
    In(Input),
    Out(Output),
    Line(Control),
    Own(Local),
    Key(Code),
    OutputSpeed,
    InputSpeed,
    CharacterSize,
    StopBits,
}

use Field::{In, Key, Line, Out, Own};

#[rustfmt::skip]
const FIELDS: [Field; 38] = [
    In(Input::IGNBRK), In(Input::BRKINT), In(Input::IGNPAR), In(Input::PARMRK), In(Input::INPCK), In(Input::ISTRIP),
    In(Input::INLCR), In(Input::IGNCR), In(Input::ICRNL), In(Input::IXON), In(Input::IXOFF), Out(Output::OPOST),
    Field::OutputSpeed, Field::InputSpeed, Field::CharacterSize, Field::StopBits,
    Line(Control::CREAD), Line(Control::PARENB), Line(Control::PARODD), Line(Control::HUPCL), Line(Control::CLOCAL),
    Own(Local::ISIG), Own(Local::ICANON), Own(Local::NOFLSH), Own(Local::ECHO), Own(Local::ECHOE), Own(Local::ECHOK),
    Own(Local::ECHONL), Key(Code::VINTR), Key(Code::VQUIT), Key(Code::VERASE), Key(Code::VKILL), Key(Code::VEOF),
    Key(Code::VEOL), Key(Code::VMIN), Key(Code::VTIME), Key(Code::VSTART), Key(Code::VSTOP),
];

const SIZES: [(i64, Control); 4] = [
    (5, Control::CS5),
    (6, Control::CS6),
    (7, Control::CS7),
    (8, Control::CS8),
];

impl Field {
    fn get(self, modes: &Termios) -> i64 {
        match self {
            In(flag) => modes.input_modes.contains(flag).into(),
            Out(flag) => modes.output_modes.contains(flag).into(),
            Line(flag) => modes.control_modes.contains(flag).into(),
            Own(flag) => modes.local_modes.contains(flag).into(),
            Key(index) => modes.special_codes[index].into(),
            Field::OutputSpeed => modes.output_speed().into(),
            Field::InputSpeed => modes.input_speed().into(),
            Field::CharacterSize => {
                let own = SIZES
                    .iter()
                    .find(|(_, flag)| *flag == modes.control_modes & Control::CSIZE);
                own.map_or(8, |&(size, _)| size)
            }
            Field::StopBits => 1 + i64::from(modes.control_modes.contains(Control::CSTOPB)),
        }
    }

    fn set(self, modes: &mut Termios, value: i64) -> io::Result<()> {
        match self {
            In(flag) => modes.input_modes.set(flag, value != 0),
            Out(flag) => modes.output_modes.set(flag, value != 0),
            Line(flag) => modes.control_modes.set(flag, value != 0),
            Own(flag) => modes.local_modes.set(flag, value != 0),
            Key(index) => modes.special_codes[index] = value as u8,
            Field::OutputSpeed => modes.set_output_speed(value as u32)?,
            Field::InputSpeed => modes.set_input_speed(value as u32)?,
            Field::CharacterSize => {
                let &(_, flag) = SIZES
                    .iter()
                    .find(|&&(size, _)| size == value)
                    .ok_or(Errno::INVAL)?;
                modes.control_modes = (modes.control_modes - Control::CSIZE) | flag;
            }
            Field::StopBits => modes.control_modes.set(Control::CSTOPB, value == 2),
        }
        Ok(())
    }
}

fn modes_of(terminal: &File) -> io::Result<Vec<u8>> {
    let modes = termios::tcgetattr(terminal)?;
    Ok(FIELDS
        .map(|field| field.get(&modes).to_string())
        .join(" ")
        .into())
}

/// `text` has the rank of OCaml's `setattr_when` before the fields.
fn set_modes(terminal: &File, text: &[u8]) -> Attempt {
    let [when, values @ ..] = numbers::<{ FIELDS.len() + 1 }>(text)?;
    let mut modes = termios::tcgetattr(terminal)?;
    for (field, value) in FIELDS.into_iter().zip(values) {
        field.set(&mut modes, value)?;
    }
    let moments = [
        OptionalActions::Now,
        OptionalActions::Drain,
        OptionalActions::Flush,
    ];
    done(termios::tcsetattr(
        terminal,
        *moments.get(when as usize).ok_or(Errno::INVAL)?,
        &modes,
    ))
}

/// The commands are a break, draining, the three of `flush_queue` and the four of `flow_action`.
fn drive(terminal: &File, command: i64) -> Attempt {
    let queues = [
        QueueSelector::IFlush,
        QueueSelector::OFlush,
        QueueSelector::IOFlush,
    ];
    let flows = [Action::OOff, Action::OOn, Action::IOff, Action::IOn];
    done(match command as usize {
        0 => termios::tcsendbreak(terminal),
        1 => termios::tcdrain(terminal),
        command @ 2..5 => termios::tcflush(terminal, queues[command - 2]),
        command @ 5..9 => termios::tcflow(terminal, flows[command - 5]),
        _ => Err(Errno::INVAL),
    })
}

pub fn perform(system: &mut System, request: Request<'_>, console: &dyn Console) -> Attempt {
    if let Ok(terminal) = system.file(request.channel) {
        return match request.call {
            Call::GetTerminal => Ok(Some(Answer::Text(modes_of(terminal)?))),
            Call::SetTerminal => set_modes(terminal, request.text),
            _ => drive(terminal, request.number),
        };
    }
    if !system.is_terminal(request.channel, console) {
        return Err(Errno::NOTTY.into());
    }
    // The channel leads to the debugger's own terminal, which must go on working for the prompt.
    match (request.call, &system.terminal_modes) {
        (Call::GetTerminal, Some(modes)) => return Ok(Some(Answer::Text(modes.clone()))),
        (Call::GetTerminal, None) => {
            return Ok(Some(Answer::Text(modes_of(&File::open("/dev/tty")?)?)));
        }
        (Call::SetTerminal, _) => system.terminal_modes = request.text.get(2..).map(Vec::from),
        _ => {}
    }
    Ok(Some(Answer::DONE))
}
