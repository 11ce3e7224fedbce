//! How dune runs a test. dune 3 does not print the rule for that, so cekr adds rules to the mirror that have the same
//! dependencies and the same action, and reads those.

use super::rules::{Place, Rules};
use crate::language::Disk;
use crate::ocaml::project::sexp::Sexp;
use crate::ocaml::project::workspace::{BUILD_FOLDER, Workspace};
use crate::source::{file_name, to_text};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The target of a rule with the test's own action. It is only printed, and never run.
const ACTION: &str = "cekr-test-action";
/// The target of a rule that lists the test's dependencies, and so has them built.
const FILES: &str = "cekr-test-files";
/// The target of a rule that prints the variables that an action in the test's folder gets.
const VARIABLES: &str = "cekr-test-variables";

/// These say only where and how dune itself was running.
const PASSING_VARIABLES: [&str; 6] = ["TMPDIR", "PWD", "OLDPWD", "SHLVL", "_", "DUNE_CACHE"];

#[derive(Default, Serialize, Deserialize)]
pub struct TestRun {
    /// The program's name and its arguments. A library's inline tests have none.
    pub command: Vec<String>,
    /// The folder that the test starts in, from the build folder.
    pub folder: PathBuf,
    /// The files that it depends on, from the build folder.
    pub files: BTreeSet<String>,
    /// The variables that dune sets for it.
    pub variables: Vec<(String, String)>,
    /// The file that its standard input comes from.
    pub input: Option<String>,
    /// Why dune could not make all of its files.
    pub lack: Option<String>,
}

/// The questions about one test.
pub struct Probe {
    /// From the root.
    folder: PathBuf,
    /// The name of the test's executable in that folder. A library's inline tests have none.
    executable: Option<String>,
    pub stanzas: String,
}

impl Probe {
    /// `fields` is a `test` stanza, a rule of the alias `runtest`, or the `inline_tests` field of a library.
    pub fn new(
        workspace: &Workspace<'_>,
        folder: &Path,
        fields: &Sexp,
        executable: Option<&str>,
    ) -> Probe {
        let text = |name| {
            fields
                .values(name)
                .iter()
                .map(|each| workspace.text_of(each))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let (dependencies, action) = (text("deps"), text("action"));
        // The files are built, and cekr has no use for the test's own executable.
        let is_own = |text: &&str| {
            executable.is_some_and(|own| {
                text.trim_end_matches(')').rsplit([' ', '/']).next() == Some(own)
            })
        };
        let files: Vec<_> = fields
            .values("deps")
            .iter()
            .map(|each| workspace.text_of(each))
            .collect();
        let files = files
            .iter()
            .map(|it| it.as_ref())
            .filter(|it| !is_own(it))
            .collect::<Vec<&str>>()
            .join(" ");
        let mut stanzas = format!(
            "(rule (deps {files}) (action (with-stdout-to {FILES} (run printf \"%s\\\\n\" %{{deps}}))))\n\
             (rule (deps (universe)) (action (with-stdout-to {VARIABLES} (run env))))\n"
        );
        if let Some(executable) = executable {
            let action = if action.is_empty() {
                "(run %{test})"
            } else {
                &action
            };
            let own = if dependencies.contains("(:test ") {
                String::new()
            } else {
                format!("(:test {executable})")
            };
            stanzas += &format!(
                "(rule (deps {own} {dependencies}) (action (progn {action} (write-file {ACTION} \"\"))))"
            );
        }
        Probe {
            folder: folder.to_owned(),
            executable: executable.map(String::from),
            stanzas,
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn target(&self, name: &str) -> String {
        self.folder.join(name).to_string_lossy().into_owned()
    }

    /// The target whose rule must be among those that dune prints.
    pub fn to_print(&self) -> Option<String> {
        self.executable.as_ref().map(|_| self.target(ACTION))
    }

    /// What the rules say of the test, and the targets that dune must build for the rest.
    pub fn read_rules(&self, rules: &Rules) -> (TestRun, Vec<String>) {
        let mut test = TestRun {
            folder: self.folder.clone(),
            ..TestRun::default()
        };
        if let (Some(executable), Some(rule)) =
            (&self.executable, rules.maker(&self.target(ACTION)))
        {
            let own = self.target(executable);
            test.files
                .extend(rule.dependencies().into_iter().filter(|file| *file != own));
            for step in rule.steps() {
                let Some(command) = step.command() else {
                    continue;
                };
                if file_name(command[0]) != executable {
                    continue;
                }
                test.command = command.into_iter().map(String::from).collect();
                if !test.command[0].contains('/') {
                    test.command[0].insert_str(0, "./");
                }
                test.folder = step
                    .folder
                    .strip_prefix(BUILD_FOLDER)
                    .unwrap_or(&self.folder)
                    .to_owned();
                test.input = step.input.map(String::from);
                test.variables = step.variables;
                break;
            }
        }
        let targets = test
            .files
            .iter()
            .cloned()
            .chain([FILES, VARIABLES].map(|name| self.target(name)));
        let targets = targets.collect();
        (test, targets)
    }

    /// Adds what the rules that have been built say of the test.
    pub fn read_built(&self, disk: &dyn Disk, build: &Path, test: &mut TestRun) {
        let take = |name| {
            let path = build.join(self.target(name));
            let text = to_text(&disk.read_bytes(&path).unwrap_or_default()).into_owned();
            // The variables may hold secrets, which have no place in a cache.
            disk.remove(&path);
            text
        };
        for line in take(FILES).lines().filter(|line| !line.is_empty()) {
            if let Place::Built(file) = Place::of(&Path::new(BUILD_FOLDER).join(&self.folder), line)
            {
                test.files.insert(file);
            }
        }
        let is_set_by_dune = |&(name, value): &(&str, &str)| {
            // A value of several lines is listed over several, so it is known by its first.
            let own = disk.variable(name);
            let is_name = name
                .chars()
                .all(|each| each.is_ascii_alphanumeric() || each == '_');
            is_name
                && !PASSING_VARIABLES.contains(&name)
                && own.as_deref().map(|own| own.lines().next().unwrap_or("")) != Some(value)
        };
        let listed = take(VARIABLES);
        let variables = listed
            .lines()
            .filter_map(|line| line.split_once('='))
            .filter(is_set_by_dune);
        test.variables.splice(
            0..0,
            variables.map(|(name, value)| (name.to_owned(), value.to_owned())),
        );
    }
}
