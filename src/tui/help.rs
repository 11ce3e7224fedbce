//! What the help says in each view: the signs that are on it, and the keys that matter there.

use super::keys::Hint;
use super::panes::View;
use super::theme::Role;

/// A sign as it is drawn, and what it means.
pub type Sign = (Role, &'static str, &'static str);

/// A heading, and the keys under it.
pub type Task = (&'static str, &'static [Hint]);

/// The signs of the timeline, which every view has.
pub const TIMELINE_SIGNS: &[Sign] = &[
    (Role::Now, "◆", "where you are"),
    (Role::Error, "✖", "a failure"),
    (Role::Success, "╷", "a test starts"),
    (Role::Breakpoint, "●", "a breakpoint"),
    (Role::Mark, "▼", "a named moment"),
    (Role::Whole, "█", "whole: every cell"),
    (Role::Thinned, "▒", "thinned: live cells"),
    (Role::Evicted, "·", "evicted"),
];

pub fn signs(view: View) -> &'static [Sign] {
    match view {
        View::Debug => &[
            (Role::Now, "▶", "the current line"),
            (Role::Expression, "x+1", "about to run"),
            (Role::Dim, "↪", "the line goes on"),
            (Role::Value, "⇒", "a result so far"),
            (Role::Changed, "*", "just changed"),
            (Role::Dim, "▸ ▾", "opens, is open"),
            (Role::Dead, "x", "never read again"),
            (Role::Accent, "⏎", "Enter replays it"),
            (Role::Accent, "× 3", "3 recursive calls"),
            (Role::Error, "!", "standard error"),
        ],
        View::Machine => &[
            (Role::Control, "C", "what runs next"),
            (Role::Environment, "E", "its variables"),
            (Role::Continuation, "K", "what waits for it"),
            (Role::Accent, "R", "replays under way"),
            (Role::Whole, "@7", "the cell of tock 7"),
            (Role::Text, "*k", "the cell at k"),
            (Role::Text, "p", "the new cell"),
            (Role::Error, "○", "waits for a cell"),
            (Role::Changed, "↻", "the replay's line"),
        ],
        View::Memory => &[
            (Role::Accent, "▲", "the chosen node"),
            (Role::Error, "×", "just evicted"),
            (Role::Changed, "↻", "just replayed"),
            (Role::Success, "✓", "a checkpoint"),
            (Role::Success, "d D", "on disk (D: and ✓)"),
            (Role::Success, "▄", "on disk"),
            (Role::Error, "◂", "next to be evicted"),
            (Role::Changed, "*", "moved up the tree"),
            (Role::Dim, "→", "a pointer"),
            (Role::Dim, "▸", "the chosen row"),
            (Role::Accent, "┄", "the budget"),
        ],
        View::Run => &[
            (Role::Constructor, "███", "one call"),
            (Role::Constructor, "▒▒▒", "many short calls"),
            (Role::Dim, "███", "library code"),
            (Role::Accent, "× 3", "3 recursive calls"),
            (Role::Dim, "…", "callers not read yet"),
            (Role::Success, "▪", "output was printed"),
        ],
    }
}

pub fn tasks(view: View) -> &'static [Task] {
    match view {
        View::Debug => &[MOVE, CAUSE, SESSION, LOOK],
        View::Machine => &[MACHINE, SESSION, MOVE, LOOK],
        View::Memory => &[MEMORY, SESSION, MOVE, LOOK],
        View::Run => &[WHOLE_RUN, SESSION, MOVE, LOOK],
    }
}

#[rustfmt::skip]
const MOVE: Task = ("Move in time", &[
    ("step", &["step", "backstep"]), ("step over calls", &["next", "previous"]),
    ("end, start of call", &["finish", "start"]), ("continue", &["continue", "reverse"]),
    ("play slowly", &["play", "play-backwards"]), ("go to a moment", &["goto"]),
    ("jump by 1%", &["scrub-back", "scrub"]), ("jump by 10%", &["leap-back", "leap"]),
    ("undo, redo a move", &["undo", "redo"]), ("name this moment", &["mark"]),
    ("other pass of a loop", &["previous-pass", "next-pass"]), ("set, delete a break", &["break", "remove"]),
]);

#[rustfmt::skip]
const CAUSE: Task = ("Find the cause", &[
    ("next failing test", &["failure"]), ("why not this line?", &["whynot"]), ("focus: call, test, off", &["focus"]),
    ("why this value?", &["why"]), ("where was it made?", &["origin"]), ("try another value", &["whatif"]),
    ("compare timelines", &["diff"]), ("list timelines", &["timelines"]), ("count line hits", &["hits"]),
]);

#[rustfmt::skip]
const LOOK: Task = ("Look around", &[
    ("Debug, Machine", &["debug-view", "machine-view"]), ("Memory, Run", &["memory-view", "run-view"]),
    ("other pane", &["next-pane", "previous-pane"]), ("move; arrows too", &["left", "down", "up", "right"]),
    ("enlarge a pane", &["maximize"]), ("page", &["page-up", "page-down"]), ("first, last row", &["top", "bottom"]),
    ("open, or go there", &["choose"]), ("cancel, close", &["dismiss"]), ("find file, function", &["find"]),
    ("search, or filter", &["search"]), ("next, previous match", &["next-match", "previous-match"]),
]);

#[rustfmt::skip]
const WHOLE_RUN: Task = ("See the whole run", &[
    ("zoom in, out", &["zoom-in", "zoom-out"]), ("zoom to this call", &["zoom-to-call"]),
    ("call tree, or chart", &["call-tree"]),
]);

#[rustfmt::skip]
const MACHINE: Task = ("Watch the machine", &[
    ("one transition", &["stepi", "backstepi"]), ("one move of a replay", &["micro"]),
    ("to a miss or return", &["next-miss"]), ("watch the last jump", &["rewind"]), ("evict all nodes", &["evict-all"]),
]);

#[rustfmt::skip]
const MEMORY: Task = ("Try forgetting", &[
    ("evict one node, all", &["evict", "evict-all"]), ("halve, double budget", &["halve-budget", "double-budget"]),
    ("change the policy", &["policy"]), ("change the thinning", &["thin"]), ("show the live cells", &["live-cells"]),
    ("zoom in, out", &["zoom-in", "zoom-out"]),
]);

#[rustfmt::skip]
const SESSION: Task = ("Session", &[
    ("type a command", &["command"]), ("reload the file", &["reload"]), ("go to the REPL", &["repl"]),
    ("suspend", &["suspend"]), ("help, quit", &["help", "quit"]),
]);
