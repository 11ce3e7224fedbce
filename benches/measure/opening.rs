//! What it costs to open a project: the time to the first stop, and how that grows with the source.

use crate::drive::{Cekr, timed};
use crate::table::{self, figure, time, times};
use std::path::{Path, PathBuf};

/// The least of this many tries is reported, since the first also fills the caches.
const TRIES: usize = 5;

type Files = Vec<(String, String)>;

/// Writes a project afresh, and gives its `main.ml`.
fn write_project(files: Files) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("project");
    if folder.exists() {
        std::fs::remove_dir_all(&folder).unwrap();
    }
    let header = ("dune-project".to_owned(), "(lang dune 2.7)".to_owned());
    for (name, text) in files.into_iter().chain([header]) {
        let path = folder.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder.join("main.ml")
}

struct Cost {
    seconds: f64,
    peak: f64,
}

/// From the start of the process to a breakpoint in `main.ml`'s function `stop`.
fn first_stop(main: &Path) -> Cost {
    let once = |_| {
        let (seconds, cekr) = timed(|| {
            let mut cekr = Cekr::open(main, "--budget 4MiB");
            cekr.time("break stop");
            assert_eq!(cekr.ask("run")["breakpoint"], 1);
            cekr
        });
        let peak = cekr.peak();
        Cost { seconds, peak }
    };
    (0..TRIES)
        .map(once)
        .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
        .unwrap()
}

fn program(libraries: &str, text: String) -> Files {
    let stanza = format!("(executable (name main) (libraries {libraries}))");
    let text = format!("{text}\nlet stop () = print_newline ()\nlet () = stop ()\n");
    vec![("dune".into(), stanza), ("main.ml".into(), text)]
}

/// A type and a function over it, which calls `earlier`.
fn definitions(number: usize, earlier: &str) -> String {
    format!(
        "type t{number} = Leaf{number} | Node{number} of t{number} * int\n\
         let rec size{number} = function Leaf{number} -> 0 | Node{number} (rest, n) -> n + size{number} rest\n\
         let f{number} n = if n = 0 then 0 else size{number} (Node{number} (Leaf{number}, {earlier} (n - 1)))\n"
    )
}

fn one_file(count: usize) -> Files {
    let each = |number| definitions(number, &format!("f{}", number - 1));
    let text: String = (1..=count).map(each).collect();
    program("", format!("let f0 n = n\n{text}"))
}

fn many_modules(count: usize) -> Files {
    let mut files = program("parts", format!("let _ = Parts.M{count}.f{count} 3"));
    files.push(("lib/dune".into(), "(library (name parts))".into()));
    files.push(("lib/m0.ml".into(), "let f0 n = n".into()));
    for number in 1..=count {
        let earlier = format!("M{0}.f{0}", number - 1);
        let (name, text) = (format!("lib/m{number}"), definitions(number, &earlier));
        files.push((format!("{name}.ml"), text));
        files.push((format!("{name}.mli"), format!("val f{number} : int -> int")));
    }
    files
}

fn functor_applications(count: usize) -> Files {
    let each = |number| {
        format!(
            "module M{number} = Map.Make (String)\nlet m{number} = M{number}.singleton \"a\" 1\n"
        )
    };
    program("", (1..=count).map(each).collect())
}

pub fn projects() {
    let text = "open Base\nlet ages = Map.of_alist_exn (module String) [ (\"a\", 1) ]\n\
                let () = Stdio.print_s (Map.sexp_of_m__t (module String) Int.sexp_of_t ages)";
    let cost = first_stop(&write_project(program("base stdio", text.into())));
    table::head(&["Project", "First stop", "Peak MiB"]);
    table::row("Base and Stdio", [time(cost.seconds), figure(cost.peak)]);

    println!();
    let columns = [
        "Source",
        "n",
        "First stop",
        "at 10 n",
        "Peak MiB",
        "at 10 n",
        "KiB a line",
    ];
    table::head(&columns);
    let shapes = [
        (
            "Types and functions in one file",
            one_file as fn(usize) -> Files,
            2000,
        ),
        ("Modules with interfaces in a library", many_modules, 500),
        ("Applications of `Map.Make`", functor_applications, 500),
    ];
    for (name, generate, count) in shapes {
        let small = first_stop(&write_project(generate(count)));
        let lines = |count| {
            generate(count)
                .iter()
                .map(|(_, text)| text.lines().count())
                .sum::<usize>()
        };
        let added_lines = (lines(10 * count) - lines(count)) as f64;
        let large = first_stop(&write_project(generate(10 * count)));
        let cells = [
            count.to_string(),
            time(small.seconds),
            times(large.seconds / small.seconds),
            figure(small.peak),
            times(large.peak / small.peak),
            figure((large.peak - small.peak) * 1024.0 / added_lines),
        ];
        table::row(name, cells);
    }
}
