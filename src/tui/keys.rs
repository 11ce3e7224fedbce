//! The one table of actions behind the keys, the hint bar and the help.

use super::panes::{Id, View};
use crate::config::table::{self, Entry, Wrong};
use crate::debugger::{Direction, Stride};
use Direction::{Backwards, Forwards};
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Move(Stride, Direction),
    Micro,
    MicroToMiss,
    Rewind,
    Maximize,
    Play(Direction),
    /// By this many hundredths of the run.
    Scrub(i64),
    Retrace(Direction),
    /// Opens the command line with this already typed.
    Type(&'static str),
    Break,
    Origin,
    Why,
    WhyNot,
    /// Goes to the next failing test.
    Failure,
    OtherPass(Direction),
    /// Turns the focus of searches to this call, then to this test, then off.
    Narrow,
    Whatif,
    Diff,
    Timelines,
    Hits,
    CallTree,
    ZoomToCall,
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
    /// The action's name in the config.
    pub name: &'static str,
    pub keys: Vec<String>,
}

/// A label, and the actions whose keys go with it.
pub type Hint = (&'static str, &'static [&'static str]);

/// The hint bar starts with this where the run has a test that fails.
pub const FAILURE: Hint = ("failure", &["failure"]);

/// The hint bar, most needed first.
#[rustfmt::skip]
pub fn hints(view: View, focus: Id) -> &'static [Hint] {
    const STEP: Hint = ("step", &["step", "backstep"]);
    const CONTINUE: Hint = ("continue", &["continue", "reverse"]);
    const PLAY: Hint = ("play", &["play", "play-backwards"]);
    const ZOOM: Hint = ("zoom", &["zoom-in", "zoom-out"]);
    const GOTO: Hint = ("goto", &["goto"]);
    const PANE: Hint = ("pane", &["next-pane"]);
    const WHY: Hint = ("why", &["why"]);
    const WHATIF: Hint = ("what if", &["whatif"]);
    const DIFF: Hint = ("diff", &["diff"]);
    const COMMAND: Hint = ("command", &["command"]);
    const CLOSE: Hint = ("close", &["dismiss"]);
    match (view, focus) {
        (_, Id::Causes) => &[("follow", &["choose"]), ("back", &["left"]), WHATIF, DIFF, CLOSE, PANE, STEP],
        (_, Id::Results) => &[("go there", &["choose"]), CLOSE, PANE, ("timelines", &["timelines"]), STEP, CONTINUE],
        (_, Id::Variables) => &[
            WHY, WHATIF, ("origin", &["origin"]), ("open", &["choose"]), PANE, DIFF, STEP, CONTINUE, ("filter", &["search"]),
        ],
        (_, Id::Tests) => &[("go there", &["choose"]), FAILURE, PANE, ("reload", &["reload"]), STEP, CONTINUE],
        (_, Id::Output) => &[("go there", &["choose"]), WHY, PANE, STEP, CONTINUE, COMMAND],
        (View::Debug, _) => &[
            STEP, ("next", &["next", "previous"]), CONTINUE, ("break", &["break"]), PANE, GOTO, WHY, DIFF,
            ("finish", &["finish", "start"]), COMMAND, ("find", &["find"]), ("hits", &["hits"]), WHATIF, PLAY,
            ("passes", &["previous-pass", "next-pass"]), ("why not", &["whynot"]),
            ("scrub", &["scrub-back", "scrub"]), ("search", &["search"]), ("undo", &["undo"]),
        ],
        (View::Machine, _) => &[
            ("transition", &["stepi", "backstepi"]), ("micro", &["micro"]), ("evict all", &["evict-all"]),
            ("rewind", &["rewind"]), ("next miss", &["next-miss"]), PLAY, GOTO, STEP, CONTINUE, COMMAND,
        ],
        (View::Memory, _) => &[
            ZOOM, ("evict", &["evict", "evict-all"]), ("budget", &["halve-budget", "double-budget"]),
            ("policy", &["policy"]), ("follow", &["choose"]), PANE, ("thin", &["thin"]),
            ("live cells", &["live-cells"]), PLAY, CONTINUE,
        ],
        (View::Run, Id::CallTree) => &[("open", &["right"]), ("close", &["left"]), ("source", &["choose"]), ("chart", &["call-tree"]), PANE],
        (View::Run, _) => &[
            ("go there", &["choose"]), ZOOM, ("fit call", &["zoom-to-call"]), ("tree", &["call-tree"]), CONTINUE,
            ("move", &["left", "down", "up", "right"]), GOTO, COMMAND,
        ],
    }
}

const PAGE: isize = 12;

/// Each action, with its name and its keys.
const TABLE: &[(Action, &str, &str)] = &[
    (Action::Move(Stride::Step, Forwards), "step", "s"),
    (Action::Move(Stride::Step, Backwards), "backstep", "S"),
    (Action::Move(Stride::Over, Forwards), "next", "n"),
    (Action::Move(Stride::Over, Backwards), "previous", "N"),
    (Action::Move(Stride::Out, Forwards), "finish", "f"),
    (Action::Move(Stride::Out, Backwards), "start", "F"),
    (Action::Move(Stride::Run, Forwards), "continue", "c"),
    (Action::Move(Stride::Run, Backwards), "reverse", "C"),
    (Action::Move(Stride::Transition, Forwards), "stepi", "i"),
    (
        Action::Move(Stride::Transition, Backwards),
        "backstepi",
        "I",
    ),
    (Action::Micro, "micro", "m"),
    (Action::MicroToMiss, "next-miss", "x"),
    (Action::Rewind, "rewind", "B"),
    (Action::Maximize, "maximize", "Z"),
    (Action::Play(Forwards), "play", "p"),
    (Action::Play(Backwards), "play-backwards", "P"),
    (Action::Type("goto "), "goto", "g"),
    (Action::Scrub(1), "scrub", "]"),
    (Action::Scrub(-1), "scrub-back", "["),
    (Action::Scrub(10), "leap", "}"),
    (Action::Scrub(-10), "leap-back", "{"),
    (Action::Retrace(Backwards), "undo", "u"),
    (Action::Retrace(Forwards), "redo", "U"),
    (Action::Type("mark "), "mark", "M"),
    (Action::Break, "break", "b"),
    (Action::Remove, "remove", "d"),
    (Action::Origin, "origin", "o"),
    (Action::Why, "why", "w"),
    (Action::WhyNot, "whynot", "Y"),
    (Action::Failure, "failure", "!"),
    (Action::OtherPass(Forwards), "next-pass", ")"),
    (Action::OtherPass(Backwards), "previous-pass", "("),
    (Action::Narrow, "focus", "A"),
    (Action::Whatif, "whatif", "W"),
    (Action::Diff, "diff", "D"),
    (Action::Timelines, "timelines", "T"),
    (Action::Hits, "hits", "H"),
    (Action::CallTree, "call-tree", "a"),
    (Action::ZoomToCall, "zoom-to-call", "z"),
    (Action::Find, "find", "O ctrl-p"),
    (Action::Search, "search", "/"),
    (Action::SearchAgain(Forwards), "next-match", "."),
    (Action::SearchAgain(Backwards), "previous-match", ","),
    (Action::Type(""), "command", ":"),
    (Action::Show(View::Debug), "debug-view", "f1"),
    (Action::Show(View::Machine), "machine-view", "f2"),
    (Action::Show(View::Memory), "memory-view", "f3"),
    (Action::Show(View::Run), "run-view", "f4"),
    (Action::Focus(Forwards), "next-pane", "tab"),
    (Action::Focus(Backwards), "previous-pane", "backtab"),
    (Action::Cursor(-1), "up", "k up"),
    (Action::Cursor(1), "down", "j down"),
    (Action::Sideways(Backwards), "left", "h left"),
    (Action::Sideways(Forwards), "right", "l right"),
    (Action::Cursor(-PAGE), "page-up", "pageup"),
    (Action::Cursor(PAGE), "page-down", "pagedown"),
    (Action::Cursor(-(1 << 30)), "top", "home"),
    (Action::Cursor(1 << 30), "bottom", "end"),
    (Action::Choose, "choose", "enter space"),
    (Action::Dismiss, "dismiss", "esc ctrl-c"),
    (Action::Zoom(Forwards), "zoom-in", "+ ="),
    (Action::Zoom(Backwards), "zoom-out", "-"),
    (Action::Evict, "evict", "e"),
    (Action::EvictAll, "evict-all", "E"),
    (Action::Budget(Backwards), "halve-budget", "<"),
    (Action::Budget(Forwards), "double-budget", ">"),
    (Action::Policy, "policy", "y"),
    (Action::Thinning, "thin", "t"),
    (Action::Liveness, "live-cells", "v"),
    (Action::Reload, "reload", "r"),
    (Action::Repl, "repl", "R"),
    (Action::Help, "help", "?"),
    (Action::Suspend, "suspend", "ctrl-z"),
    (Action::Quit, "quit", "q"),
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
        let binding = |&(action, name, keys): &(_, _, &str)| Binding {
            action,
            name,
            keys: keys.split(' ').map(String::from).collect(),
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

#[cfg(test)]
mod tests {
    use super::TABLE;
    use crate::tui::{help, panes::VIEWS};
    use std::collections::BTreeSet;

    #[test]
    fn every_action_is_in_the_help_of_some_view() {
        let tasks = VIEWS.into_iter().flat_map(help::tasks);
        let hints = tasks.flat_map(|(_, hints)| *hints);
        let helped: BTreeSet<_> = hints.flat_map(|(_, names)| *names).collect();
        assert_eq!(helped, TABLE.iter().map(|(_, name, _)| name).collect());
    }
}
