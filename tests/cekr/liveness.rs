//! The liveness analysis: what it finds, that it is sound, and what it saves.

use crate::support::{Folder, Session, files, options, programs, project, read};
use cekr::engine::Thinning;
use serde_json::Value;

fn report(text: &str, flags: &str) -> Value {
    serde_json::from_str(
        &Folder::new()
            .write("a.ml", text)
            .cekr(&format!("liveness a.ml --json {flags}"), "")
            .out,
    )
    .unwrap()
}

/// Checks what is live of the first function's parameters.
fn check(text: &str, expected: &[&str]) {
    let parameters = report(text, "")["functions"][0]["parameters"].clone();
    assert_eq!(
        parameters
            .as_array()
            .unwrap()
            .iter()
            .map(|parameter| &parameter["live"])
            .collect::<Vec<_>>(),
        expected,
        "{text}"
    );
}

#[test]
fn length_reads_the_spine_only() {
    check(
        "let rec length l = match l with [] -> 0 | _ :: rest -> 1 + length rest let n = length [ ref 1 ]",
        &["the spine only"],
    );
}

#[test]
fn demands_pass_through_constructors_calls_and_suspensions() {
    let append = "let rec append a b = match a with [] -> b | x :: rest -> x :: append rest b\n";
    check(
        &format!("{append}let () = print_int (List.length (append [ 1 ] [ 2 ]))"),
        &["the spine only"; 2],
    );
    check(
        &format!("{append}let () = print_int (fst (List.hd (append [] [])))"),
        &[
            "the spine, and of each element only component 0",
            "only head (only component 0)",
        ],
    );
    check(
        &format!("{append}let _ = append [] []"),
        &["the spine only", "nothing"],
    );
    check(
        "type r = { a : int; b : int list } let get r unused = r.a + 1 let _ = get { a = 1; b = [] } 2",
        &["only .a", "nothing"],
    );
    check(
        "let delay x y = lazy (x, y) let () = print_int (1 + fst (Lazy.force (delay 1 2)))",
        &["the value itself", "nothing"],
    );
}

#[test]
fn unknown_calls_mutation_and_comparison_demand_everything() {
    check("let use f a b c d = f a; b := c; d = f", &["everything"; 5]);
}

#[test]
fn a_function_whose_automaton_would_blow_up_demands_everything() {
    let levels: String = (1..12)
        .map(|level| format!("and d{level} (N (l, r)) = d{0} l + d{0} r\n", level - 1))
        .collect();
    let text = format!(
        "type t = N of t * t | L\nlet rec any t = match t with L -> 0 | N (l, r) -> any l + any r + d11 l\n{levels}and d0 (N (l, _)) = (match l with L -> 0 | _ -> 1)"
    );
    check(&text, &["everything"]);
}

#[test]
fn no_cell_that_was_called_dead_is_read() {
    let generated = (0..150).map(|seed| programs::ocaml(seed, 6));
    let whole = ["interpreter", "graphs", "parser"]
        .map(|name| read(files("tests/ocaml", "ml")[0].with_file_name(format!("{name}.ml"))));
    let mut saved = 0;
    for (text, way) in generated
        .chain(whole)
        .zip(["live", "live-mixed"].iter().cycle())
    {
        let report = report(&text, &format!("--thin {way}"));
        assert_eq!(report["dead_reads"], 0, "{text}");
        saved += report["dragged"]["reachable"].as_u64().unwrap()
            - report["dragged"]["live"].as_u64().unwrap();
    }
    assert!(saved > 100, "the analysis must have called some cells dead");
}

#[test]
fn live_keeps_a_fraction_and_dead_values_still_print() {
    let text = read(crate::support::project("examples/drag.ml")).replace("2000", "400");
    let [mut reachable, mut live] = [Thinning::Reachable, Thinning::Live]
        .map(|way| Session::new("a.ml", &text, options("1MiB", way)));
    assert_eq!(
        live.ok("break last_number"),
        reachable.ok("break last_number")
    );
    assert_eq!(live.ok("run"), reachable.ok("run"));
    assert!(live.counter("cells_kept") * 4 < reachable.counter("cells_kept"));
    assert_eq!(live.counter("steps_replayed"), 0);
    assert_eq!(live.ok("up"), reachable.ok("up"));
    assert_eq!(
        live.ok("print (List.nth book 200).words"),
        reachable.ok("print (List.nth book 200).words")
    );
    assert!(live.counter("steps_replayed") > 0);
}

#[test]
fn what_can_be_reached_is_counted_though_the_first_pass_dropped_it() {
    let text = read(project("workloads/drag/stream.ml")).replace("3_000_000", "30_000");
    let dragged = &report(&text, "--budget 2MiB --thin live")["dragged"];
    assert!(
        dragged["reachable"].as_u64() > Some(5000) && dragged["live"].as_u64() < Some(100),
        "{dragged}"
    );
}
