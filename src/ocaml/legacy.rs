//! What a recording of an earlier format needs to be replayed. It does not hold the built-in library, so the library's
//! requests, callbacks and steps are part of its format, right or wrong. A fresh run has none of these.

/// Each field is one way in which a run of version 1 or 2 differs from one of today.
#[derive(Clone, Copy, Debug, Default)]
pub struct Legacy {
    // Version 1 alone.
    /// The recording lacks the sources whose code did not run, so a name from one of them is no error.
    pub has_only_files_that_ran: bool,
    /// A unit starts where it is first named, and not in link order before the main file.
    pub starts_units_when_named: bool,
    /// Each application of a functor has its own copy of the body.
    pub expands_functors: bool,
    /// A functor is evaluated before its argument.
    pub applies_functor_first: bool,
    /// Inference has no say in which constructor or field a name means.
    pub ignores_types: bool,
    /// A class type does not hide its class's instance variables.
    pub shows_hidden_variables: bool,
    /// The right sides of `let* … and* …` are not evaluated in the order in which they are written.
    pub binds_last_first: bool,
    /// A parameter's pattern that can fail is matched only once the function has all its arguments.
    pub matches_parameters_late: bool,
    /// The step of a pipeline is counted on the line of its last stage.
    pub steps_at_last_stage: bool,
    /// A top-level value may be built into the code that uses it, so a timeline cannot change it.
    pub has_fixed_top_level: bool,
    /// No depth of recursion raises `Stack_overflow`, or is warned of.
    pub has_no_stack_limit: bool,
    /// The library has OCaml 5's additions, and its quiet `nan`, whichever version is in force.
    pub has_newest_library: bool,
    /// `Map` and `Set` balance and merge their trees in another way, and so call back in another order.
    pub has_old_trees: bool,
    /// `Array.stable_sort` compares in the order of `List.stable_sort`.
    pub sorts_arrays_as_lists: bool,
    /// `Hashtbl.fold` and `iter` do not see the changes that their callback makes.
    pub folds_over_snapshot: bool,
    /// `Gc.major` and its kin do nothing.
    pub never_collects: bool,
    /// `close_out stdout` leaves standard output open.
    pub keeps_output_open: bool,
    /// The output of `Sys.command` goes straight to the terminal, and is no part of the run.
    pub passes_command_output_by: bool,

    // Versions 1 and 2.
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
    /// After a cast, constructors and fields still go by their names. `[@@unboxed]` has no effect, and an exception or an
    /// inline record is hashed as cekr lays it out.
    pub goes_by_names: bool,
    /// `Bytes.unsafe_to_string` and `unsafe_of_string` make copies.
    pub copies_unsafe_strings: bool,
    /// A collection empties no weak pointer and calls no finaliser, and the warning that says so is in the log.
    pub only_warns_of_collections: bool,
    /// A handler of every exception gets no `Stack_overflow`, and `Gc.set` does not move the limit.
    pub overflows_only_when_named: bool,
    /// `Printexc.set_uncaught_exception_handler` does nothing.
    pub ignores_uncaught_handler: bool,
    /// `[@tail_mod_cons]` has no effect, and recursive modules are made in the order written.
    pub keeps_written_order: bool,
    /// `__MODULE__` in a lone file is the toplevel's.
    pub has_script_module_names: bool,
    /// Under OCaml 5 too, a string literal keeps the return at the end of each of its lines.
    pub keeps_returns_in_strings: bool,
    /// An `external` of the program's own is a function of its own, in which a call takes a step.
    pub steps_in_externals: bool,
    /// Using an `external` such as `"%identity"` links the unit that declares it.
    pub links_for_primitives: bool,
    /// `Printexc` shows the error in a `Unix_error` as a number.
    pub numbers_unix_errors: bool,
    /// `Thread.exit` raises an exception under OCaml 4 too, and there may be any number of domains.
    pub has_loose_threads: bool,
    /// The stand-ins are those in `library/version_2/`, and Zarith's hashes and primes are not quite its own.
    pub has_rough_libraries: bool,
    /// A descriptor is a channel, whose every request waits and holds up all threads. No signal comes, no lock is taken,
    /// Lwt takes every file for ready, and a call of C is a stop.
    pub has_only_files: bool,
    /// Arithmetic on `int32`, `int64` and `nativeint` is a call, and so a step.
    pub calls_wide_arithmetic: bool,
}

impl Legacy {
    pub fn of_format(version: u32) -> Legacy {
        let is_old = version <= 2;
        let is_first = version == 1;
        Legacy {
            has_only_files_that_ran: is_first,
            starts_units_when_named: is_first,
            expands_functors: is_first,
            applies_functor_first: is_first,
            ignores_types: is_first,
            shows_hidden_variables: is_first,
            binds_last_first: is_first,
            matches_parameters_late: is_first,
            steps_at_last_stage: is_first,
            has_fixed_top_level: is_first,
            has_no_stack_limit: is_first,
            has_newest_library: is_first,
            has_old_trees: is_first,
            sorts_arrays_as_lists: is_first,
            folds_over_snapshot: is_first,
            never_collects: is_first,
            keeps_output_open: is_first,
            passes_command_output_by: is_first,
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
            goes_by_names: is_old,
            copies_unsafe_strings: is_old,
            only_warns_of_collections: is_old,
            overflows_only_when_named: is_old,
            ignores_uncaught_handler: is_old,
            keeps_written_order: is_old,
            has_script_module_names: is_old,
            numbers_unix_errors: is_old,
            has_loose_threads: is_old,
            has_rough_libraries: is_old,
            has_only_files: is_old,
            calls_wide_arithmetic: is_old,
            links_for_primitives: is_old,
            steps_in_externals: is_old,
            keeps_returns_in_strings: is_old,
        }
    }

    /// The field that the library asks for with `external _ : bool = "legacy_NAME"`.
    pub fn named(self, name: &str) -> Option<bool> {
        Some(match name {
            "has_old_trees" => self.has_old_trees,
            "sorts_arrays_as_lists" => self.sorts_arrays_as_lists,
            "folds_over_snapshot" => self.folds_over_snapshot,
            "never_collects" => self.never_collects,
            "keeps_output_open" => self.keeps_output_open,
            "passes_command_output_by" => self.passes_command_output_by,
            "has_no_terminals" => self.has_no_terminals,
            "has_no_child_times" => self.has_no_child_times,
            "has_empty_backtraces" => self.has_empty_backtraces,
            "shares_domain_state" => self.shares_domain_state,
            "has_fixed_hash_seeds" => self.has_fixed_hash_seeds,
            "numbers_unix_errors" => self.numbers_unix_errors,
            "has_rough_libraries" => self.has_rough_libraries,
            "has_only_files" => self.has_only_files,
            "has_loose_threads" => self.has_loose_threads,
            "copies_unsafe_strings" => self.copies_unsafe_strings,
            "only_warns_of_collections" => self.only_warns_of_collections,
            "overflows_only_when_named" => self.overflows_only_when_named,
            "ignores_uncaught_handler" => self.ignores_uncaught_handler,
            _ => return None,
        })
    }
}
