//! The standard library against the installed one: every name, and every function on generated arguments. The
//! signatures come from `ocamlc -i`, so nothing here lists a function.

use crate::support::oracle::Oracle;
use crate::support::{Folder, Library, project, read};
use std::collections::{BTreeMap, BTreeSet};

/// Every value of the library, by its path.
fn names(oracle: Oracle) -> BTreeSet<String> {
    let installed = oracle.run(&Folder::new(), "ocamlc", "-where").out;
    let interface = read(format!("{}/stdlib.mli", installed.trim()));
    let aliases = interface
        .lines()
        .filter(|line| line.starts_with("module ") && line.contains('='));
    let modules = aliases.filter_map(|line| line.split_whitespace().nth(1));
    let all = modules
        .chain(["Stdlib", "Int_map", "Int_set"])
        .flat_map(|module| signature(oracle, module));
    let names: BTreeSet<_> = all.map(|(name, _)| name).collect();
    assert!(names.len() > 1900, "only {} names were found", names.len());
    names
}

const INSTANCES: &str = "module Int_map = Map.Make (Int) module Int_set = Set.Make (Int)";

/// Modules whose functions are compared. The prelude's kind for the type `t` follows, if it is not in lower case.
const COMPARED: &str = "Array ArrayLabels:array Atomic Bool Buffer Bytes BytesLabels:bytes Char Complex Digest:hex Dynarray \
    Either Filename Float Float.Array:floatarray Hashtbl Int:any_int Int32 Int64 Int_map:map Int_set:set List \
    ListLabels:list Nativeint Option Queue Random Result Seq Stack String StringLabels:string Uchar";

const COMPARED_LIBRARIES: &str = "Str Z Q Num Big_int";

/// Their integers are numbers, and not indices or lengths.
const ARITHMETIC: [&str; 7] = [
    "Random",
    "Char",
    "Float",
    "Int32",
    "Int64",
    "Nativeint",
    "Uchar",
];

/// Functions whose results OCaml leaves unspecified on some arguments, or that use the world. Each ends a name.
const NOT_COMPARED: &str = "Bytes.create BytesLabels.create String.create StringLabels.create Array.create create_float \
    make_float .extend shift_left shift_right shift_right_logical temp_file temp_dir temp_dir_name Digest.file randomize \
    self_init .of_float Float.to_int .format";

/// The same of the libraries, where such arguments kill the process, read stray memory or ask for a vast number, and then
/// those that cekr lacks, most of which are for the libraries' own use.
const LIBRARIES_NOT_COMPARED: &str = "Z.powm Z.powm_sec Z.divexact /| Z.rootrem Z.invert Z.remove Z.facM \
    extract_big_int power_num **/ positive_big_int Z.jacobi Z.legendre Z.kronecker Z.primorial approx_num_exp \
    Z.round_to_float base_power_big_int round_big_int_to_float approx_big_int round_futur_last_digit \
    sys_big_int_of_string";

#[derive(Debug, PartialEq)]
enum Type {
    Variable,
    Named(String, Vec<Type>),
    Function(Vec<(String, Type)>, Box<Type>),
}

/// The parts of a type that `separator` sets apart, outside any brackets.
fn split<'t>(text: &'t str, separator: &str) -> Vec<&'t str> {
    let mut parts = Vec::new();
    let mut depth = 0;
    let mut start = 0;
    for (index, character) in text.char_indices() {
        match character {
            '(' | '[' => depth += 1,
            ')' | ']' => depth -= 1,
            _ if depth == 0 && index >= start && text[index..].starts_with(separator) => {
                parts.push(&text[start..index]);
                start = index + separator.len();
            }
            _ => {}
        }
    }
    parts.push(&text[start..]);
    parts
}

fn parse(text: &str) -> Type {
    if let [parameters @ .., result] = &split(text, " -> ")[..]
        && !parameters.is_empty()
    {
        let parameter = |text: &&str| match split(text, ":")[..] {
            [label, rest] => (label.to_owned(), parse(rest.trim())),
            _ => (String::new(), parse(text)),
        };
        return Type::Function(
            parameters.iter().map(parameter).collect(),
            parse(result).into(),
        );
    }
    let factors = split(text, " * ");
    if factors.len() > 1 {
        return Type::Named(
            format!("tuple{}", factors.len()),
            factors.into_iter().map(parse).collect(),
        );
    }
    let inside = |text: &str| Some(text.strip_prefix('(')?.strip_suffix(')')?.to_owned());
    match &split(text, " ")[..] {
        [word] if word.starts_with('\'') => Type::Variable,
        [word] => inside(word).map_or(Type::Named(text.into(), Vec::new()), |inner| parse(&inner)),
        [.., name] => {
            let before = &text[..text.len() - name.len() - 1];
            let list = inside(before).filter(|_| split(before, " ").len() == 1);
            let arguments = split(list.as_deref().unwrap_or(before), ", ");
            Type::Named((*name).into(), arguments.into_iter().map(parse).collect())
        }
        [] => unreachable!(),
    }
}

/// The values of a module and of the modules in it, by path, with their types.
fn signature(oracle: Oracle, module: &str) -> Vec<(String, String)> {
    let text = format!("{INSTANCES}\nmodule It = struct include {module} end");
    let ran = oracle.run(Folder::new().write("it.ml", text), "ocamlc", "-i it.ml");
    let (_, printed) = ran
        .out
        .split_once("module It :")
        .unwrap_or_else(|| panic!("{module}: {ran:?}"));
    let words: Vec<&str> = printed.split_whitespace().collect();
    let starts_item = |word: &&str| {
        [
            "val",
            "external",
            "type",
            "module",
            "exception",
            "end",
            "sig",
            "=",
        ]
        .contains(word)
    };
    // The `sig`s that are open. That of a module type or a functor has no name.
    let mut path: Vec<Option<&str>> = Vec::new();
    let mut values = Vec::new();
    for (index, &word) in words.iter().enumerate() {
        match word {
            "sig" if index == 0 => path.push(Some(module)),
            "sig" => path.push(
                matches!(words[index - 3..index], ["module", _, ":"]).then(|| words[index - 2]),
            ),
            _ if word.trim_end_matches(')') == "end" => drop(path.pop()),
            "val" | "external" => {
                let rest = &words[index + 1..];
                let colon = rest.iter().position(|&word| word == ":").unwrap();
                let written = rest[colon + 1..]
                    .iter()
                    .copied()
                    .take_while(|word| !starts_item(word));
                if let Some(modules) = path.iter().copied().collect::<Option<Vec<_>>>() {
                    let name = format!("{}.{}", modules.join("."), rest[..colon].join(" "));
                    values.push((name, written.collect::<Vec<_>>().join(" ")));
                }
            }
            _ => {}
        }
    }
    values
}

/// Writes the OCaml that calls one module's functions.
struct Caller<'a> {
    module: &'a str,
    own_kind: &'a str,
}

impl Caller<'_> {
    /// The prelude's kind for a type, if it has one.
    fn kind(&self, of: &Type) -> Option<String> {
        let Type::Named(name, arguments) = of else {
            return (*of == Type::Variable).then(|| "element".into());
        };
        let name = match name
            .trim_start_matches("Stdlib.")
            .trim_start_matches("Stdlib__")
        {
            "t" => self.own_kind,
            "int" if ARITHMETIC.contains(&self.module) => "any_int",
            "elt" | "key" => "key",
            "Seq.t" => "seq",
            "Either.t" => "either",
            "Uchar.t" => "uchar",
            "Uchar.utf_decode" => "decoded",
            "Int32.t" => "int32",
            "Int64.t" => "int64",
            "Nativeint.t" => "nativeint",
            "Z.t" => "z",
            "Str.regexp" => "regexp",
            "Big_int.big_int" => "big_int",
            "Num.num" => "num",
            "Str.split_result" => "split_result",
            own @ ("regexp" | "split_result" | "big_int" | "num") => own,
            "node" => return None,
            plain @ ("unit" | "bool" | "int" | "char" | "string" | "bytes" | "float" | "int32"
            | "int64" | "nativeint" | "exn" | "list" | "array" | "ref" | "option"
            | "result" | "tuple2" | "tuple3") => plain,
            _ => return None,
        };
        let arguments: Option<Vec<_>> = arguments
            .iter()
            .map(|argument| self.kind(argument))
            .collect();
        Some(format!("({name} {})", arguments?.join(" ")))
    }

    fn callback(&self, parameters: &[(String, Type)], result: &Type) -> Option<String> {
        let mut head = String::new();
        let mut shown = Vec::new();
        for (index, (label, of)) in parameters.iter().enumerate() {
            head += &labelled(label, &format!("x{index}"));
            shown.push(format!("{}.show x{index}", self.kind(of)?));
        }
        let is_order = matches!((parameters, result), ([a, b], Type::Named(name, _)) if a == b && name == "int");
        Some(if is_order {
            format!("(fun{head} -> ordered ({}) ({}))", shown[0], shown[1])
        } else {
            format!(
                "(fun{head} -> called [ {} ] {})",
                shown.join("; "),
                self.kind(result)?
            )
        })
    }

    /// It shows the arguments before and after, the callbacks as they come, and the result or the exception.
    fn check(&self, name: &str, of: &Type) -> Option<String> {
        let (parameters, result) = match of {
            Type::Function(parameters, result) => (&parameters[..], &**result),
            value => (&[][..], value),
        };
        let mut before = String::new();
        let mut call = name.to_owned();
        let mut after = String::new();
        for (index, (label, of)) in parameters.iter().enumerate() {
            match of {
                _ if label.starts_with('?') => {}
                Type::Function(parameters, result) => {
                    call += &labelled(label, &self.callback(parameters, result)?)
                }
                _ => {
                    let kind = self.kind(of)?;
                    before += &format!("let a{index} = given {kind} in ");
                    call += &labelled(label, &format!("a{index}"));
                    after += &format!("; note ({kind}.show a{index})");
                }
            }
        }
        let result = self.kind(result)?;
        Some(format!(
            "let () = check {name:?} (fun () -> {before}gives {result} (fun () -> {call}){after})\n"
        ))
    }
}

fn labelled(label: &str, argument: &str) -> String {
    if label.is_empty() {
        format!(" {argument}")
    } else {
        format!(" ~{label}:{argument}")
    }
}

/// The names that the manual gives as exceptions, in the section with this title.
fn documented(title: &str) -> Vec<String> {
    let manual = read(project("docs/languages.md"));
    let section = manual
        .split(title)
        .nth(1)
        .unwrap()
        .split("\n\n")
        .next()
        .unwrap();
    section
        .split('`')
        .skip(1)
        .step_by(2)
        .map(String::from)
        .collect()
}

/// For each function of a module that differs, the shortest call that shows it. Also gives the number compared.
fn compare_module(
    oracle: Oracle,
    caller: &Caller<'_>,
    differences: &mut BTreeMap<String, String>,
) -> usize {
    let module = caller.module;
    let mut checks = Vec::new();
    for (name, written) in signature(oracle, module) {
        let is_own = name.rsplit_once('.').unwrap().0 == module;
        let mut left_out = NOT_COMPARED
            .split(' ')
            .chain(LIBRARIES_NOT_COMPARED.split(' '));
        let is_defined = !name.contains("unsafe_")
            && !left_out.any(|end| name.trim_end_matches(" )").ends_with(end));
        if is_own && is_defined {
            checks.extend(caller.check(&name, &parse(&written)));
        }
    }
    let mut program = read(project("tests/library/prelude.ml"));
    match oracle {
        Oracle::Four => {}
        Oracle::FourWithLibraries => {
            program += &read(project("tests/library/prelude_libraries.ml"))
        }
        Oracle::Five => program += &read(project("tests/library/prelude_5.ml")),
    }
    program += &checks.concat();
    let theirs = oracle.run(Folder::new().write("a.ml", &program), "ocaml", "a.ml");
    assert_eq!((theirs.code, &*theirs.err), (0, ""), "{module}");
    for library in Library::BOTH {
        let ours = oracle.cekr(Folder::with(library).write("a.ml", &program), "run a.ml");
        // The manual excuses only the built-in library.
        let prefix = if library == Library::Installed {
            "installed "
        } else {
            ""
        };
        if (ours.code, ours.out.lines().count()) != (0, theirs.out.lines().count()) {
            differences.insert(
                format!("{prefix}{module}"),
                format!("{library:?} {:?}\n{}", ours.out.lines().last(), ours.err),
            );
        }
        for (ours, theirs) in ours
            .out
            .lines()
            .zip(theirs.out.lines())
            .filter(|(a, b)| a != b)
        {
            let name = format!("{prefix}{}", theirs.split(' ').next().unwrap());
            let report = format!("{library:?}\ncekr  {ours}\nocaml {theirs}");
            let shortest = differences.entry(name).or_insert(report.clone());
            if report.len() < shortest.len() {
                *shortest = report;
            }
        }
        if oracle == Oracle::FourWithLibraries {
            break;
        }
    }
    checks.len()
}

fn compare_all(oracle: Oracle, modules: &str, least: usize) {
    let mut differences = BTreeMap::new();
    let mut compared = 0;
    for entry in modules.split(' ') {
        let lower = entry.to_lowercase();
        let (module, own_kind) = entry.split_once(':').unwrap_or((entry, &lower));
        if module != "Dynarray" || oracle == Oracle::Five {
            compared += compare_module(oracle, &Caller { module, own_kind }, &mut differences);
        }
    }
    assert!(compared > least, "only {compared} functions were compared");
    let excused = documented("**Not quite the same:**");
    differences.retain(|name, _| !excused.contains(name));
    let reports: Vec<_> = differences.into_values().collect();
    assert!(reports.is_empty(), "\n{}", reports.join("\n"));
}

#[test]
#[ignore = "needs ocaml"]
fn functions_do_what_those_of_ocaml_4_do() {
    compare_all(Oracle::Four, COMPARED, 900);
}

#[test]
#[ignore = "needs ocaml"]
fn regular_expressions_and_big_numbers_do_what_ocamls_do() {
    compare_all(Oracle::FourWithLibraries, COMPARED_LIBRARIES, 200);
}

/// Runs a program that prints a line for each of many generated inputs, under `ocaml` and under cekr.
fn compare_lines(oracle: Oracle, folder: &Folder, theirs: &str, ours: &str) {
    let theirs = folder.shell(&format!("{} {theirs}", oracle.environment()));
    let ours = oracle.cekr(folder, ours);
    assert_eq!(
        (theirs.code, ours.code),
        (0, 0),
        "{}{}",
        theirs.err,
        ours.err
    );
    for (ours, theirs) in ours.out.lines().zip(theirs.out.lines()) {
        assert_eq!(ours, theirs);
    }
    assert_eq!(ours.out.lines().count(), theirs.out.lines().count());
    assert!(ours.out.lines().count() >= 100);
}

#[test]
#[ignore = "needs ocaml"]
fn random_patterns_match_as_they_do_in_ocaml() {
    let folder = Folder::new();
    folder.write("a.ml", read(project("tests/library/random_regexps.ml")));
    compare_lines(
        Oracle::FourWithLibraries,
        &folder,
        "ocaml -w -a str.cma a.ml",
        "run a.ml",
    );
}

/// A folder with a program of `tests/library/generated/` as `a.ml`, and the module that makes its choices.
fn generator(name: &str, library: Library) -> Folder {
    let folder = Folder::with(library);
    for (name, copy) in [(name, "a.ml"), ("dice", "dice.ml")] {
        folder.write(
            copy,
            read(project(&format!("tests/library/generated/{name}.ml"))),
        );
    }
    folder
}

#[test]
#[ignore = "needs ocaml and the libraries"]
fn each_stand_in_does_what_its_library_does() {
    for (package, name, count) in [
        ("astring", "astring_functions", 4000),
        ("cmdliner", "cmdliner_lines", 500),
        ("fmt", "fmt_printers", 500),
        ("uutf", "uutf_folds", 2000),
    ] {
        let build = format!("ocamlfind ocamlc -w -a -package {package} -linkpkg dice.ml a.ml");
        compare_lines(
            Oracle::Four,
            &generator(name, Library::Installed),
            &format!("{build} && ./a.out {count}"),
            &format!("run a.ml --package {package} -- {count}"),
        );
    }
}

#[test]
#[ignore = "needs ocaml and ocaml 5"]
fn formats_scans_casts_and_marshalled_values_are_ocamls() {
    for oracle in [Oracle::Four, Oracle::Five] {
        for name in ["formats", "scans", "values"] {
            compare_lines(
                oracle,
                &generator(name, Library::Installed),
                "ocamlc -w -a dice.ml a.ml && ./a.out 1500",
                "run a.ml -- 1500",
            );
        }
    }
}

#[test]
fn a_damaged_marshalled_value_is_read_or_is_a_failure() {
    let program = r#"let whole = Marshal.to_bytes ([ "a"; "a" ], [| 1.5 |], 7L, 300) []
let () =
  for place = Marshal.header_size to Bytes.length whole - 1 do
    for code = 0 to 255 do
      let damaged = Bytes.copy whole in
      Bytes.set_uint8 damaged place code;
      match Marshal.from_bytes damaged 0 with
      | _ -> print_endline "read"
      | exception Failure _ -> print_endline "refused"
    done
  done"#;
    let ran = Folder::new().write("a.ml", program).cekr("run a.ml", "");
    let outcomes = BTreeSet::from_iter(ran.out.lines());
    assert_eq!((ran.code, &*ran.err), (0, ""));
    assert_eq!(outcomes, BTreeSet::from(["read", "refused"]));
}

#[test]
#[ignore = "needs ocaml 5"]
fn functions_do_what_those_of_ocaml_5_do() {
    compare_all(Oracle::Five, COMPARED, 900);
}

#[test]
#[ignore = "needs ocaml and ocaml 5"]
fn every_name_is_there_or_in_the_manual() {
    let mut missing = BTreeSet::new();
    let [older, newer] = [Oracle::Four, Oracle::Five].map(names);
    for (oracle, names) in [(Oracle::Four, &older), (Oracle::Five, &newer)] {
        let phrases: String = names
            .iter()
            .map(|name| format!("\nlet _ = {name};;"))
            .collect();
        let replies = Folder::new().replies(oracle.flag(), &format!("{INSTANCES};;{phrases}"));
        // A name that cekr only knows of has no value.
        let without_value = names
            .iter()
            .zip(&replies[1..])
            .filter(|(_, reply)| reply["value"].is_null());
        missing.extend(without_value.map(|(name, _)| name));
    }
    for exception in documented("**Missing:**") {
        let count = missing.len();
        missing.retain(|name| !name.starts_with(&exception));
        assert!(missing.len() < count, "{exception} is no longer missing");
    }
    assert_eq!(missing, BTreeSet::new());

    for row in read(project("src/ocaml/library/later.txt")).lines().skip(1) {
        let (module, values) = row.split_once(' ').unwrap();
        let module = module.replace("Map", "Int_map").replace("Set", "Int_set");
        for name in values.split(' ').map(|value| format!("{module}.{value}")) {
            assert!(newer.contains(&name) && !older.contains(&name), "{name}");
        }
    }
}

#[test]
#[ignore = "needs ocaml and ocaml 5"]
fn every_value_has_the_type_that_ocaml_gives_it() {
    for oracle in [Oracle::FourWithLibraries, Oracle::Five] {
        let mut all = names(oracle);
        if oracle != Oracle::Five {
            all.extend(
                ["Str", "Unix"]
                    .iter()
                    .flat_map(|module| signature(oracle, module))
                    .map(|(name, _)| name),
            );
        }
        // These are only there when they are applied.
        all.retain(|name| {
            !name.ends_with("_OF__")
                && !documented("**Missing:**")
                    .iter()
                    .any(|start| name.starts_with(start))
        });
        let values = all
            .iter()
            .enumerate()
            .map(|(index, name)| format!("let v{index} = {name}\n"));
        let program = format!("{INSTANCES}\n{}", values.collect::<String>());
        let known = crate::types::agree(oracle, "the library", &program);
        assert!(
            known * 100 > all.len() * 96,
            "only {known} of {} have a type",
            all.len()
        );
    }
}
