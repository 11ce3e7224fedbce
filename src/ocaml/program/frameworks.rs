//! The functions by which cekr follows the test frameworks. A framework runs from its own source, unchanged.

use super::{Function, Program};
use crate::language::Hook;
use crate::source::{Origin, file_name};

/// How a function is recognized in its file.
enum Sign {
    /// The end of its full name.
    Name(&'static str),
    /// The function has no name of its own. Its source starts with the first text and has the second.
    Source(&'static str, &'static str),
}
use Sign::{Name, Source};

struct Framework {
    name: &'static str,
    /// A part of the path of each of its files, in lower case.
    folder: &'static str,
    /// The file, the function and its meaning.
    hooks: &'static [(&'static str, Sign, Hook)],
}

const END: Hook = Hook::End { has_failed: None };

#[rustfmt::skip]
const FRAMEWORKS: [Framework; 4] = [
    Framework { name: "Alcotest", folder: "alcotest", hooks: &[
        ("core.ml", Name("perform_test"), Hook::Start {
            names: &[
                "let name = test.Suite.name in \
                 let doc = Suite.doc_of_test_name t.suite name in \
                 let group = Safe_string.to_unescaped_string (Test_name.name name) in \
                 let length = Stdlib.String.length doc in \
                 if length = 0 then group ^ \" \" ^ string_of_int (Test_name.index name) \
                 else group ^ \": \" ^ Stdlib.String.sub doc 0 (if doc.[length - 1] = '.' then length - 1 else length)",
                "Test_name.file test.Suite.name",
            ],
            is_skipped: Some("match test.Suite.fn with `Skip -> true | _ -> false"),
        }),
        ("core.ml", Source("fun () ->", "-> `Ok"), END),
        ("core.ml", Source("function", "`Error (path"), Hook::Raised),
        ("test.ml", Name("check"), Hook::Comparison),
    ] },
    Framework { name: "OUnit", folder: "ounit", hooks: &[
        ("oUnitRunner.ml", Name("run_one_test"), Hook::Start {
            names: &["OUnitTest.string_of_path test_path"],
            is_skipped: None,
        }),
        ("oUnitTest.ml", Name("report_result_full"), END),
        ("oUnitTest.ml", Name("result_full_of_exception"), Hook::Raised),
        ("oUnitAssert.ml", Name("assert_equal"), Hook::Comparison),
        ("oUnitAssert.ml", Name("assert_bool"), Hook::Assertion),
    ] },
    Framework { name: "QCheck", folder: "qcheck", hooks: &[
        ("QCheck2.ml", Name("check_cell"), Hook::Start { names: &["cell.name"], is_skipped: None }),
        ("QCheck2.ml", Name("check_if_assumptions"), Hook::End {
            has_failed: Some("R.is_success res <> cell.positive"),
        }),
        ("QCheck2.ml", Name("TestResult.fail"), Hook::Refuted { input_from_last: 0 }),
        ("QCheck2.ml", Name("TestResult.error"), Hook::Refuted { input_from_last: 2 }),
        ("QCheck2.ml", Name("run_law"), Hook::Trial),
    ] },
    Framework { name: "inline", folder: "", hooks: &[
        ("internal_tests.ml", Name("_starts"), Hook::Start { names: &[], is_skipped: None }),
        ("internal_tests.ml", Name("_ends"), END),
        ("internal_tests.ml", Name("_has_raised"), Hook::Raised),
        ("internal_tests.ml", Name("_is_false"), Hook::Refuted { input_from_last: 0 }),
        ("internal_tests.ml", Name("_holds"), Hook::Trial),
        ("internal_tests.ml", Name("_compare"), Hook::Comparison),
    ] },
];

impl Program {
    /// What a function means to a test framework, and that framework's name.
    pub fn hook_of(&self, function: &Function) -> Option<(&'static str, Hook)> {
        let file = self.sources.file(function.span.file);
        let own_name = file_name(&file.name);
        let source = || file.bytes.get(function.span.range()).unwrap_or_default();
        let has_sign = |sign: &Sign| match *sign {
            Name(name) => function.name.as_deref().is_some_and(|full| {
                let modules = full.strip_suffix(name);
                modules.is_some_and(|modules| modules.is_empty() || modules.ends_with('.'))
            }),
            Source(start, part) => {
                let source = source().strip_prefix(b"(").unwrap_or(source());
                source.starts_with(start.as_bytes())
                    && memchr::memmem::find(source, part.as_bytes()).is_some()
                    && memchr::memmem::find(&source[1..], start.as_bytes()).is_none()
            }
        };
        FRAMEWORKS.iter().find_map(|framework| {
            let is_its_file = || match framework.folder {
                "" => file.origin == Origin::Library,
                folder => file.name.to_lowercase().contains(folder),
            };
            let mut hooks = framework.hooks.iter();
            let found =
                hooks.find(|(name, sign, _)| *name == own_name && is_its_file() && has_sign(sign));
            found.map(|&(_, _, hook)| (framework.name, hook))
        })
    }
}
