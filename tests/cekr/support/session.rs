//! A debugger in this process, which answers in JSON.

use cekr::debugger::{Debugger, Options};
use cekr::engine::{Bytes, Policy, Thinning};
use fastrand::Rng;
use serde_json::Value;

pub struct Session(pub Debugger);

impl Session {
    pub fn new(name: &str, text: &str, options: Options) -> Session {
        Session(
            Debugger::open_text(name, text, options)
                .unwrap_or_else(|error| panic!("{error}\n{text}")),
        )
    }

    pub fn ask(&mut self, command: &str) -> Value {
        serde_json::to_value(self.0.execute(command, &mut ())).unwrap()
    }

    /// The reply to a command that must succeed.
    pub fn ok(&mut self, command: &str) -> Value {
        let reply = self.ask(command);
        assert_eq!(reply["ok"], true, "{command}: {reply}");
        reply
    }

    pub fn tock(&mut self, command: &str) -> u64 {
        self.ok(command)["tock"].as_u64().unwrap()
    }

    pub fn counter(&mut self, name: &str) -> u64 {
        self.ok("stats")["stats"][name].as_u64().unwrap()
    }
}

/// The usual options, but with the built-in library, so that a run is the same on every machine.
pub fn defaults() -> Options {
    let mut options = Options::default();
    options.built_in_library = true;
    options
}

/// With no disk, so that what is forgotten must be replayed.
pub fn options(budget: &str, thinning: Thinning) -> Options {
    let mut options = defaults();
    options.settings.budget = budget.parse().unwrap();
    options.settings.thinning = thinning;
    options.settings.disk = Some(Bytes(0));
    options
}

pub fn options_with_disk(budget: &str, disk: &str) -> Options {
    let mut options = options(budget, Thinning::Live);
    options.settings.disk = Some(disk.parse().unwrap());
    options
}

/// Any policy and any way to thin, with small nodes and at least `least_nodes` of them.
pub fn any_settings(random: &mut Rng, least_nodes: usize) -> Options {
    let mut options = defaults();
    let settings = &mut options.settings;
    settings.budget = Bytes(Bytes::LEAST_BUDGET.0 << random.u32(0..3));
    settings.policy = *random.choice(Policy::ALL).unwrap();
    settings.thinning = *random.choice(Thinning::ALL).unwrap();
    settings.seed = random.u64(..);
    settings.node_size = random
        .choice([None, Some(1), Some(3), Some(17), Some(64)])
        .unwrap();
    settings.max_nodes = random
        .choice([None, Some(least_nodes), Some(least_nodes * 3)])
        .unwrap();
    settings.disk = random.choice([0, 0, 64 << 10, 16 << 20]).map(Bytes);
    options
}
