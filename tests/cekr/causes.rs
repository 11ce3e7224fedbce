//! `why`, `calls`, `hits` and `calltree` against a full trace of generated programs, under eviction.

use crate::support::carriers::{self, Program};
use crate::support::{Session, any_settings, options};
use cekr::engine::Thinning;
use fastrand::Rng;
use serde_json::{Value, json};

fn each_program(check: impl Fn(&Program, &mut Session)) {
    for seed in 0..12 {
        let program = carriers::program(seed, 30, 3);
        let mut settings = any_settings(&mut Rng::with_seed(seed), 600);
        settings.settings.node_size = settings.settings.node_size.map(|size| size * 64);
        println!("{}", program.text);
        check(&program, &mut Session::new("a.ml", &program.text, settings));
    }
}

fn column(rows: &Value, field: &str) -> Vec<Value> {
    let rows = rows.as_array().unwrap();
    rows.iter().map(|row| row[field].clone()).collect()
}

#[test]
fn why_finds_the_step_that_computed_each_value() {
    each_program(|program, session| {
        session.ok(&format!("break {}", program.last_line));
        for variables in &program.rounds {
            let stop = session.tock("run");
            for (index, traced) in variables.iter().enumerate() {
                let reply = session.ok(&format!("why v{index}"));
                let inputs: Vec<_> = traced
                    .inputs
                    .iter()
                    .map(|input| json!(input.to_string()))
                    .collect();
                assert_eq!(
                    (
                        &reply["line"],
                        &reply["value"],
                        column(&reply["inputs"], "value")
                    ),
                    (
                        &json!(traced.line),
                        &json!(traced.value.to_string()),
                        inputs
                    ),
                    "v{index}: {reply}"
                );
                if let Some(round) = traced.round {
                    assert_eq!(session.ok("print number")["value"], round.to_string());
                }
                session.ok(&format!("goto {stop}"));
            }
        }
    });
}

#[test]
fn calls_have_their_own_results() {
    each_program(|program, session| {
        let outcome = |&argument: &i64| match argument % 2 {
            0 => json!(format!("raised Carry {argument}")),
            _ => json!(argument.to_string()),
        };
        let listed = session.ok("calls check");
        assert_eq!(
            column(&listed["calls"], "result"),
            program.checked.iter().map(outcome).collect::<Vec<_>>()
        );
    });
}

fn calls_in(tree: &Value, function: &str) -> u64 {
    let children = tree["children"].as_array().unwrap();
    let own = if tree["function"] == function {
        tree["calls"].as_u64().unwrap()
    } else {
        0
    };
    own + children
        .iter()
        .map(|child| calls_in(child, function))
        .sum::<u64>()
}

#[test]
fn hits_and_calltree_count_exactly() {
    each_program(|program, session| {
        let hits = session.ok("hits")["hits"].clone();
        let count = |line: usize| {
            let mut rows = hits.as_array().unwrap().iter();
            rows.find(|row| row["line"] == line).unwrap()["count"].clone()
        };
        assert_eq!(count(5), program.calls_of_relay);
        assert_eq!(count(6), program.checked.len());
        assert_eq!(count(program.last_line), program.rounds.len());

        let tree = session.ok("calltree")["tree"].clone();
        assert_eq!(calls_in(&tree, "relay"), program.calls_of_relay);
        assert_eq!(calls_in(&tree, "check"), program.checked.len() as u64);
        assert_eq!(calls_in(&tree, "round"), program.rounds.len() as u64);
        assert_eq!(tree["tocks"], session.tock("goto end"));
    });
}

#[test]
fn why_replays_little_more_than_it_looks_back_over() {
    let carriers = [
        "let kept = [| answer |] in spin 100_000; kept.(0)",
        "let rec go n kept = if n = 0 then kept else go (n - 1) kept in go 100_000 answer",
        "let rec go (n, kept) = if n = 0 then kept else go (Fun.id (n - 1, kept)) in go (100_000, answer)",
        "let all = Array.make 99 answer in for i = 1 to 100_000 do all.(1 + i mod 98) <- i done; all.(0)",
    ];
    for carrier in carriers {
        let text = format!(
            "let rec spin n = if n > 0 then spin (n - 1)
let result =
  spin 500_000;
  let answer = int_of_string \"6\" * 7 in
  {carrier}"
        );
        let mut session = Session::new("a.ml", &text, options("4MiB", Thinning::Live));
        let asked_at = session.tock("run");
        let before = session.counter("steps_replayed");
        let reply = session.ok("why result");
        assert_eq!(reply["line"], 4, "{carrier}");
        let stretch = asked_at - reply["tock"].as_u64().unwrap();
        let cost = session.counter("steps_replayed") - before;
        assert!(
            0 < cost && cost < 2 * stretch,
            "{cost} for {stretch}: {carrier}"
        );
    }
}

#[test]
fn why_never_jumps_from_write_to_write_of_a_busy_array() {
    for (rounds, pause) in [
        (20_000, 0),
        (20_000, 1),
        (5000, 10),
        (2000, 100),
        (50, 5000),
    ] {
        for written in ["i", "i * i", "i * i + i", "i * i + i * 3 + i / 7"] {
            let wait = format!("for _ = 1 to {pause} do ignore (Sys.opaque_identity i) done;");
            let wait = if pause == 0 { "" } else { &wait };
            let text = format!(
                "let carry early = let all = Array.make 1000 early in
  for i = 1 to {rounds} do {wait} all.(1 + i mod 999) <- {written} done; all.(0)
let () = let late = carry (int_of_string \"6\" * 7) in print_int late; exit 0"
            );
            let mut session = Session::new("a.ml", &text, Default::default());
            session.ok("run");
            session.ok("backstep");
            assert_eq!(session.ok("why late")["line"], 3);
            let run = session.counter("steps_run");
            let replayed = session.counter("steps_replayed");
            assert!(replayed < 4 * run, "{replayed} for {run}: {text}");
        }
    }
}

#[test]
fn why_of_a_ref_follows_its_contents_wherever_it_lives() {
    for escape in ["", "ignore (Some total);"] {
        let text = format!(
            "let make = let shared = ref 0 in fun () -> shared
let () =
  let total = ref 0 in {escape}
  for i = 1 to 3 do total := !total + i done;
  print_int !total"
        );
        let mut session = Session::new("a.ml", &text, Default::default());
        session.ok("break 5");
        session.ok("run");
        let reply = session.ok("why total");
        assert_eq!(reply["expression"], "!total + i");
        assert_eq!(reply["value"], "6");
        assert_eq!(session.ok("why make")["line"], 1);
    }
}

#[test]
fn a_constant_function_has_no_cause() {
    let mut session = Session::new("a.ml", "let double x = 2 * x", Default::default());
    session.ok("run");
    let error = session.ask("why double")["error"].to_string();
    assert!(error.contains("`double` is a constant"), "{error}");
}

#[test]
fn an_argument_of_the_program_leads_to_where_it_was_read() {
    let program = "let pass x = x\nlet name = pass Sys.argv.(0)";
    let mut session = Session::new("a.ml", program, Default::default());
    session.ok("run");
    assert_eq!(session.ok("why name")["expression"], "Sys.argv.(0)");
}

#[test]
fn why_is_not_misled_by_a_stored_state_just_after_a_write_to_another_object() {
    let text = "let n = 40
let other = Array.init n (fun i -> i)
let keep r = r
let () = let count = keep (ref n) in print_int !count; exit 0";
    for node_size in 1..=12 {
        let mut settings = crate::support::defaults();
        settings.settings.node_size = Some(node_size);
        let mut session = Session::new("a.ml", text, settings);
        session.ok("run");
        session.ok("backstep");
        let reply = session.ok("why !count");
        assert_eq!(reply["cause"], "constant", "{node_size}: {reply}");
        assert_eq!(reply["line"], 1);
    }
}
