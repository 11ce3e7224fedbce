//! The line at the bottom on which commands, searches and the program's input are typed.

use super::keys::spell;
use crossterm::event::{Event, KeyEventKind};
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Command,
    Search,
    Filter,
    Find,
    /// For the program, or for a question.
    Answer,
}

pub struct Prompt {
    pub purpose: Purpose,
    pub label: String,
    pub input: Input,
    /// What Tab found, or what can be typed.
    pub advice: String,
    /// How far back in the history the line is from.
    recalled: usize,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Edit {
    Typing,
    Submit,
    Cancel,
    EndOfInput,
    Complete,
    /// Up or down by this many rows, in the list that goes with the line.
    Arrow(isize),
    Suspend,
}

impl Prompt {
    pub fn new(purpose: Purpose, label: impl Into<String>, text: &str, advice: &str) -> Prompt {
        Prompt {
            purpose,
            label: label.into(),
            input: text.into(),
            advice: advice.into(),
            recalled: 0,
        }
    }

    pub fn edit(&mut self, event: &Event, history: &[String]) -> Edit {
        match event {
            Event::Paste(text) => {
                let text = text
                    .replace("\r\n", "\n")
                    .replace('\r', "\n")
                    .replace('\t', " ");
                let typed = text
                    .trim_end_matches('\n')
                    .chars()
                    .filter(|&c| c == '\n' || !c.is_control());
                let (before, after) = self.around_cursor();
                self.replace(
                    format!("{before}{}", typed.collect::<String>()),
                    after.to_owned(),
                );
            }
            Event::Key(key) if key.kind != KeyEventKind::Release => match spell(*key).as_str() {
                "enter" | "ctrl-j" => return Edit::Submit,
                "esc" | "ctrl-c" => return Edit::Cancel,
                "ctrl-d" if self.input.value().is_empty() => return Edit::EndOfInput,
                "ctrl-d" => drop(self.input.handle(InputRequest::DeleteNextChar)),
                "ctrl-z" => return Edit::Suspend,
                "tab" => return Edit::Complete,
                "up" | "ctrl-p" if self.purpose == Purpose::Find => return Edit::Arrow(-1),
                "down" | "ctrl-n" if self.purpose == Purpose::Find => return Edit::Arrow(1),
                arrow @ ("up" | "down") if !history.is_empty() => {
                    self.recalled = if arrow == "up" {
                        (self.recalled + 1).min(history.len())
                    } else {
                        self.recalled.saturating_sub(1)
                    };
                    self.input = history
                        .get(history.len() - self.recalled)
                        .map_or("", String::as_str)
                        .into();
                }
                _ => drop(self.input.handle_event(event)),
            },
            _ => {}
        }
        Edit::Typing
    }

    pub fn around_cursor(&self) -> (&str, &str) {
        let text = self.input.value();
        text.split_at(
            text.char_indices()
                .nth(self.input.cursor())
                .map_or(text.len(), |(at, _)| at),
        )
    }

    fn replace(&mut self, before: String, after: String) {
        let cursor = before.chars().count();
        self.input = Input::new(before + &after).with_cursor(cursor);
    }

    /// Puts in what all the choices share, from the byte `start`, and shows the choices.
    pub fn complete(&mut self, start: usize, choices: &[String]) {
        self.advice = choices
            .iter()
            .take(60)
            .map(String::as_str)
            .collect::<Vec<_>>()
            .join("  ");
        if let (Some(first), Some(last)) = (choices.first(), choices.last()) {
            let shared: String = first
                .chars()
                .zip(last.chars())
                .take_while(|(a, b)| a == b)
                .map(|(a, _)| a)
                .collect();
            let (before, after) = self.around_cursor();
            self.replace(format!("{}{shared}", &before[..start]), after.to_owned());
        }
    }
}
