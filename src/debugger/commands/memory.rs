//! The commands about the machine, what it keeps, and the settings that limit that.

use super::syntax::{LAST_TOCK, Misfit, Read, Syntax, bare, misfit, number, optional, table, tock};
use crate::debugger::interface::text::{Ink, Page};
use crate::debugger::interface::{
    Body, CellRow, Command, HoleRow, Memory, MemoryText, Replaying, Result, Setting, first_word,
    usage,
};
use crate::debugger::questions::{census, memory};
use crate::debugger::session::Context;
use crate::engine::{Bytes, Engine, SettingError, Settings, Stats, Stretch, StretchKind, Tock};
use crate::language::{Debuggable, Registers};
use crate::source::{Diagnostic, counted};
use std::str::FromStr;

pub const SYNTAX: &[Syntax] = table! {
    "state" "" "control, environment, continuation and replay stack" "state"
        => |rest| bare(rest, Command::State),
    "nodes" "[FROM [TO]]" "whole, thinned and evicted stretches" "nodes 0 5000"
        => read_nodes,
    "cell" "TOCK" "one cell, if it is resident" "cell 7"
        => |rest| tock(rest).map(Command::Cell),
    "stats" "" "the counters" "stats"
        => |rest| bare(rest, Command::Stats),
    "evict" "TOCK|FROM TO|all" "forgets those nodes now" "evict all"
        => read_evict,
    "set" "[NAME VALUE]" "budget, disk, log-limit, policy, max-nodes, thin, node-size, seed, timeout, effects"
        "set budget 16MiB" => |rest| optional(rest, read_setting).map(Command::Set),
};

fn check_order(from: Tock, to: Tock) -> Read<()> {
    if from > to {
        return Err(Misfit(format!("{from} comes after {to}")));
    }
    Ok(())
}

fn read_nodes(rest: &str) -> Read {
    let (first, after) = first_word(rest);
    let from = optional(first, tock)?.unwrap_or_default();
    let to = optional(after, tock)?.unwrap_or(LAST_TOCK);
    check_order(from, to)?;
    Ok(Command::Nodes(from, to))
}

fn read_evict(rest: &str) -> Read {
    if rest == "all" {
        return Ok(Command::Evict(Tock(0), LAST_TOCK));
    }
    let (first, after) = first_word(rest);
    let from = tock(first)?;
    let to = optional(after, tock)?.unwrap_or(from);
    check_order(from, to)?;
    Ok(Command::Evict(from, to))
}

fn read_limit<T: FromStr + Default + PartialEq>(text: &str) -> Read<Option<T>> {
    const WANTED: &str = "a count of 1 or more, or `off`";
    if ["off", "none", "auto"].contains(&text) {
        return Ok(None);
    }
    let limit = number(text, WANTED)?;
    if limit == T::default() {
        return Err(misfit(WANTED, text));
    }
    Ok(Some(limit))
}

fn read_setting(text: &str) -> Read<Setting> {
    Ok(match first_word(text) {
        ("budget", value) => Setting::Budget(Bytes::parse_budget(value)?),
        ("disk", value) => Setting::Disk(value.parse()?),
        ("log-limit", value) => Setting::LogLimit(value.parse()?),
        ("policy", value) => Setting::Policy(value.parse()?),
        ("thin", value) => Setting::Thinning(value.parse()?),
        ("max-nodes", value) => Setting::MaxNodes(read_limit(value)?),
        ("node-size", value) => Setting::NodeSize(read_limit(value)?),
        ("seed", value) => Setting::Seed(number(value, "a number")?),
        ("timeout", "off" | "none" | "0") => Setting::Timeout(None),
        ("timeout", value) => {
            let limit = super::parse_seconds(value)
                .map_err(|_| misfit("a number of seconds, or `off`", value))?;
            Setting::Timeout(Some(limit))
        }
        ("effects", value @ ("on" | "off")) => Setting::Effects(value == "on"),
        ("effects", value) => return Err(misfit("`on` or `off`", value)),
        (other, _) => {
            let names = "budget, disk, log-limit, policy, max-nodes, thin, node-size, seed, timeout or effects";
            return Err(misfit(names, other));
        }
    })
}

/// Refuses a budget that is too small for the engine, or for a value that the run has already made.
fn check_budget<L: Debuggable>(machine: &L, budget: Bytes) -> Result {
    if budget < Bytes::LEAST_BUDGET {
        return Err(usage(SettingError::BudgetTooSmall(budget).to_string()));
    }
    Engine::<L>::check_room(budget, machine.largest_value()).map_err(|halt| {
        let error = Diagnostic::from(halt);
        let message = format!(
            "the run could not be replayed in {budget}: {}",
            error.message
        );
        Diagnostic { message, ..error }
    })
}

fn describe_settings(settings: &Settings, default_disk: Bytes) -> String {
    let Settings {
        budget,
        policy,
        thinning,
        seed,
        ..
    } = settings;
    let nodes = settings
        .max_nodes
        .map_or("off".into(), |most| most.to_string());
    let size = settings
        .node_size
        .map_or("auto".into(), |size| size.to_string());
    let disk = settings.disk.unwrap_or(default_disk);
    format!(
        "budget {budget}, policy {policy}, thin {thinning}, max-nodes {nodes}, node-size {size}, seed {seed}, disk {disk}"
    )
}

impl<L: Debuggable> Memory for Context<'_, '_, L> {
    fn state(&mut self) -> Result<Body> {
        Ok(memory::state(self.run.engine()))
    }

    fn nodes(&mut self, from: Tock, to: Tock) -> Result<Body> {
        check_order(from, to)?;
        Ok(memory::nodes(
            self.run.engine(),
            from,
            to,
            self.state.page_size,
            self.reply,
        ))
    }

    fn cell(&mut self, tock: Tock) -> Result<Body> {
        memory::cell(self.run.engine(), tock)
    }

    fn cells(&mut self, from: Tock, marks_live: bool) -> Result<Body> {
        let mut cells = memory::cells(self.run.engine(), from);
        if marks_live {
            memory::mark_live(self.run.engine_mut(), &mut cells);
        }
        Ok(Body::Cells { cells })
    }

    fn census(&mut self, runs: bool) -> Result<Body> {
        let mut census = census::analyse(self.run.machine_mut());
        if runs {
            census::measure(self.run, &mut census)?;
        }
        Ok(Body::Census(census.into()))
    }

    fn stats(&mut self) -> Result<Body> {
        let stats = self.run.engine().stats();
        Ok(Body::Stats { stats })
    }

    fn evict(&mut self, from: Tock, to: Tock) -> Result<Body> {
        check_order(from, to)?;
        self.reply
            .note(match self.run.engine_mut().evict(from, to) {
                0 => "nothing there is resident, but for the root, which stays".to_owned(),
                count => format!("evicted {}", counted(count as u64, "node")),
            });
        Ok(Body::Nothing)
    }

    fn set(&mut self, setting: Option<Setting>) -> Result<Body> {
        let mut settings = self.run.engine().settings().clone();
        match setting {
            Some(Setting::MaxNodes(Some(0)) | Setting::NodeSize(Some(0))) => {
                return Err(usage("expected a count of 1 or more"));
            }
            Some(Setting::LogLimit(limit)) => {
                self.run.world().effects.allowance.quota.limit.set(limit);
                self.reply.note(format!("log-limit {limit}"));
                return Ok(Body::Nothing);
            }
            Some(Setting::Timeout(limit)) => {
                self.run.world().effects.allowance.timeout.set(limit);
                let limit =
                    limit.map_or("off".into(), |limit| format!("{} s", limit.as_secs_f64()));
                self.reply.note(format!("timeout {limit}"));
                return Ok(Body::Nothing);
            }
            Some(Setting::Effects(are_allowed)) => {
                let effects = &mut self.run.world().effects;
                effects.allowance.has_effects_on.set(are_allowed);
                effects.guarded |= !are_allowed;
                return Ok(Body::Nothing);
            }
            Some(Setting::Budget(budget)) => {
                check_budget(self.run.machine(), budget)?;
                settings.budget = budget;
            }
            Some(Setting::Disk(cap)) => settings.disk = Some(cap),
            Some(Setting::Policy(policy)) => settings.policy = policy,
            Some(Setting::MaxNodes(most)) => settings.max_nodes = most,
            Some(Setting::NodeSize(size)) => settings.node_size = size,
            Some(Setting::Seed(seed)) => settings.seed = seed,
            Some(Setting::Thinning(thinning)) => settings.thinning = thinning,
            None => {}
        }
        let default_disk = self.run.engine().stats().disk_cap_bytes;
        self.reply.note(describe_settings(&settings, default_disk));
        if settings != *self.run.engine().settings() {
            self.run.engine_mut().configure(settings);
        }
        Ok(Body::Nothing)
    }
}

impl MemoryText for Page {
    fn state(
        &mut self,
        state: &Registers,
        continuations: &Vec<CellRow>,
        holes: &Vec<HoleRow>,
        replaying: &Option<Box<Replaying>>,
        _lookups: &Vec<CellRow>,
    ) {
        let running = replaying
            .as_ref()
            .map_or(state, |replaying| &replaying.state);
        self.registers(running, continuations);
        self.replay_stack(holes, replaying.as_deref());
    }

    fn stretches(&mut self, stretches: &Vec<Stretch>, timeline: &Vec<StretchKind>) {
        let sign = |kind: &StretchKind| match kind {
            StretchKind::Evicted => '.',
            StretchKind::Thinned => '+',
            StretchKind::Whole => '#',
        };
        let bar: String = timeline.iter().map(sign).collect();
        self.add(Ink::Accent, format!("[{bar}]"));
        self.add(Ink::Dim, " # whole  + thinned  . evicted");
        for stretch in stretches {
            self.stretch(stretch);
        }
    }

    fn cell(&mut self, cell: &CellRow) {
        self.cell_with_pointers(cell);
    }

    fn stats(&mut self, stats: &Stats) {
        self.counters(stats);
    }
}
