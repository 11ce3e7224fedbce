//! `calltree`: who called whom. A call of a function that is already under way is counted on the node of the outermost
//! such call, so no path names a function twice, and nothing here grows with the depth of a recursion.

use super::hits::survey;
use crate::debugger::interface::{Body, CallNode, Location, Reply, Result, file_error, refused};
use crate::debugger::stops::places;
use crate::debugger::travel::{Focus, Limits, Run, traces};
use crate::debugger::world::Replacement;
use crate::engine::Tock;
use crate::language::{Breakpoints, Pass, Routine, Tracing};
use crate::source::{Sources, to_text, with_stack};
use rustc_hash::FxHashMap;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

/// Only functions that keep calling each other through a library need more. Past it, a library's tocks and callbacks may
/// be put under another function of that round.
const MOST_LIBRARY_CALLS: usize = 1 << 16;
const ROOT: u32 = 0;

/// What a point is part of: a routine by its number here, or one of these.
const TOP_LEVEL: u32 = 0;
const LIBRARY: u32 = u32::MAX >> 1;
/// This bit is added to a routine's number at a point that each call of the routine passes.
const ENTRY: u32 = 1 << 31;

struct Node {
    routine: u32,
    parent: u32,
    calls: u64,
    own_tocks: u64,
    /// The child that was last entered, which spares most searches.
    latest_child: u32,
}

/// A call that is under way.
#[derive(Clone, Copy)]
struct Activation {
    depth: u32,
    node: u32,
}

struct Builder {
    nodes: Vec<Node>,
    children: FxHashMap<(u32, u32), u32>,
    /// For each routine, its node if it is under way.
    active: Vec<Option<u32>>,
    /// The outermost call of each of those, innermost last.
    stack: Vec<Activation>,
    /// The calls into libraries, each with the node that made it.
    libraries: Vec<Activation>,
    /// Calls count only inside this routine.
    scope: u32,
    node: u32,
    /// The routine and the depth of the last pass.
    last: (u32, u32),
    since: Tock,
}

impl Builder {
    fn new(scope: u32) -> Builder {
        let root = Node {
            routine: TOP_LEVEL,
            parent: ROOT,
            calls: 1,
            own_tocks: 0,
            latest_child: ROOT,
        };
        Builder {
            nodes: vec![root],
            children: FxHashMap::default(),
            active: vec![Some(ROOT)],
            stack: Vec::new(),
            libraries: Vec::new(),
            scope,
            node: ROOT,
            last: (TOP_LEVEL, 0),
            since: Tock(0),
        }
    }

    fn child(&mut self, routine: u32) -> u32 {
        let parent = self.node;
        let latest = self.nodes[parent as usize].latest_child;
        if latest != ROOT && self.nodes[latest as usize].routine == routine {
            return latest;
        }
        let child = *self.children.entry((parent, routine)).or_insert_with(|| {
            self.nodes.push(Node {
                routine,
                parent,
                calls: 0,
                own_tocks: 0,
                latest_child: ROOT,
            });
            self.nodes.len() as u32 - 1
        });
        self.nodes[parent as usize].latest_child = child;
        child
    }

    fn spend(&mut self, tock: Tock) {
        self.nodes[self.node as usize].own_tocks += tock.0 - self.since.0;
        self.since = tock;
    }

    /// `roles` has an entry for each point.
    fn read(&mut self, trace: &[Pass], roles: &[u32]) {
        let mut last = self.last;
        let mut entries = 0;
        for pass in trace {
            let Some(&role) = roles.get(pass.point as usize) else {
                continue;
            };
            let routine = role & !ENTRY;
            // Within one function's own recursion only an entry matters, since the outermost call is not left.
            if routine != last.0 || (routine == LIBRARY && pass.depth < last.1) {
                self.count_calls(std::mem::take(&mut entries));
                self.last = last;
                self.change(routine, pass);
            }
            last = (routine, pass.depth);
            entries += u64::from(role & ENTRY != 0);
        }
        self.count_calls(entries);
        self.last = last;
    }

    fn count_calls(&mut self, count: u64) {
        if self.node != ROOT {
            self.nodes[self.node as usize].calls += count;
        }
    }

    fn change(&mut self, routine: u32, pass: &Pass) {
        self.spend(pass.tock);
        while let Some(left) = self.stack.pop_if(|call| call.depth > pass.depth) {
            let left = &self.nodes[left.node as usize];
            self.active[left.routine as usize] = None;
            self.node = left.parent;
        }
        while self
            .libraries
            .pop_if(|call| call.depth > pass.depth)
            .is_some()
        {}
        if routine == LIBRARY {
            let caller = self.libraries.last().map(|call| call.node);
            if pass.depth < self.last.1 {
                self.node = caller.unwrap_or(ROOT);
            } else if caller != Some(self.node) && self.libraries.len() < MOST_LIBRARY_CALLS {
                self.libraries.push(Activation {
                    depth: pass.depth,
                    node: self.node,
                });
            }
        } else if let Some(node) = self.active[routine as usize] {
            self.node = node;
        } else if self.scope == TOP_LEVEL || self.node != ROOT || routine == self.scope {
            self.node = self.child(routine);
            self.active[routine as usize] = Some(self.node);
            self.stack.push(Activation {
                depth: pass.depth,
                node: self.node,
            });
        }
    }
}

/// The routines, numbered from 1 as they are met.
#[derive(Default)]
struct Routines {
    numbers: FxHashMap<Routine, u32>,
    all: Vec<Routine>,
}

impl Routines {
    fn number(&mut self, routine: Routine) -> u32 {
        *self.numbers.entry(routine).or_insert_with(|| {
            self.all.push(routine);
            self.all.len() as u32
        })
    }
}

struct Tree<'t, L> {
    machine: &'t L,
    routines: &'t Routines,
    nodes: &'t [Node],
    children: Vec<Vec<u32>>,
}

impl<L: Tracing> Tree<'_, L> {
    fn node(&self, index: u32) -> CallNode {
        let node = &self.nodes[index as usize];
        let (function, span) = match node.routine.checked_sub(1) {
            Some(routine) => self
                .machine
                .describe_routine(self.routines.all[routine as usize]),
            None => ("<toplevel>".to_owned(), None),
        };
        let mut tocks = node.own_tocks;
        let mut children = Vec::new();
        for &child in &self.children[index as usize] {
            let child = with_stack(|| self.node(child));
            tocks += child.tocks;
            // One that was never entered is a function that has only taken its first arguments, or the rest after a bind.
            if child.calls == 0 && child.children.is_empty() {
                continue;
            }
            children.push(child);
        }
        children.sort_by(|a, b| {
            b.tocks
                .cmp(&a.tocks)
                .then_with(|| (&a.function, a.line).cmp(&(&b.function, b.line)))
        });
        let sources = self.machine.sources();
        CallNode {
            function,
            file: span.map(|span| sources.short_name(&sources.file(span.file).name).to_owned()),
            line: span.map(|span| sources.line(span)),
            calls: node.calls,
            tocks,
            children,
        }
    }
}

/// A line for each path, with the tocks that were spent at its end, as flame graph tools read it.
fn folded_stacks(root: &CallNode) -> String {
    let mut text = String::new();
    let mut pending = vec![(root, String::new())];
    while let Some((node, mut path)) = pending.pop() {
        path += &node.label().replace(';', ",");
        let own = node.tocks - node.children.iter().map(|child| child.tocks).sum::<u64>();
        if own > 0 {
            let _ = writeln!(text, "{path} {own}");
        }
        pending.extend(
            node.children
                .iter()
                .rev()
                .map(|child| (child, format!("{path};"))),
        );
    }
    text
}

/// Whether a file is empty, or starts as `folded_stacks` would start it.
fn holds_folded_stacks(path: &Path) -> io::Result<bool> {
    const SAMPLE: u64 = 64 << 10;
    let mut start = Vec::new();
    File::open(path)?.take(SAMPLE).read_to_end(&mut start)?;
    let is_stack = |line: &[u8]| {
        let line = to_text(line);
        let count = line.trim_end().rsplit_once(' ');
        count.is_some_and(|(_, count)| count.parse::<u64>().is_ok())
    };
    let lines = start.split_inclusive(|&byte| byte == b'\n');
    let mut whole_lines = lines.filter(|line| line.ends_with(b"\n")).peekable();
    Ok(start.is_empty() || (whole_lines.peek().is_some() && whole_lines.all(is_stack)))
}

/// Refuses to replace anything but earlier folded stacks.
fn check_target(path: &Path, sources: &Sources) -> Result {
    let name = path.display();
    if !path.is_file() {
        return Ok(());
    }
    let target = path.canonicalize().ok();
    let is_source = sources
        .files()
        .any(|(_, file)| Path::new(&file.name).canonicalize().ok() == target);
    let extension = path.extension().and_then(|each| each.to_str());
    let is_code = matches!(extension, Some("ml" | "mli" | "mll" | "mly" | "lz"));
    if is_source || is_code || !holds_folded_stacks(path).unwrap_or(false) {
        let message = format!("{name} does not hold folded stacks, so it is left as it is");
        return Err(refused(message).help("choose another name, or remove it first"));
    }
    Ok(())
}

/// A failure leaves an ordinary file as it was. A device, such as standard output, is simply written to.
fn write_whole(path: &Path, text: &str) -> io::Result<()> {
    if !path.is_file() {
        return std::fs::write(path, text);
    }
    let mut replacement = Replacement::of(path)?;
    replacement
        .file
        .set_permissions(path.metadata()?.permissions())?;
    replacement.file.write_all(text.as_bytes())?;
    replacement.finish()
}

pub fn calltree<L: Tracing + Breakpoints>(
    run: &mut Run<'_, L>,
    focus: Option<&Focus>,
    function: Option<String>,
    file: Option<&Path>,
    reply: &mut Reply,
) -> Result<Body> {
    traces::check_support::<L>("calltree")?;
    if let Some(path) = file {
        check_target(path, run.machine().sources())?;
    }
    let mut routines = Routines::default();
    let mut scope = TOP_LEVEL;
    if let Some(name) = function {
        // All the functions of that name are one root.
        let points = places::resolve(run.machine(), &Location::Function(name), None)?.points;
        for routine in points
            .into_iter()
            .filter_map(|point| run.machine().role(point).routine)
        {
            if scope == TOP_LEVEL {
                scope = routines.number(routine);
            }
            routines.numbers.insert(routine, scope);
        }
    }
    let mut builder = Builder::new(scope);
    let mut roles = Vec::new();
    builder.since = Limits::of(focus).first.tock;
    survey(run, Limits::of(focus), reply, |machine| {
        traces::extend_table(&mut roles, machine, |_, role| match role.routine {
            Some(routine) => routines.number(routine) | if role.is_entry { ENTRY } else { 0 },
            None if role.is_top_level => TOP_LEVEL,
            None => LIBRARY,
        });
        builder.active.resize(routines.all.len() + 1, None);
        builder.read(machine.trace(), &roles);
    });
    if !reply.interrupted && reply.error.is_none() {
        builder.spend(focus.map_or(run.end_tock(), |focus| focus.to.tock));
    }
    builder.node = ROOT;
    let root = if scope == TOP_LEVEL {
        ROOT
    } else {
        builder.child(scope)
    };
    let mut children = vec![Vec::new(); builder.nodes.len()];
    for (node, index) in builder.nodes.iter().zip(0..).skip(1) {
        children[node.parent as usize].push(index);
    }
    let tree = Tree {
        machine: run.machine(),
        routines: &routines,
        nodes: &builder.nodes,
        children,
    }
    .node(root);
    if let Some(path) = file {
        let name = path.display();
        write_whole(path, &folded_stacks(&tree))
            .map_err(|error| file_error(format!("cannot write {name}: {error}")))?;
        reply.note(format!("wrote the folded stacks to {name}"));
    }
    Ok(Body::Tree { tree })
}
