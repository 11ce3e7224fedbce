//! What the user has made part of history: typed phrases, and the changes that timelines start with.

use super::amendments::Amendment;
use crate::ocaml::program::{FunctionId, Pc};

/// A phrase typed at the end of history. The state after `transitions` goes on to it, whatever it was doing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct AppendedPhrase {
    pub transitions: u64,
    pub entry: Pc,
    pub progress: u32,
}

/// Both lists are oldest first.
#[derive(Clone, Default)]
pub struct Script {
    pub phrases: Vec<AppendedPhrase>,
    pub amendments: Vec<Amendment>,
}

impl Script {
    /// Adds a phrase, in place of any that was to start at the same moment.
    pub fn append(&mut self, phrase: AppendedPhrase) {
        self.phrases
            .retain(|earlier| earlier.transitions < phrase.transitions);
        self.phrases.push(phrase);
    }

    /// The first phrase at or after a transition.
    pub fn next_phrase(&self, transitions: u64) -> Option<&AppendedPhrase> {
        let earlier = self
            .phrases
            .partition_point(|phrase| phrase.transitions < transitions);
        self.phrases.get(earlier)
    }

    pub fn next_amendment(&self, transitions: u64) -> Option<&Amendment> {
        self.amendments
            .iter()
            .find(|amendment| amendment.transitions >= transitions)
    }

    /// The amendment whose query is this function, if one has begun.
    pub fn amendment_in(&self, function: FunctionId, transitions: u64) -> Option<&Amendment> {
        let mut begun = self
            .amendments
            .iter()
            .filter(|amendment| amendment.transitions < transitions);
        begun.rfind(|amendment| amendment.function == function)
    }

    /// The first transition, from this one on, that is not the program's own.
    pub fn next_intervention(&self, transitions: u64) -> Option<u64> {
        let phrase = self
            .next_phrase(transitions)
            .map(|phrase| phrase.transitions);
        let amendment = self
            .next_amendment(transitions)
            .map(|amendment| amendment.transitions);
        phrase.into_iter().chain(amendment).min()
    }

    /// A copy of this script that ends with an amendment.
    pub fn amended(&self, amendment: Amendment) -> Script {
        let mut script = self.clone();
        script
            .phrases
            .retain(|phrase| phrase.transitions < amendment.transitions);
        script
            .amendments
            .retain(|earlier| earlier.transitions < amendment.transitions);
        script.amendments.push(amendment);
        script
    }

    /// The first transition that this has and another lacks.
    pub fn first_not_in(&self, other: &Script) -> u64 {
        let phrases = self
            .phrases
            .iter()
            .filter(|phrase| !other.phrases.contains(phrase));
        let is_shared = |own: &Amendment| {
            other
                .amendments
                .iter()
                .any(|each| each.serial == own.serial)
        };
        let amendments = self.amendments.iter().filter(|own| !is_shared(own));
        let moments = phrases
            .map(|phrase| phrase.transitions)
            .chain(amendments.map(|amendment| amendment.transitions));
        moments.min().unwrap_or(u64::MAX)
    }
}
