//! cekr runs the program that dune builds. Each folder in `tests/builds/` is a project, and the file beside it has what
//! `dune exec` or `dune test` prints. Other projects are generated, and dune is asked.

use crate::support::oracle::Oracle;
use crate::support::{CEKR, Folder, Library, files, project, read};
use std::path::PathBuf;

/// The folder of a dune 3, which `.ci/run` installs. The dune on the path is version 2.
const DUNE_3: &str = "CEKR_DUNE_3";

const MAIN_FILES: [&str; 4] = ["main.ml", "bin/main.ml", "t/main.ml", "b/main.ml"];

/// The variables under which dune 3 is the one that runs. It does not know where Debian keeps libraries.
fn with_dune_3() -> String {
    let home = std::env::var(DUNE_3).unwrap_or_else(|_| panic!("{DUNE_3} is not set"));
    format!("export PATH={home}/bin:$PATH OCAMLPATH=$OCAMLPATH:/usr/lib/ocaml;")
}

struct Case {
    name: String,
    source: PathBuf,
    expected: String,
}

fn cases() -> impl Iterator<Item = Case> {
    files("tests/builds", "out").into_iter().map(|path| Case {
        name: path.file_stem().unwrap().to_str().unwrap().to_owned(),
        source: path.with_extension(""),
        expected: read(&path),
    })
}

impl Case {
    fn uses_installed_libraries(&self) -> bool {
        self.name.contains("installed")
    }

    /// Runs a copy after the shell commands in `setting`, and checks that nothing is written in it.
    fn run(&self, setting: &str) -> crate::support::Ran {
        let folder = Folder::with(Library::Installed);
        let main = MAIN_FILES
            .iter()
            .find(|main| self.source.join(main).exists())
            .unwrap();
        let source = self.source.display();
        let ran = folder.shell(&format!(
            "cp -R {source} copy; cd copy; {setting} {CEKR} run {main}"
        ));
        assert_eq!(
            folder.shell(&format!("diff -r {source} copy")).out,
            "",
            "{}",
            self.name
        );
        ran
    }

    fn check_with_each_dune(&self, setting: &str) {
        let oracle = if self.name.starts_with("v5_") {
            Oracle::Five
        } else {
            Oracle::Four
        };
        let needs_dune_3 = read(self.source.join("dune-project")).contains("lang dune 3");
        for dune in [with_dune_3()]
            .into_iter()
            .chain((!needs_dune_3).then(String::new))
        {
            let ran = self.run(&format!("{setting} {dune} {}", oracle.environment()));
            assert_eq!(
                ran.out.trim_end(),
                self.expected.trim_end(),
                "{} {dune}: {}",
                self.name,
                ran.err
            );
        }
    }
}

#[test]
fn with_no_tools_a_project_runs_as_dune_builds_it_or_is_refused() {
    let mut run = 0;
    for case in cases().filter(|case| !case.uses_installed_libraries()) {
        let ran = case.run("PATH=/nowhere");
        let names_tool = ran.err.contains("needs dune") || ran.err.contains("is needed to");
        if ran.code == 2 && ran.out.is_empty() && names_tool {
            continue;
        }
        assert_eq!(
            ran.out.trim_end(),
            case.expected.trim_end(),
            "{}: {}",
            case.name,
            ran.err
        );
        run += 1;
    }
    assert!(run >= 15, "only {run} ran");
}

#[test]
#[ignore = "needs ocaml 4 and 5, and dune 2 and 3"]
fn projects_run_as_dune_builds_them() {
    for case in cases().filter(|case| !case.uses_installed_libraries()) {
        case.check_with_each_dune("");
    }
}

#[test]
#[ignore = "needs ocaml, dune 2 and 3, and rewriters"]
fn installed_libraries_run_as_they_were_compiled() {
    let prefix = Folder::with(Library::Installed);
    let libraries = project("tests/builds/libraries");
    for (name, dune) in [
        ("pk", String::new()),
        ("paint", String::new()),
        ("qk", with_dune_3()),
    ] {
        let installed = prefix.shell(&format!(
            "cp -R {}/{name} . && cd {name}; {dune} dune build --root . @install && \
             dune install --root . --prefix $HOME --libdir $HOME/lib",
            libraries.display()
        ));
        assert_eq!(installed.code, 0, "{installed:?}");
    }
    for case in cases().filter(Case::uses_installed_libraries) {
        case.check_with_each_dune(&format!(
            "export OCAMLPATH={};",
            prefix.path("lib").display()
        ));
    }
}

/// The text of a module that says when it starts, and shows the flags and the names that it was compiled with.
fn module_text(random: &mut fastrand::Rng, label: &str, visible: &[String]) -> String {
    let used = visible.iter().filter(|_| random.u8(..3) == 0);
    let sum: String = used.map(|path| format!(" + {path}.value")).collect();
    format!(
        "exception Own\nlet value = {}{sum}\n\
         let checked = try assert (value < 0); false with Assert_failure _ -> true\n\
         let () = Printf.printf \"{label} %d %b %s %s\\n\" value checked __MODULE__ (Printexc.to_string Own)\n",
        random.u8(..)
    )
}

/// Writes a project of some libraries, each of which may use the earlier ones, and a program over them.
fn generate(folder: &Folder, random: &mut fastrand::Rng) {
    const FIELDS: [&str; 7] = [
        "",
        "(flags :standard -noassert)",
        "(library_flags -linkall)",
        "(flags (:include ../flags.sexp))",
        "(preprocess (action (run sed s/value</0+value</ %{input-file})))",
        "(enabled_if (= %{os_type} Unix))",
        "(ocamlopt_flags :standard -noassert)",
    ];
    folder
        .write("dune-project", "(lang dune 2.9)\n")
        .write("flags.sexp", "(-noassert -w -a)\n");
    let (mut libraries, mut exported) = (Vec::new(), Vec::new());
    for library in 0..random.usize(1..5) {
        let is_wrapped = random.bool();
        let mut names: Vec<String> = ('a'..='d')
            .map(|letter| format!("{letter}{library}"))
            .collect();
        random.shuffle(&mut names);
        let mut visible = exported.clone();
        for name in &names[..random.usize(1..5)] {
            let text = module_text(random, name, &visible);
            if random.u8(..4) == 0 {
                folder.write(&format!("l{library}/{name}.in"), text);
                let rule = format!("(rule (copy {name}.in {name}.ml))");
                folder.shell(&format!("echo '{rule}' >> l{library}/dune"));
            } else {
                folder.write(&format!("l{library}/{name}.ml"), text);
            }
            let module = name.to_uppercase();
            exported.push(if is_wrapped {
                format!("Lib{library}.{module}")
            } else {
                module.clone()
            });
            visible.push(module);
        }
        random.shuffle(&mut libraries);
        let stanza = format!(
            "(library (name lib{library}) (wrapped {is_wrapped}) (libraries {}) {})",
            libraries.join(" "),
            FIELDS[random.usize(..FIELDS.len())]
        );
        folder.shell(&format!("echo '{stanza}' >> l{library}/dune"));
        libraries.push(format!("lib{library}"));
    }
    random.shuffle(&mut libraries);
    folder.write(
        "bin/dune",
        format!(
            "(executable (name main) (libraries {}))\n",
            libraries.join(" ")
        ),
    );
    folder.write("bin/helper.ml", module_text(random, "helper", &exported));
    exported.push("Helper".to_owned());
    folder.write("bin/main.ml", module_text(random, "main", &exported));
}

#[test]
#[ignore = "needs ocaml, and dune 2 and 3"]
fn generated_projects_print_what_dune_exec_prints() {
    for seed in 0..16 {
        let folder = Folder::with(Library::Installed);
        generate(&folder, &mut fastrand::Rng::with_seed(seed));
        let dune = if seed % 2 == 0 {
            with_dune_3()
        } else {
            String::new()
        };
        let ours = folder.shell(&format!("{dune} {CEKR} run bin/main.ml"));
        let theirs = folder.shell(&format!("{dune} dune exec --root . ./bin/main.exe"));
        assert!(theirs.out.contains("main"), "seed {seed}: {theirs:?}");
        assert_eq!(ours.out, theirs.out, "seed {seed}: {}", ours.err);
    }
}
