//! What the user chooses about forgetting, and the sizes that follow from the budget.

use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};
use strum::{Display, EnumString, VariantArray};
use thiserror::Error;

/// A count of bytes. Units are binary however they are spelled: `64M`, `64MB` and `64MiB` are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Bytes(pub u64);

impl Bytes {
    /// No budget has room for a larger one.
    pub(crate) const LARGEST_CELL: Bytes = Bytes(1 << 30);

    /// The least budget in which the engine's own buffers leave room for history.
    pub const LEAST_BUDGET: Bytes = Bytes(256 << 10);

    /// Reads a size, and checks that it can be a budget.
    pub fn parse_budget(text: &str) -> Result<Bytes, SettingError> {
        let size: Bytes = text.parse()?;
        if size < Bytes::LEAST_BUDGET {
            Err(SettingError::BudgetTooSmall(size))
        } else {
            Ok(size)
        }
    }
}

impl FromStr for Bytes {
    type Err = SettingError;

    fn from_str(text: &str) -> Result<Self, SettingError> {
        let wrong = || SettingError::Size(text.to_owned());
        let lower = text.trim().to_ascii_lowercase();
        let (number, unit) = lower.split_at(
            lower
                .find(|c: char| c.is_alphabetic())
                .unwrap_or(lower.len()),
        );
        let shift = match unit {
            "" | "b" => 0,
            "k" | "kb" | "kib" => 10,
            "m" | "mb" | "mib" => 20,
            "g" | "gb" | "gib" => 30,
            "t" | "tb" | "tib" => 40,
            _ => return Err(wrong()),
        };
        let bytes = number
            .trim()
            .replace('_', "")
            .parse::<f64>()
            .map_err(|_| wrong())?
            * (1u64 << shift) as f64;
        if (0.0..=(1u64 << 52) as f64).contains(&bytes) {
            Ok(Bytes(bytes as u64))
        } else {
            Err(wrong())
        }
    }
}

impl fmt::Display for Bytes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [(40, "TiB"), (30, "GiB"), (20, "MiB"), (10, "KiB")];
        let text = match units.into_iter().find(|(shift, _)| self.0 >> shift > 0) {
            Some((shift, unit)) if self.0.is_multiple_of(1 << shift) => {
                format!("{} {unit}", self.0 >> shift)
            }
            Some((shift, unit)) => format!("{:.1} {unit}", self.0 as f64 / (1u64 << shift) as f64),
            None => format!("{} B", self.0),
        };
        formatter.pad(&text)
    }
}

/// A setting that could not be read.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum SettingError {
    /// Not a size.
    #[error("`{0}` is not a size; write one like 64MiB, 64M or 1g")]
    Size(String),
    /// Under [`Bytes::LEAST_BUDGET`].
    #[error("a budget of {0} is too small; the least is 256 KiB")]
    BudgetTooSmall(Bytes),
    /// Not the name of a [`Policy`].
    #[error("`{0}` is not a policy; choose cost, gdsf, lru or random")]
    Policy(String),
    /// Not the name of a [`Thinning`].
    #[error("`{0}` is not a way to thin; choose off, reachable, live or live-mixed")]
    Thinning(String),
    /// Not the name of a [`MachineCode`].
    #[error("`{0}` is not a choice of machine code; choose off, hot or all")]
    MachineCode(String),
}

impl SettingError {
    fn policy(name: &str) -> SettingError {
        SettingError::Policy(name.to_owned())
    }

    fn machine_code(name: &str) -> SettingError {
        SettingError::MachineCode(name.to_owned())
    }

    fn thinning(name: &str) -> SettingError {
        SettingError::Thinning(name.to_owned())
    }
}

/// How victims are chosen when thinning does not free enough.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Display,
    EnumString,
    VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = SettingError, parse_err_fn = SettingError::policy)]
#[non_exhaustive]
pub enum Policy {
    /// Least replay work lost for its bytes and the time since its last use, counting the evicted stretches that the
    /// node would join.
    #[default]
    Cost,
    /// Greedy-Dual-Size-Frequency, over the node's own stretch.
    Gdsf,
    /// Least recently used.
    Lru,
    /// Seeded chance.
    Random,
}

impl Policy {
    /// Every choice.
    pub const ALL: &'static [Policy] = Policy::VARIANTS;
}

/// Which cells a node keeps when the budget is reached.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Display,
    EnumString,
    VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = SettingError, parse_err_fn = SettingError::thinning)]
#[non_exhaustive]
pub enum Thinning {
    /// All of them: nodes are only ever evicted whole.
    Off,
    /// The cells that the running state or a checkpoint can reach.
    Reachable,
    /// The cells that the machine expects to read.
    #[default]
    Live,
    /// As `Live`, but an unforced lazy value keeps all that it can reach.
    LiveMixed,
}

impl Thinning {
    /// Every choice.
    pub const ALL: &'static [Thinning] = Thinning::VARIANTS;

    pub(crate) fn uses_liveness(self) -> bool {
        matches!(self, Thinning::Live | Thinning::LiveMixed)
    }
}

/// Which code a machine compiles for the processor, if it can. No tock and no answer depends on this.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, EnumString)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = SettingError, parse_err_fn = SettingError::machine_code)]
#[non_exhaustive]
pub enum MachineCode {
    /// None: everything is interpreted.
    Off,
    /// The code that has run often enough to pay for it.
    #[default]
    Hot,
    /// All code, as soon as it runs.
    All,
}

/// The user's choices. Start from [`Settings::default`] and change what you need.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The most memory that the run may hold.
    pub budget: Bytes,
    /// The most that is kept on disk. `None` leaves it to the language. An engine on its own has no disk.
    pub disk: Option<Bytes>,
    /// The most resident nodes, the root included.
    pub max_nodes: Option<usize>,
    /// Transitions in a node. `None` follows the budget.
    pub node_size: Option<u64>,
    /// How victims are chosen.
    pub policy: Policy,
    /// The seed of [`Policy::Random`].
    pub seed: u64,
    /// Which cells survive when the budget is reached.
    pub thinning: Thinning,
    /// Which code is compiled for the processor.
    pub machine_code: MachineCode,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            budget: Bytes(256 << 20),
            disk: None,
            max_nodes: None,
            node_size: None,
            policy: Policy::default(),
            seed: 0,
            thinning: Thinning::default(),
            machine_code: MachineCode::default(),
        }
    }
}

impl Settings {
    /// The defaults, in another budget.
    pub fn with_budget(budget: Bytes) -> Settings {
        Settings {
            budget,
            ..Settings::default()
        }
    }

    pub(crate) fn budget_bytes(&self) -> usize {
        self.budget.max(Bytes::LEAST_BUDGET).0 as usize
    }

    /// Transitions in a node.
    pub(super) fn stretch(&self) -> u64 {
        let budget = self.budget_bytes() as u64;
        match self.node_size {
            // The open node is indexed by tock, so a longer stretch than this would eat the budget.
            Some(size) => size.clamp(1, (budget / 512).min(1 << 24)),
            // A power of two, so that boundaries still line up after the budget changes. At 16K the open node
            // stays in a level-2 cache, and replaying it takes some tens of microseconds. A large budget has room for
            // longer ones, in which more cells die before they are stored: 64K records a tenth faster.
            None => {
                let short = (budget / 1024).min(1 << 14);
                1 << short.max(budget / 4096).min(1 << 16).ilog2()
            }
        }
    }

    /// The words at which a node is closed early, because its cells are large.
    pub(super) fn node_words(&self) -> usize {
        (self.stretch() as usize * 4)
            .max(512)
            .min(1 << (self.budget_bytes() / 512).ilog2())
    }

    /// The words at which a node is closed if it has been lengthened, so that less is written to the disk.
    pub(super) fn long_node_words(&self) -> usize {
        (self.node_words() * 4).min(self.budget_bytes() / 256)
    }

    /// The open node is indexed by tock, so it is not lengthened beyond this.
    pub(super) fn most_node_tocks(&self) -> u64 {
        match self.node_size {
            Some(_) => 0,
            None => (self.budget_bytes() as u64 / 256).min(1 << 19),
        }
    }

    /// The room for machine code.
    #[inline(always)]
    pub(super) fn code_room(&self) -> usize {
        /// In less, the code's tables alone would crowd out the history.
        const LEAST_BUDGET: usize = 2 << 20;
        /// This holds some 100,000 instructions.
        const PLENTY: usize = 16 << 20;
        match (self.machine_code, self.budget_bytes()) {
            (MachineCode::Off, _) | (_, ..LEAST_BUDGET) => 0,
            (_, budget) => (budget / 16).min(PLENTY),
        }
    }

    /// The room for a machine's own copies of cells.
    pub(super) fn cache_room(&self) -> usize {
        self.budget_bytes() / 8
    }

    /// The room for a machine's copies of cells when they thrash in the usual room and there is a disk for the nodes.
    pub(super) fn large_cache_room(&self) -> usize {
        /// In less, states, blocks and the disk's index take such shares that checkpoints would be evicted for it.
        const LEAST_BUDGET: usize = 32 << 20;
        match self.budget_bytes() {
            LEAST_BUDGET.. => self.cache_room() * 3,
            _ => self.cache_room(),
        }
    }

    /// The copies get that room gradually: this much more for each node that is stored.
    pub(super) fn cache_growth(&self) -> usize {
        self.budget_bytes() / 32
    }

    /// The room for such copies in a state. Where states are few they are all that the user has left, so they get more.
    pub(super) fn state_room(&self) -> usize {
        const USUAL: usize = 768;
        let share = |nodes: usize| (self.budget_bytes() / 4 / nodes.max(1)).clamp(USUAL, 16 << 10);
        self.max_nodes.map_or(USUAL, share)
    }

    /// The room for blocks that have been read from the disk.
    pub(super) fn block_room(&self) -> usize {
        self.budget_bytes() / 8
    }

    /// The blocks get that room gradually: this much more for each node that is stored.
    pub(super) fn block_growth(&self) -> usize {
        (self.budget_bytes() / 32).max(16 << 10)
    }

    /// The room for the pointers that a sweep of the disk has yet to follow.
    pub(super) fn sweep_room(&self) -> usize {
        self.budget_bytes() / 32
    }

    /// Nodes go to the disk when they come to this many bytes.
    pub(super) fn segment_bytes(&self) -> usize {
        (self.budget_bytes() / 64).clamp(16 << 10, 256 << 10)
    }

    /// The room for the work list of a collection.
    pub(super) fn mark_stack_bytes(&self) -> usize {
        (self.budget_bytes() / 128).min(1 << 20)
    }

    /// The largest cell. Small budgets may be overdrawn for one, within the slack that the process is allowed.
    pub(super) fn largest_cell(&self) -> usize {
        (self.budget_bytes() / 8).clamp(2 << 20, Bytes::LARGEST_CELL.0 as usize)
    }
}
