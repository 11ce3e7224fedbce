//! Machine code and the interpreter make the same run: the same tocks, states, stops and output.

use crate::support::{Session, defaults, files, options, programs, read};
use cekr::debugger::Options;
use cekr::engine::{MachineCode, Thinning};
use fastrand::Rng;

struct Pair {
    interpreted: Session,
    compiled: Session,
    name: String,
}

impl Pair {
    fn new(name: &str, text: &str, options: impl Fn() -> Options) -> Pair {
        let session = |machine_code| {
            let mut options = options();
            options.settings.machine_code = machine_code;
            Session::new("a.ml", text, options)
        };
        Pair {
            interpreted: session(MachineCode::Off),
            compiled: session(MachineCode::All),
            name: name.to_owned(),
        }
    }

    /// Gives the tock that both are at afterwards.
    fn agree_on(&mut self, command: &str) -> u64 {
        let [expected, found] = [&mut self.interpreted, &mut self.compiled].map(|session| {
            let mut reply = session.ask(command);
            reply.as_object_mut().unwrap().remove("thrashing");
            reply
        });
        assert_eq!(found, expected, "`{command}` in {}", self.name);
        found["tock"].as_u64().unwrap()
    }

    fn agree_on_moment(&mut self, command: &str) -> u64 {
        let tock = self.agree_on(command);
        for question in ["locals", "backtrace", "output"] {
            self.agree_on(question);
        }
        let [expected, found] = [&mut self.interpreted, &mut self.compiled]
            .map(|session| session.ok("state")["state"].take());
        assert_eq!(
            found, expected,
            "the state after `{command}` in {}",
            self.name
        );
        tock
    }

    fn travel(&mut self, random: &mut Rng, moves: usize) {
        let end = self.agree_on_moment("run");
        for _ in 0..moves {
            self.agree_on_moment(&format!("goto {}", random.u64(..=end)));
            let command = random.choice(["next", "finish", "previous", "start", "stepi 500"]);
            self.agree_on_moment(command.unwrap());
        }
    }
}

#[test]
fn conformance_programs_make_the_same_run() {
    let random = &mut Rng::with_seed(1);
    for file in files("tests/ocaml", "ml") {
        let text = read(&file);
        if !file.with_extension("in").exists() && !text.contains("open_out") {
            Pair::new(&file.display().to_string(), &text, defaults).travel(random, 3);
        }
    }
}

#[test]
fn generated_programs_make_the_same_run_while_cells_are_evicted() {
    for seed in 0..25 {
        let (text, random) = (programs::ocaml(seed, 30), &mut Rng::with_seed(seed));
        let mut pair = Pair::new(&text, &text, || options("4MiB", Thinning::Live));
        pair.travel(random, 2);
        pair.compiled.ok("evict all");
        pair.travel(random, 2);
    }
}

const LOOPS: &str = "let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)
let total = ref 0
let () =
  for i = 1 to 3000 do
    total := !total + fib (i mod 9);
    if i mod 1000 = 999 then
      print_int !total
  done
";

#[test]
fn stops_are_found_in_code_that_is_compiled_already() {
    let mut pair = Pair::new("loops", LOOPS, defaults);
    let commands = [
        "run",
        "break 7",
        "reverse",
        "reverse",
        "run",
        "delete",
        "break 5 if i = 1234",
        "reverse",
        "next",
        "delete",
        "calls fib if n = 8",
        "hits",
        "watch total",
        "run",
        "delete",
        "run",
        "last total",
    ];
    for command in commands {
        pair.agree_on_moment(command);
    }
}

#[test]
fn only_hot_code_is_compiled_unless_asked() {
    let code_bytes = |text, machine_code| {
        let mut options = defaults();
        options.settings.machine_code = machine_code;
        let mut session = Session::new("a.ml", text, options);
        session.ok("run");
        session.counter("code_bytes")
    };
    let has_code = cfg!(target_arch = "x86_64");
    assert_eq!(code_bytes(LOOPS, MachineCode::Hot) > 0, has_code);
    assert_eq!(code_bytes(LOOPS, MachineCode::Off), 0);
    assert_eq!(code_bytes("let x = 1 + 2", MachineCode::Hot), 0);
    assert_eq!(code_bytes("let x = 1 + 2", MachineCode::All) > 0, has_code);
}

#[test]
fn code_that_outgrows_its_room_is_dropped() {
    let function =
        |n| format!("let f{n} a = if a = [] then [ {n}; {n} + 1; {n} * 2 ] else List.tl a\n");
    let calls: String = (0..1500).map(|n| format!(" |> f{n}")).collect();
    let functions: String = (0..1500).map(function).collect();
    let text =
        format!("{functions}let () = for _ = 1 to 20 do print_int (List.length ([]{calls})) done");
    let mut pair = Pair::new("many functions", &text, || options("2MiB", Thinning::Live));
    pair.agree_on_moment("run");
    assert!(pair.compiled.counter("code_bytes") < 512 << 10);
}
