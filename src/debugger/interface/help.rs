//! The table of commands: their names, what they take, what they do and an example. It feeds the parser's
//! messages, completion and `help`.

use crate::source::{Diagnostic, ErrorKind, nearest};

pub struct Entry {
    /// The first is the one that is shown.
    pub names: &'static [&'static str],
    pub arguments: &'static str,
    pub summary: &'static str,
    pub example: &'static str,
}

macro_rules! table {
    ($($title:literal: $($($name:literal)|+ $arguments:literal $summary:literal $example:literal,)*;)*) => {
        pub const GROUPS: &[(&str, &[Entry])] = &[$(($title, &[$(
            Entry { names: &[$($name),+], arguments: $arguments, summary: $summary, example: $example },
        )*]),)*];
    };
}

table! {
    "Moving":
    "step" | "s" "[N]" "one source-level step" "step 10",
    "backstep" | "reverse-step" | "rs" "[N]" "one step back" "backstep 3",
    "next" | "n" "[N]" "one step, over calls" "next",
    "previous" | "reverse-next" | "rn" "[N]" "one step back, over calls" "previous 2",
    "finish" "" "to the end of this call, showing its result" "finish",
    "start" | "reverse-finish" "" "back to the start of this call" "start",
    "run" | "continue" | "c" "" "on to the next breakpoint, failure or end" "run",
    "reverse" | "reverse-continue" | "rc" "" "back to the last breakpoint, or the start" "reverse",
    "stepi" | "si" "[N]" "one transition of the machine" "stepi 5",
    "backstepi" | "reverse-stepi" "[N]" "one transition back" "backstepi",
    "micro" "[N|miss]" "one move of the replaying machine, or on to its next miss or return" "micro",
    "rewind" "" "starts the last move backwards again, for `micro` to walk" "rewind",
    "goto" "TOCK|N%|start|end|MARK" "to any moment" "goto 50%",
    "mark" "[NAME]" "names this moment, or lists the marks" "mark before_sort",
    "enter" "LIBRARY" "steps go into that library from now on" "enter base",
    "skip" "LIBRARY|MODULE" "steps go over it from now on" "skip Lexer",
    "undo" "" "back to where the last move came from" "undo",
    "redo" "" "takes back an undo" "redo",
    "history" "" "the moments that undo and redo would visit" "history",;
    "Stopping":
    "break" | "b" "LINE|FUNCTION [if EXPR]" "stops there, in both directions; LINE:COLUMN is one step" "break insert if key = 3",
    "catch" "[EXCEPTION]" "stops where an exception is raised" "catch Not_found",
    "watch" "EXPR" "stops just after its value changes" "watch !total",
    "delete" "[N]" "removes a breakpoint, or all of them" "delete 1",
    "info" "breakpoints" "lists the breakpoints" "info breakpoints",;
    "Looking":
    "print" | "p" "EXPR" "its value at this moment; its effects are thrown away" "print List.length xs",
    "whatis" "EXPR" "its type, without running it" "whatis List.map fst",
    "display" "[EXPR]" "prints it after every move" "display !total",
    "undisplay" "[N]" "removes a display, or all of them" "undisplay 1",
    "locals" "" "every variable in scope" "locals",
    "backtrace" | "bt" | "where" "[N]" "the calls under way, innermost first; -N gives the outermost" "backtrace 5",
    "fibers" "" "the fibers, domains and threads, each with its place" "fibers",
    "up" "[N]" "looks at the caller" "up",
    "down" "[N]" "looks at the callee" "down",
    "frame" "N" "looks at that frame of the backtrace" "frame 2",
    "list" "[LINE|FUNCTION]" "the source around here" "list 20",
    "state" "" "control, environment, continuation and replay stack" "state",
    "output" "" "what the program has printed up to this moment" "output",
    "install_printer" "NAME" "shows a type's values with the program's own function" "install_printer pp_term",
    "remove_printer" "NAME" "takes that back" "remove_printer pp_term",
    "more" "" "the next page of the last list or value" "more",;
    "Searching":
    "why" "[EXPR|$N]" "to the step that computed that value, listing its inputs" "why total",
    "origin" "EXPR" "to just after that value was allocated" "origin tree",
    "last" "EXPR" "to just after the latest write to that ref, field or element" "last cells.(3)",
    "printed" "TEXT" "to where the program first printed that text" "printed total: 17",
    "calls" "FUNCTION [if EXPR]" "its calls over the whole run" "calls fib if n > 8",
    "log" "LINE|FUNCTION EXPR" "EXPR at every pass, as if a print had been there" "log 12 (low, high)",
    "bisect" "EXPR" "to the first step at which it is true" "bisect !total > 1000",
    "hits" "[FILE]" "how often each line ran" "hits",
    "calltree" "[FUNCTION] [> FILE]" "who called whom, how often and for how long" "calltree eval",;
    "Timelines":
    "whatif" "TARGET = EXPR" "goes on in a new timeline with that change; or `whatif return EXPR`" "whatif limit = 10",
    "timeline" "[N | delete N]" "lists the timelines, goes to one, or drops one" "timeline 0",
    "diff" "[N]" "compares this timeline with N, or with the original" "diff",;
    "Memory":
    "nodes" "[FROM [TO]]" "whole, thinned and evicted stretches" "nodes 0 5000",
    "cell" "TOCK" "one cell, if it is resident" "cell 7",
    "stats" "" "the counters" "stats",
    "evict" "TOCK|FROM TO|all" "forgets those nodes now" "evict all",
    "set" "[NAME VALUE]" "changes budget, disk, log-limit, policy, max-nodes, thin, node-size, seed or effects" "set budget 16MiB",;
    "Files":
    "load" "FILE" "opens a program or a recording" "load sort.ml",
    "reload" "[same]" "opens the file again; `same` gives it the same input" "reload",
    "save" "FILE" "writes a recording" "save bug.cekr",
    "source" "FILE" "runs the commands in a file" "source hunt.txt",
    "input" "TEXT" "gives the program a line to read" "input 42",
    "tui" "" "goes to the terminal UI" "tui",
    "repl" "" "goes from the terminal UI to the REPL" "repl",
    "help" "[COMMAND]" "this list, or an example" "help break",
    "quit" | "q" | "exit" "" "leaves" "quit",;
}

/// The words of the machine that `help` explains.
const TERMS: [(&[&str], &str); 4] = [
    (
        &["tock", "tocks"],
        "A tock is a moment of the run. The count goes up by one for each transition of\n\
         the machine, and by one for each cell that it allocates. A cell is named by the\n\
         tock that made it, so a cell that is forgotten and made again is the same cell.\n\
         `goto 500` goes to a tock, and `cell 7` shows a cell.",
    ),
    (
        &["node"],
        "A node is a stretch of the run: the cells that it allocated, and the state that\n\
         it arrived at. A node is named by its first tock, and is kept in the tock tree.\n\
         It is whole, or thinned of dead cells, until it is evicted and nothing of it is\n\
         left.\n\
         `nodes` lists them, and `evict` forgets some.",
    ),
    (
        &["replay", "miss"],
        "A lookup of a cell that has been evicted is a miss. The machine then pushes a\n\
         hole on the replay stack, and runs again from the last state before that cell.\n\
         This replay may miss too. Once it has made the cell, it returns it to the hole.\n\
         `micro` shows each of these moves, and `rewind` shows a jump backwards.",
    ),
    (
        &["calculus", "lambda", "lz"],
        "The calculus is the language of `.lz` files and of `cekr --lang lambda`.\n  \
         \\x. e    f(a)    Let x = e in e    (a, b)    p.0    p.1    + - * / < =\n  \
         Left e    Right e    Case e of Left x => e || Right y => e\n\
         True is `Left 0`, and false is `Right 0`. A typed `Let x = e` defines a name.",
    ),
];

pub fn entries() -> impl Iterator<Item = &'static Entry> {
    GROUPS.iter().flat_map(|(_, entries)| entries.iter())
}

pub fn names() -> impl Iterator<Item = &'static str> {
    entries().flat_map(|entry| entry.names.iter().copied())
}

pub fn find(name: &str) -> Option<&'static Entry> {
    entries().find(|entry| entry.names.contains(&name))
}

pub fn unknown(name: &str) -> Diagnostic {
    let help = nearest(name, names()).map_or("`help` lists the commands".into(), |near| {
        format!("did you mean `{near}`?")
    });
    Diagnostic::of_kind(ErrorKind::Usage, format!("there is no command `{name}`")).help(help)
}

impl Entry {
    pub fn usage(&self) -> String {
        format!("{} {}", self.names[0], self.arguments)
            .trim_end()
            .to_owned()
    }
}

/// The text of `help`, or of `help topic`.
pub fn text(topic: Option<&str>) -> Result<String, Diagnostic> {
    let Some(topic) = topic else {
        let group = |(title, entries): &(&str, &[Entry])| {
            let rows = entries
                .iter()
                .map(|entry| format!("  {:<30} {}\n", entry.usage(), entry.summary));
            format!("{title}\n{}", rows.collect::<String>())
        };
        let code = "Any other line is code. A leading `:` forces a command, and a trailing `;;` forces code.\n\
                    Code may go on over several lines, up to `;;` or an empty line.\n\
                    `help` also explains these: tock, node, replay, calculus.";
        return Ok(format!(
            "{}\n{code}",
            GROUPS.iter().map(group).collect::<String>()
        ));
    };
    if let Some((_, text)) = TERMS.iter().find(|(names, _)| names.contains(&topic)) {
        return Ok((*text).to_owned());
    }
    let entry = find(topic).ok_or_else(|| unknown(topic))?;
    let also = if entry.names.len() > 1 {
        format!("\n  also: {}", entry.names[1..].join(", "))
    } else {
        String::new()
    };
    Ok(format!(
        "{}\n  {}\n  example: {}{also}",
        entry.usage(),
        entry.summary,
        entry.example
    ))
}
