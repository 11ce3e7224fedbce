//! What a recording of an earlier format needs to be replayed. It does not hold the built-in library, so the library's
//! requests, callbacks and steps are part of its format, right or wrong. A fresh run has none of these.

/// Each field is one way in which a run of version 1 or 2 differs from one of today.
#[derive(Clone, Copy, Debug, Default)]
pub struct Legacy {
    /// Each write to standard error is an entry in the log.
    pub logs_error_output: bool,
    /// Adding a method or an initializer to a class is a step.
    pub steps_at_methods: bool,
    /// The variables of a method's frame do not include those of its object.
    pub omits_instance_variables: bool,
    /// Failing inline tests are summed up only in a program that has other work to do at its exit.
    pub may_skip_test_summary: bool,
    /// A precision of more than 20,000 digits counts as 20,000.
    pub caps_precision: bool,
    /// A `Bytes.t` is hashed by its first 4,096 bytes.
    pub hashes_start_of_bytes: bool,
    /// No channel is a terminal, and the system is not asked.
    pub has_no_terminals: bool,
    /// `Unix.times` asks only for the program's own time.
    pub has_no_child_times: bool,
    /// `Printexc` gives empty backtraces.
    pub has_empty_backtraces: bool,
    /// All domains have one state of `Random`, and one set of `Format`'s formatters.
    pub shares_domain_state: bool,
    /// No hash table is randomized.
    pub has_fixed_hash_seeds: bool,
}

impl Legacy {
    pub fn of_format(version: u32) -> Legacy {
        let is_old = version <= 2;
        Legacy {
            logs_error_output: is_old,
            steps_at_methods: is_old,
            omits_instance_variables: is_old,
            may_skip_test_summary: is_old,
            caps_precision: is_old,
            hashes_start_of_bytes: is_old,
            has_no_terminals: is_old,
            has_no_child_times: is_old,
            has_empty_backtraces: is_old,
            shares_domain_state: is_old,
            has_fixed_hash_seeds: is_old,
        }
    }

    /// The field that the library asks for with `external _ : bool = "legacy_NAME"`.
    pub fn named(self, name: &str) -> Option<bool> {
        Some(match name {
            "has_no_terminals" => self.has_no_terminals,
            "has_no_child_times" => self.has_no_child_times,
            "has_empty_backtraces" => self.has_empty_backtraces,
            "shares_domain_state" => self.shares_domain_state,
            "has_fixed_hash_seeds" => self.has_fixed_hash_seeds,
            _ => return None,
        })
    }
}
