//! Random commands, timelines, budgets, policies, full disks and interrupts over the examples and the workloads, each answer compared with
//! that of a run that forgets nothing. `cargo bench --bench soak -- [MINUTES [SEED]]`; an hour by default.

#[path = "measure/drive.rs"]
#[allow(dead_code)]
mod drive;

use drive::Cekr;
use fastrand::Rng;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const POLICIES: [&str; 4] = ["cost", "gdsf", "lru", "random"];
const BUDGETS_KIB: [u32; 6] = [256, 1 << 10, 4 << 10, 16 << 10, 64 << 10, 128 << 10];
const DISKS: [&str; 4] = ["0", "1MiB", "32MiB", "2GiB"];
/// A run that forgets nothing has to fit the machine, so no program is taken further than this.
const FURTHEST: u64 = 40_000_000;
/// A command that thrashes is interrupted after this, which is a test too.
const PATIENCE: Duration = Duration::from_secs(3);
const COMMANDS_PER_SESSION: usize = 150;

#[derive(Debug, Default)]
struct Tally {
    sessions: u64,
    answers_compared: u64,
    /// With the commands that were refused because replays nested too deep for the budget, or the disk was full.
    interrupts: u64,
    timelines: u64,
    full_disks: u64,
    /// Requests that a server has had and noted through C, and those of them that it has had before.
    requests: u64,
    repeated_effects: u64,
    wrong_answers: u64,
    /// The highest peak, as a share of the [`allowance`].
    worst_peak: f64,
}

fn programs(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let all = paths.flat_map(|path| {
        if path.is_dir() {
            programs(&path)
        } else {
            vec![path]
        }
    });
    // `guess.ml` seeds itself from the system, so no two runs of it agree. The two HTTP servers wait for clients,
    // and the applications need packages.
    let mut found: Vec<_> = all
        .filter(|path| {
            path.extension().is_some_and(|it| it == "ml" || it == "lz")
                && !["guess.ml", "shop.ml", "http.ml"]
                    .iter()
                    .any(|name| path.ends_with(name))
                && !path.parent().is_some_and(|folder| {
                    ["lib", "applications", "parser"]
                        .iter()
                        .any(|name| folder.ends_with(name))
                })
        })
        .collect();
    found.sort();
    found
}

/// It reads, writes, prints and starts processes, and gets the same answers each time.
const EFFECTS: &str = r#"let totals = Hashtbl.create 16
let round number =
  let source = open_in Sys.argv.(0) and sink = open_out "/dev/null" in
  let count = ref 0 in
  (try
     while true do
       let line = input_line source in
       let key = Hashtbl.hash line + number mod 50 in
       incr count;
       output_string sink line;
       Hashtbl.replace totals key (number + Option.value (Hashtbl.find_opt totals key) ~default:0);
       Printf.printf "%d %d %s\n" number !count line
     done
   with End_of_file -> close_in source; close_out sink);
  if number mod 100 = 0 then ignore (Sys.command (Printf.sprintf "echo round %d" number))
let () = for number = 1 to 900 do round number done"#;

/// It writes, renames and reads back files. What it writes depends on variables that a
/// timeline changes, and what it reads back is what it wrote, so every run of it agrees with every other.
const FILES: &str = r#"let round number =
  let size = 1 + number mod 40 in
  let draft = "draft" and kept = Printf.sprintf "kept-%d" (number mod 5) in
  let sink = open_out draft in
  for line = 1 to size do Printf.fprintf sink "%d %d\n" number line done;
  close_out sink;
  Sys.rename draft kept;
  let source = open_in kept in
  let length = in_channel_length source in
  let text = really_input_string source length in
  close_in source;
  Printf.eprintf "%d bytes\n%!" length;
  Printf.printf "%d %d\n" number (Hashtbl.hash text)
let () = for number = 1 to 300 do round number done"#;

/// Nearly every write stores a page, so the disk fills and is swept again and again.
const SCATTERED: &str = "let all = Array.make 1_000_000 0
let () = for i = 1 to 3_000_000 do all.(i * 7919 mod 1_000_000) <- i done";

fn any_command(random: &mut Rng, end: u64, names: &[String]) -> String {
    let name = random.choice(names).cloned().unwrap_or("0".into());
    match random.u8(..24) {
        20 => format!("why {name}"),
        21 if ["number", "size", "line"].contains(&&*name) => {
            format!("whatif {name} = {}", random.u8(1..40))
        }
        21 => format!("whatif {name} = {name}"),
        22 => format!("timeline {}", random.u8(..3)),
        23 => "fibers".into(),
        0..5 => format!("goto {}", random.u64(..=end)),
        5..10 => {
            let reach = random.u32(1..12);
            format!(
                "{} {}",
                random
                    .choice(["step", "backstep", "stepi", "backstepi"])
                    .unwrap(),
                random.u64(1..1 << reach)
            )
        }
        10..12 => random
            .choice(["previous", "start", "undo", "up", "down"])
            .unwrap()
            .into(),
        12 => format!("origin {name}"),
        13 => format!("print {name}"),
        _ => random
            .choice(["locals", "locals", "backtrace 30", "output", "state"])
            .unwrap()
            .into(),
    }
}

/// A reply without what is meant to depend on residency.
fn invariant(mut reply: Value) -> Value {
    [
        "continuations",
        "lookups",
        "replay_stack",
        "replaying",
        "thrashing",
    ]
    .iter()
    .for_each(|field| drop(reply.as_object_mut().unwrap().remove(*field)));
    reply
}

/// 1.15 × budget + 16 MiB. A budget under 4 MiB cannot pay for a compiled program, so what that takes over 4 MiB is added.
fn allowance(budget_kibibytes: u32, program_mebibytes: f64) -> f64 {
    let budget = f64::from(budget_kibibytes) / 1024.0;
    let unpaid = if budget < 4.0 {
        (program_mebibytes - 4.0).max(0.0)
    } else {
        0.0
    };
    1.15 * budget + 16.0 + unpaid
}

/// An interrupted move has performed effects, whose input a timeline may then read. This takes the run that was never
/// interrupted as far, and brings it back to its moment and its frame. It tells whether the two are then alike.
fn record_as_far(whole: &mut Cekr, forgetful: &mut Cekr) -> bool {
    let end = forgetful.counter("end_tock");
    if end <= whole.counter("end_tock") {
        return true;
    }
    let before = whole.ask("");
    let frame = whole.ask("frame")["notes"][0].clone();
    if whole.ask(&format!("goto {end}"))["tock"] != before["tock"] {
        whole.ask("undo");
    }
    // Choosing a frame also forgets the code that `why` has pointed at, so both must do it.
    frame.as_str().is_none_or(|frame| {
        whole.ask(frame);
        forgetful.ask_for(frame, PATIENCE)["ok"] == true
    })
}

fn session(file: &Path, random: &mut Rng, tally: &mut Tally) {
    let mut budget = random.choice(BUDGETS_KIB).unwrap();
    let thin = random
        .choice([
            "reachable",
            "reachable",
            "live",
            "live",
            "live-mixed",
            "off",
        ])
        .unwrap();
    let seed = random.u32(..);
    let flags = format!(
        "--budget {budget}KiB --policy {} --thin {thin} --seed {seed} --disk {}",
        random.choice(POLICIES).unwrap(),
        random.choice(DISKS).unwrap()
    );
    let ample = format!("--budget 16GiB --thin off --disk 0 --seed {seed}");
    // Each run has a folder of its own, so that none reads what another has written.
    let folders = [(); 3].map(|()| tempfile::tempdir().unwrap());
    let mut whole = Cekr::open_in(folders[0].path(), file, &ample);
    let mut forgetful = Cekr::open_in(folders[1].path(), file, &flags);
    let (end, mut names, mut history) = (
        whole.ask(&format!("goto {FURTHEST}"))["tock"]
            .as_u64()
            .unwrap(),
        Vec::new(),
        Vec::new(),
    );
    whole = Cekr::open_in(folders[2].path(), file, &ample);
    // This also shows that the forgetful session is ready for signals.
    assert_eq!(whole.ask(""), forgetful.ask(""));
    let program_mebibytes = forgetful.heap();
    let mut halts = 0;
    for _ in 0..COMMANDS_PER_SESSION {
        let (next_budget, from) = (random.choice(BUDGETS_KIB).unwrap(), random.u64(..=end));
        let experiment = match random.u8(..40) {
            0 => {
                (
                    budget = budget.max(next_budget),
                    format!("set budget {next_budget}KiB"),
                )
                    .1
            }
            1 => format!("set policy {}", random.choice(POLICIES).unwrap()),
            2 => format!("evict {from} {}", from + end / 50),
            3 => format!("set disk {}", random.choice(DISKS).unwrap()),
            4 => {
                tally.full_disks += 1;
                let bytes = random.u64(..4 << 20);
                forgetful.limit_files(Some(bytes));
                format!("(* files end at {bytes} *)")
            }
            5 | 6 => {
                forgetful.limit_files(None);
                "(* files can grow *)".into()
            }
            _ => "stats".into(),
        };
        if !experiment.starts_with("(*") {
            forgetful.ask(&experiment);
        }
        let (command, before) = (any_command(random, end, &names), whole.ask(""));
        let patience = if random.u8(..10) == 0 {
            Duration::from_micros(random.u64(..20_000))
        } else {
            PATIENCE
        };
        let ours = forgetful.ask_for(&command, patience);
        history.push(format!("{experiment}\n{command}"));
        let is_halted = ours["interrupted"] == true
            || ours["error"]
                .as_str()
                .is_some_and(|error| error.contains("nested") || error.contains("File too large"));
        let are_alike = !is_halted || record_as_far(&mut whole, &mut forgetful);
        tally.timelines += u64::from(command.starts_with("whatif") && ours["ok"] == true);
        let (ours, theirs) = if is_halted {
            let moment = |reply: &Value| serde_json::json!([reply["timeline"], reply["tock"]]);
            (moment(&ours), moment(&before))
        } else {
            (invariant(ours), invariant(whole.ask(&command)))
        };
        if ours != theirs {
            println!(
                "WRONG: {} {flags}\n{}\n ours: {ours}\n theirs: {theirs}",
                file.display(),
                history.join("\n")
            );
            tally.wrong_answers += 1;
        }
        if ours != theirs || halts == 3 || !are_alike {
            break;
        }
        halts += u32::from(is_halted && patience == PATIENCE);
        (tally.answers_compared, tally.interrupts) = (
            tally.answers_compared + 1,
            tally.interrupts + u64::from(is_halted),
        );
        names = theirs["locals"].as_array().map_or(names, |all| {
            all.iter()
                .map(|local| local["name"].as_str().unwrap().into())
                .collect()
        });
    }
    let effects = std::fs::read_to_string(folders[1].path().join("effects")).unwrap_or_default();
    for (line, number) in effects.lines().zip(1..) {
        tally.requests += 1;
        tally.repeated_effects += u64::from(line.parse() != Ok(number));
    }
    let share = forgetful.peak() / allowance(budget, program_mebibytes);
    if share > 1.0 {
        println!(
            "OVER: {} {flags} peaked at {:.1} MiB in at most {budget} KiB",
            file.display(),
            forgetful.peak()
        );
    }
    (tally.sessions, tally.worst_peak) = (tally.sessions + 1, tally.worst_peak.max(share));
}

fn main() {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<u64>().ok());
    let (minutes, seed) = (numbers.next().unwrap_or(60), numbers.next().unwrap_or(0));
    let mut files = ["examples", "workloads"]
        .map(|folder| programs(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)))
        .concat();
    files.insert(0, drive::scratch("effects.ml", EFFECTS));
    files.insert(1, drive::scratch("scattered.ml", SCATTERED));
    // These come often, since no other has timelines that write files, or sockets and C code.
    for place in (0..files.len()).step_by(8).rev() {
        files.insert(place, drive::scratch("files.ml", FILES));
        files.insert(place, drive::workload("system/echo"));
    }
    let (started, mut tally, random) =
        (Instant::now(), Tally::default(), &mut Rng::with_seed(seed));
    for file in files
        .iter()
        .cycle()
        .take_while(|_| started.elapsed().as_secs() < minutes * 60)
    {
        session(file, random, &mut tally);
    }
    println!(
        "{minutes} minutes over {} programs: {tally:#?}",
        files.len()
    );
    assert!(tally.wrong_answers + tally.repeated_effects == 0 && tally.worst_peak <= 1.0);
}
