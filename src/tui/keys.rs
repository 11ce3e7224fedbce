//! The one table of actions behind the keys, the hint bar and the help.

use super::panes::View;
use crate::config::table::{self, Entry, Wrong};
use crate::debugger::{Direction, Stride};
use Direction::{Backwards, Forwards};
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Move(Stride, Direction),
    Micro,
    Play(Direction),
    /// By this many hundredths of the run.
    Scrub(i64),
    Retrace(Direction),
    /// Opens the command line with this already typed.
    Type(&'static str),
    Break,
    Origin,
    Search,
    Find,
    SearchAgain(Direction),
    Remove,
    Show(View),
    Focus(Direction),
    Cursor(isize),
    Sideways(Direction),
    Choose,
    Dismiss,
    Zoom(Direction),
    Evict,
    EvictAll,
    Budget(Direction),
    Policy,
    Thinning,
    Liveness,
    Reload,
    Repl,
    Help,
    Suspend,
    Quit,
}

pub struct Binding {
    pub action: Action,
    /// Its key in the config.
    pub name: &'static str,
    pub keys: Vec<String>,
    pub help: &'static str,
}

/// The hint bar of each view, most needed first: a label, and the actions whose keys go with it.
pub fn hints(view: View) -> &'static [(&'static str, &'static [&'static str])] {
    match view {
        View::Debug => &[
            ("step", &["step", "backstep"]),
            ("next", &["next", "previous"]),
            ("continue", &["continue", "reverse"]),
            ("goto", &["goto"]),
            ("break", &["break"]),
            ("finish", &["finish", "start"]),
            ("origin", &["origin"]),
            ("command", &["command"]),
            ("find", &["find"]),
            ("pane", &["next-pane"]),
            ("play", &["play", "play-backwards"]),
            ("scrub", &["scrub-back", "scrub"]),
            ("search", &["search"]),
            ("undo", &["undo"]),
        ],
        View::Machine => &[
            ("transition", &["stepi", "backstepi"]),
            ("micro", &["micro"]),
            ("evict all", &["evict-all"]),
            ("play", &["play", "play-backwards"]),
            ("goto", &["goto"]),
            ("step", &["step", "backstep"]),
            ("continue", &["continue", "reverse"]),
            ("command", &["command"]),
        ],
        View::Memory => &[
            ("zoom", &["zoom-in", "zoom-out"]),
            ("evict", &["evict", "evict-all"]),
            ("budget", &["halve-budget", "double-budget"]),
            ("policy", &["policy"]),
            ("follow", &["choose"]),
            ("pane", &["next-pane"]),
            ("thin", &["thin"]),
            ("live cells", &["live-cells"]),
            ("play", &["play", "play-backwards"]),
            ("continue", &["continue", "reverse"]),
        ],
    }
}

const PAGE: isize = 12;

const TABLE: &[(Action, &str, &str, &str)] = &[
    (Action::Move(Stride::Step, Forwards), "step", "s", "step"),
    (
        Action::Move(Stride::Step, Backwards),
        "backstep",
        "S",
        "step back",
    ),
    (
        Action::Move(Stride::Over, Forwards),
        "next",
        "n",
        "step over calls",
    ),
    (
        Action::Move(Stride::Over, Backwards),
        "previous",
        "N",
        "back over calls",
    ),
    (
        Action::Move(Stride::Out, Forwards),
        "finish",
        "f",
        "to the call's end",
    ),
    (
        Action::Move(Stride::Out, Backwards),
        "start",
        "F",
        "to the call's start",
    ),
    (
        Action::Move(Stride::Run, Forwards),
        "continue",
        "c",
        "run on",
    ),
    (
        Action::Move(Stride::Run, Backwards),
        "reverse",
        "C",
        "run back",
    ),
    (
        Action::Move(Stride::Transition, Forwards),
        "stepi",
        "i",
        "one transition",
    ),
    (
        Action::Move(Stride::Transition, Backwards),
        "backstepi",
        "I",
        "one back",
    ),
    (Action::Micro, "micro", "m", "show a replay move"),
    (Action::Play(Forwards), "play", "p", "play slowly"),
    (
        Action::Play(Backwards),
        "play-backwards",
        "P",
        "play backwards",
    ),
    (Action::Type("goto "), "goto", "g", "go to a moment"),
    (Action::Scrub(1), "scrub", "]", "1% later"),
    (Action::Scrub(-1), "scrub-back", "[", "1% earlier"),
    (Action::Scrub(10), "leap", "}", "10% later"),
    (Action::Scrub(-10), "leap-back", "{", "10% earlier"),
    (Action::Retrace(Backwards), "undo", "u", "undo a move"),
    (Action::Retrace(Forwards), "redo", "U", "redo it"),
    (Action::Type("mark "), "mark", "M", "name this moment"),
    (Action::Break, "break", "b", "break, or not"),
    (Action::Remove, "remove", "d", "delete this stop"),
    (Action::Origin, "origin", "o", "a value's origin"),
    (Action::Find, "find", "O ctrl-p", "file or function"),
    (Action::Search, "search", "/", "search or filter"),
    (
        Action::SearchAgain(Forwards),
        "next-match",
        ".",
        "next match",
    ),
    (
        Action::SearchAgain(Backwards),
        "previous-match",
        ",",
        "previous match",
    ),
    (Action::Type(""), "command", ":", "any command"),
    (Action::Show(View::Debug), "debug-view", "f1", "Debug, or 1"),
    (
        Action::Show(View::Machine),
        "machine-view",
        "f2",
        "Machine, or 2",
    ),
    (
        Action::Show(View::Memory),
        "memory-view",
        "f3",
        "Memory, or 3",
    ),
    (Action::Focus(Forwards), "next-pane", "tab", "next pane"),
    (
        Action::Focus(Backwards),
        "previous-pane",
        "backtab",
        "previous pane",
    ),
    (Action::Cursor(-1), "up", "k up", "up"),
    (Action::Cursor(1), "down", "j down", "down"),
    (
        Action::Sideways(Backwards),
        "left",
        "h left",
        "left, or close",
    ),
    (
        Action::Sideways(Forwards),
        "right",
        "l right",
        "right, or open",
    ),
    (Action::Cursor(-PAGE), "page-up", "pageup", "a page up"),
    (Action::Cursor(PAGE), "page-down", "pagedown", "a page down"),
    (Action::Cursor(-(1 << 30)), "top", "home", "first row"),
    (Action::Cursor(1 << 30), "bottom", "end", "last row"),
    (Action::Choose, "choose", "enter space", "open, or jump"),
    (Action::Dismiss, "dismiss", "esc ctrl-c", "cancel, close"),
    (Action::Zoom(Forwards), "zoom-in", "+ =", "zoom memory in"),
    (Action::Zoom(Backwards), "zoom-out", "-", "zoom memory out"),
    (Action::Evict, "evict", "e", "evict this node"),
    (Action::EvictAll, "evict-all", "E", "evict them all"),
    (
        Action::Budget(Backwards),
        "halve-budget",
        "<",
        "halve budget",
    ),
    (
        Action::Budget(Forwards),
        "double-budget",
        ">",
        "double budget",
    ),
    (Action::Policy, "policy", "y", "next policy"),
    (Action::Thinning, "thin", "t", "next thinning"),
    (Action::Liveness, "live-cells", "v", "live or dead?"),
    (Action::Reload, "reload", "r", "reload the file"),
    (Action::Repl, "repl", "R", "go to the REPL"),
    (Action::Help, "help", "?", "this help"),
    (Action::Suspend, "suspend", "ctrl-z", "suspend"),
    (Action::Quit, "quit", "q", "quit"),
];

const NAMED: [(KeyCode, &str); 16] = [
    (KeyCode::Enter, "enter"),
    (KeyCode::Esc, "esc"),
    (KeyCode::Tab, "tab"),
    (KeyCode::BackTab, "backtab"),
    (KeyCode::Char(' '), "space"),
    (KeyCode::Backspace, "backspace"),
    (KeyCode::Delete, "delete"),
    (KeyCode::Insert, "insert"),
    (KeyCode::Up, "up"),
    (KeyCode::Down, "down"),
    (KeyCode::Left, "left"),
    (KeyCode::Right, "right"),
    (KeyCode::PageUp, "pageup"),
    (KeyCode::PageDown, "pagedown"),
    (KeyCode::Home, "home"),
    (KeyCode::End, "end"),
];

/// A key as the config spells it.
pub fn spell(key: KeyEvent) -> String {
    let name = match (NAMED.iter().find(|(code, _)| *code == key.code), key.code) {
        (Some((_, name)), _) => (*name).to_owned(),
        (_, KeyCode::F(number)) => format!("f{number}"),
        (_, code) => code.as_char().map(String::from).unwrap_or_default(),
    };
    let held = [
        (KeyModifiers::CONTROL, "ctrl-"),
        (KeyModifiers::ALT, "alt-"),
    ];
    held.into_iter()
        .filter(|(modifier, _)| key.modifiers.contains(*modifier))
        .map(|(_, prefix)| prefix)
        .chain([&*name])
        .collect()
}

fn checked(key: &str) -> Result<String, Wrong> {
    let key = if key.chars().count() > 1 {
        key.to_lowercase()
    } else {
        key.to_owned()
    };
    let bare = key.trim_start_matches("ctrl-").trim_start_matches("alt-");
    let is_function = bare
        .strip_prefix('f')
        .is_some_and(|number| number.parse::<u8>().is_ok());
    let is_character = bare
        .parse::<char>()
        .is_ok_and(|c| !c.is_control() && !c.is_ascii_digit() && c != ' ');
    match is_character || is_function || NAMED.iter().any(|(_, name)| *name == bare) {
        true => Ok(key),
        false => Err(format!(
            "`{key}` is not a key that can be bound; write one like `x`, `ctrl-x`, `f5` or `pagedown`"
        )),
    }
}

pub struct Keys(pub Vec<Binding>);

impl Keys {
    pub fn new(entries: &[Entry], complaints: &mut Vec<String>) -> Keys {
        let binding = |&(action, name, keys, help): &(_, _, &str, _)| Binding {
            action,
            name,
            keys: keys.split(' ').map(String::from).collect(),
            help,
        };
        let mut keys = Keys(TABLE.iter().map(binding).collect());
        complaints.extend(
            entries
                .iter()
                .filter_map(|entry| Some(entry.complaint(&keys.rebind(entry).err()?))),
        );
        keys
    }

    fn rebind(&mut self, entry: &Entry) -> Result<(), Wrong> {
        let name = entry.key.trim_start_matches("keys.");
        let index = self.0.iter().position(|binding| binding.name == name);
        let index =
            index.ok_or_else(|| table::unknown("action", name, TABLE.iter().map(|row| row.1)))?;
        let keys = table::texts(&entry.value)?
            .into_iter()
            .map(checked)
            .collect::<Result<Vec<_>, _>>()?;
        self.0
            .iter_mut()
            .for_each(|binding| binding.keys.retain(|key| !keys.contains(key)));
        self.0[index].keys = keys;
        Ok(())
    }

    pub fn action(&self, key: KeyEvent) -> Option<Action> {
        let key = spell(key);
        self.0
            .iter()
            .find(|binding| binding.keys.contains(&key))
            .map(|binding| binding.action)
    }

    /// The first key of each of some actions: `s/S`.
    pub fn label(&self, names: &[&str]) -> String {
        let first = |name: &&str| {
            self.0
                .iter()
                .find(|binding| binding.name == *name)?
                .keys
                .first()
                .map(String::as_str)
        };
        names.iter().filter_map(first).collect::<Vec<_>>().join("/")
    }
}
