//! The promises: forgetting is invisible, leaves nothing behind, stays in the budget and can be cancelled.

use crate::support::{Session, any_settings, options, options_with_disk, programs, project, read};
use cekr::debugger::{Observer, Options};
use cekr::engine::{Progress, Thinning};
use fastrand::Rng;

/// Sends the same random commands to a session that forgets and to one that does not.
fn check_travel(text: &str, forgetful: Options, random: &mut Rng, moves: usize) {
    let context = format!("{:?}\n{text}", forgetful.settings);
    let (mut whole, mut forgetful) = (
        Session::new("a.ml", text, options("1GiB", Thinning::Off)),
        Session::new("a.ml", text, forgetful),
    );
    let end = whole.tock("run");
    assert_eq!(forgetful.tock("run"), end, "{context}");
    for _ in 0..moves {
        let tock = random.u64(..=end);
        match random.u8(..8) {
            0 => drop(forgetful.ok("evict all")),
            1 => drop(forgetful.ok(&format!("evict {} {tock}", tock / 2))),
            2 => drop(forgetful.ok(&format!(
                "set policy {}",
                random.choice(["cost", "gdsf", "lru", "random"]).unwrap()
            ))),
            _ => {}
        }
        let moves = [
            "step",
            "backstep",
            "stepi 7",
            "backstepi 5",
            "next",
            "previous",
            "finish",
            "start",
            "backstep 20",
            "undo",
        ];
        let travel = if random.bool() {
            format!("goto {tock}")
        } else {
            random.choice(moves).unwrap().into()
        };
        for command in [&travel, "locals", "backtrace", "output", "up", "locals"] {
            let mut reply = forgetful.ask(command);
            reply.as_object_mut().unwrap().remove("thrashing");
            assert_eq!(
                reply,
                whole.ask(command),
                "{command} after {travel}\n{context}"
            );
        }
        assert_eq!(
            forgetful.ok("state")["state"],
            whole.ok("state")["state"],
            "{context}"
        );
        assert_eq!(
            forgetful.ok("nodes")["stretches"][0]["to"],
            0,
            "the root stays"
        );
    }
}

#[test]
fn generated_programs_answer_the_same_whatever_is_forgotten() {
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let mut settings = any_settings(random, 60);
        // Whole nodes alone cascade on programs of this size, which is what thinning is for.
        settings
            .settings
            .max_nodes
            .take_if(|_| settings.settings.node_size.is_some());
        check_travel(&programs::ocaml(seed, 4), settings, random, 12);
    }
}

#[test]
fn long_generated_programs_answer_the_same_in_the_least_budget() {
    for (seed, &thinning) in (100..112).zip(Thinning::ALL[1..].iter().cycle()) {
        check_travel(
            &programs::ocaml(seed, 400),
            options("256KiB", thinning),
            &mut Rng::with_seed(seed),
            8,
        );
    }
}

/// It keeps writing, at random, to more data of every kind than the least budget holds.
const CHANGING: &str = "type account = { mutable balance : int; mutable history : int list }
let n = 12_000
let numbers = Array.make n 0
let floats = Array.make n 0.5
let flags = Array.make n false
let letters = Bytes.make n 'a'
let accounts = Array.init (n / 8) (fun balance -> { balance; history = [] })
let table = Hashtbl.create 16
let touch seed =
  let i = seed mod n and j = seed / n mod n in
  let number = numbers.(j) and float = floats.(j) and flag = flags.(j) and letter = Bytes.get letters j in
  let account = accounts.(j / 8) and found = Hashtbl.find_opt table (j / 8) in
  numbers.(i) <- (if flag then number * 1_000_003 else number + i);
  floats.(i) <- (if i mod 97 = 0 then 1e300 else float *. 1.5);
  flags.(i) <- not flag;
  Bytes.set letters i (Char.chr ((Char.code letter + 1) land 255));
  account.balance <- account.balance + 1;
  account.history <- [ i; List.length account.history ];
  Hashtbl.replace table (i / 8) (Option.value found ~default:0 + 1)
let () =
  let seed = ref 1 in
  for round = 1 to 12_000 do
    seed := (!seed * 1103515245 + 12345) land 0x3fffffff;
    touch !seed
  done";

#[test]
fn changing_data_answers_the_same_with_any_disk() {
    for (seed, (budget, disk)) in (0..).zip([
        ("512KiB", "1GiB"),
        ("1MiB", "4MiB"),
        ("2MiB", "2MiB"),
        ("2MiB", "0"),
    ]) {
        check_travel(
            CHANGING,
            options_with_disk(budget, disk),
            &mut Rng::with_seed(seed),
            4,
        );
    }
}

#[test]
fn with_a_disk_data_over_the_budget_is_recorded_without_replay() {
    let mut session = Session::new("a.ml", CHANGING, options_with_disk("512KiB", "1GiB"));
    assert_eq!(session.ok("run")["status"], "finished");
    assert_eq!(session.counter("steps_replayed"), 0);
    assert!(session.counter("disk_reads") > 0 && session.counter("peak_bytes") <= 512 << 10);
    let stretches = session.ok("nodes")["stretches"].clone();
    assert!(
        stretches
            .as_array()
            .unwrap()
            .iter()
            .any(|stretch| stretch["on_disk"] == true)
    );

    session.ok("set disk 0");
    assert_eq!(session.counter("disk_bytes"), 0);
}

#[test]
fn a_sweep_keeps_a_small_disk_useful() {
    let mut ample = Session::new("a.ml", CHANGING, options_with_disk("2MiB", "1GiB"));
    ample.ok("run");
    let cap = ample.counter("disk_bytes") / 2;
    let mut session = Session::new(
        "a.ml",
        CHANGING,
        options_with_disk("2MiB", &cap.to_string()),
    );
    session.ok("run");
    assert!(session.counter("disk_bytes") <= cap);
    session.ok("goto 85%");
    session.ok("locals");
    assert!(session.counter("steps_replayed") < session.counter("steps_run") / 4);
}

#[test]
fn in_a_long_run_the_disk_gets_thinned_nodes_and_jumps_stay_short() {
    let text =
        "let rec next left = function [] -> [] | x :: rest -> (left + x) mod 97 :: next x rest
let rec turns n row = if n = 0 then row else turns (n - 1) (next 1 row)
let _ = turns 4000 (List.init 600 Fun.id)";
    let mut session = Session::new("a.ml", text, options_with_disk("1MiB", "1GiB"));
    session.ok("run");
    let collections = session.counter("collections");
    assert!(collections > 200, "{collections}");
    assert!(session.counter("disk_bytes") > 0);
    for jump in 0..30 {
        let before = session.counter("steps_replayed");
        session.ok(&format!("goto {}%", jump * 37 % 100));
        session.ok("locals");
        assert!(session.counter("steps_replayed") - before < session.counter("steps_run") / 40);
    }
}

#[test]
fn while_the_disk_has_every_node_no_jump_waits_for_a_marking() {
    let mut session = Session::new("a.ml", CHANGING, options_with_disk("6MiB", "1GiB"));
    session.ok("run");
    let [collections, evictions] = ["collections", "evictions"].map(|name| session.counter(name));
    for jump in 0..100 {
        session.ok(&format!("goto {}%", jump * 37 % 100));
        session.ok("locals");
    }
    assert_eq!(session.counter("collections"), collections);
    assert!(session.counter("evictions") > evictions);
}

#[test]
fn nodes_grow_longer_when_that_spares_the_disk() {
    let rows =
        "let rec next left = function [] -> [] | x :: rest -> (left + x) mod 1009 :: next x rest
let rec rows i row = if i = 0 then row else rows (i - 1) (next i row)
let last = rows 4000 (List.init 150 Fun.id)";
    let written = |node_size| {
        let mut options = options_with_disk("2MiB", "1GiB");
        options.settings.node_size = node_size;
        let mut session = Session::new("a.ml", rows, options);
        session.ok("run");
        session.counter("disk_bytes")
    };
    assert!(written(None) < written(Some(1024)) * 2 / 3);
    let random = &mut Rng::with_seed(0);
    check_travel(rows, options_with_disk("2MiB", "1GiB"), random, 4);
}

#[test]
fn an_array_of_a_quarter_of_the_budget_is_written_at_random_inside_it() {
    let program = "let a = Array.init 1_000_000 float_of_int
let () = for i = 1 to 300_000 do let k = i * 7919 mod 1_000_000 in a.(k) <- a.(k) +. 1. done";
    let mut session = Session::new("a.ml", program, options_with_disk("32MiB", "1GiB"));
    session.ok("run");
    assert_eq!(session.counter("steps_replayed"), 0);
    assert!(session.counter("peak_bytes") <= 32 << 20);
    let random = &mut Rng::with_seed(0);
    check_travel(program, options_with_disk("32MiB", "1GiB"), random, 2);
}

#[test]
fn tiny_programs_need_only_the_root() {
    let text = "let r = ref [ 1 ]\nlet push x = r := x :: !r\nlet () = push 2; push (List.hd !r); print_int (List.length !r)";
    for seed in 0..20 {
        let random = &mut Rng::with_seed(seed);
        check_travel(text, any_settings(random, 1), random, 10);
    }
}

#[test]
fn pointers_go_backwards_and_a_replay_remakes_the_same_nodes() {
    let mut settings = options("64MiB", Thinning::Off);
    settings.settings.node_size = Some(16);
    let mut session = Session::new("a.ml", &programs::ocaml(7, 2), settings);
    let end = session.tock("run");
    let look = |session: &mut Session| {
        let nodes: Vec<_> = session.ok("nodes")["stretches"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| [&it["from"], &it["to"], &it["bytes"]].map(Clone::clone))
            .collect();
        (
            nodes,
            (0..end)
                .map(|tock| session.ok(&format!("cell {tock}"))["cell"].clone())
                .collect::<Vec<_>>(),
        )
    };
    let before = look(&mut session);
    let pointers = before.1.iter().flat_map(|cell| {
        cell["pointers"]
            .as_array()
            .unwrap()
            .iter()
            .map(move |to| (cell, to))
    });
    assert!(pointers.clone().count() > 50);
    pointers.for_each(|(cell, to)| assert!(to["tock"].as_u64() < cell["tock"].as_u64(), "{cell}"));
    ["evict all", "goto 0", "run"]
        .iter()
        .for_each(|command| drop(session.ok(command)));
    let after = look(&mut session);
    assert_eq!(before.1, after.1);
    assert_eq!(
        before.0[..before.0.len() - 1],
        after.0[..before.0.len() - 1]
    );
}

#[test]
fn memory_follows_the_budget_and_not_the_run() {
    for (thinning, rounds) in [
        (Thinning::Reachable, 30_000),
        (Thinning::Reachable, 1_000_000),
        (Thinning::Off, 1_000_000),
    ] {
        let text = format!(
            "let rec go i acc = if i = 0 then acc else go (i - 1) [ i; List.length acc ]\nlet _ = go {rounds} []"
        );
        let mut session = Session::new("a.ml", &text, options("256KiB", thinning));
        session.ok("run");
        session.ok("goto 37%");
        assert!(session.counter("peak_bytes") <= 256 << 10);
        assert!(session.counter("steps_replayed") < session.counter("steps_run") / 2);
    }
}

#[test]
fn data_far_over_the_budget_is_replayed_and_needs_no_native_stack() {
    let text = "let rec upto i = if i = 0 then [] else i :: upto (i - 1)\nlet a = upto 200_000\nlet same = a = upto 200_000\nlet () = assert same";
    let mut session = Session::new("a.ml", text, options("1MiB", Thinning::Reachable));
    assert_eq!(session.ok("run")["status"], "finished");
    assert_eq!(session.ok("print List.nth a 199_998")["value"], "2");
    assert!(session.counter("evictions") > 0 && session.counter("peak_bytes") <= 1 << 20);
}

struct Impatient(u32);

impl Observer for Impatient {
    fn progress(&mut self, _: &Progress<'_>) -> bool {
        self.0 = self.0.saturating_sub(1);
        self.0 > 0
    }
}

#[test]
fn cancelling_leaves_the_debugger_where_it_was() {
    let mut session = Session::new(
        "a.ml",
        "let rec spin n = spin (n + 1)\nlet _ = spin 0",
        options("256KiB", Thinning::Reachable),
    );
    let cancel = |session: &mut Session, command| {
        serde_json::to_value(session.0.execute(command, &mut Impatient(500))).unwrap()
    };
    let run = cancel(&mut session, "run");
    assert!(run["interrupted"] == true && run["tock"].as_u64() > Some(0));
    let (here, locals) = (session.tock("backstep 3"), session.ok("locals"));
    for command in [
        "goto 99999999999",
        "finish",
        "print spin 1",
        "calls spin if n < 0",
        "bisect false",
        "printed nothing",
        "stepi 99999999999",
    ] {
        let reply = cancel(&mut session, command);
        assert!(
            reply["interrupted"] == true && reply["tock"] == here,
            "{command}: {reply}"
        );
        assert_eq!(session.ok("locals"), locals);
    }
}

#[test]
fn cancelling_inside_a_condition_is_not_a_stop_at_its_breakpoint() {
    let mut session = Session::new(
        "a.ml",
        "let rec spin n = spin (n + 1)\nlet twice n = 2 * n\nlet _ = twice 1",
        options("256KiB", Thinning::Reachable),
    );
    session.ok("break twice if spin n");
    let reply = serde_json::to_value(session.0.execute("run", &mut Impatient(50))).unwrap();
    assert!(
        reply["interrupted"] == true && reply["breakpoint"].is_null(),
        "{reply}"
    );
}

#[test]
fn looking_at_memory_replays_nothing() {
    let mut session = Session::new(
        "a.ml",
        &programs::ocaml(3, 500),
        options("256KiB", Thinning::Reachable),
    );
    ["run", "goto 40%", "evict 0 50000"]
        .iter()
        .for_each(|command| drop(session.ok(command)));
    let before = (session.ok("stats"), session.ok("nodes"));
    ["cell 1000", "state", "nodes 5 9000"]
        .iter()
        .for_each(|command| drop(session.ok(command)));
    assert_eq!((session.ok("stats"), session.ok("nodes")), before);
}

#[test]
fn thrashing_is_reported_with_a_budget_that_does() {
    struct UntilThrashing;
    impl Observer for UntilThrashing {
        fn progress(&mut self, progress: &Progress<'_>) -> bool {
            progress.thrashing().is_none()
        }
    }
    let text = read(project("workloads/memo.ml"));
    let mut session = Session::new("a.ml", &text, options("1MiB", Thinning::Live));
    let stopped = serde_json::to_value(session.0.execute("run", &mut UntilThrashing)).unwrap();
    assert!(
        stopped["status"] == "paused" && session.counter("peak_bytes") <= 1 << 20,
        "{stopped}"
    );
    session.ok(&format!(
        "set budget {}",
        stopped["thrashing"]["suggested_budget"]
    ));
    assert_eq!(session.ok("run")["status"], "finished");
    assert_eq!(
        session.ok("output")["output"],
        read(project("workloads/memo.out"))
    );
}
