//! The budget is the whole bill: primitives, replies and requests whose memory or work could grow with their input.

use crate::support::process::{Process, promised_mebibytes};
use crate::support::{CEKR, Folder};

const BUDGET: u32 = 16;
/// The tests' build has more code than a release, all of which counts in its peak.
const UNOPTIMIZED_CODE_MEBIBYTES: f64 = 7.0;

const STRINGS: &str = "let make () = List.init 60 (fun i -> String.make 1_000_000 (Char.chr i))\n";

fn assert_within(cekr: &Process, case: &str) {
    let peak = cekr.peak_mebibytes() - UNOPTIMIZED_CODE_MEBIBYTES;
    assert!(peak <= promised_mebibytes(BUDGET), "{peak} MiB: {case}");
}

fn start(folder: &Folder, program: &str) -> Process {
    Process::start(
        folder.write("a.ml", program),
        &format!("a.ml --budget {BUDGET}MiB"),
    )
}

#[test]
fn primitives_read_large_values_a_piece_at_a_time() {
    for (work, fits) in [
        ("compare (make ()) (make ())", true),
        ("make () = make ()", true),
        ("Hashtbl.hash_param 100 256 (make ())", true),
        ("String.concat \"\" (make ())", false),
        (
            "List.init 900 (fun _ -> let file = open_out \"/dev/null\" in output_string file (String.make 60000 'a'); file)",
            true,
        ),
    ] {
        let folder = Folder::new();
        let mut cekr = start(&folder, &format!("{STRINGS}let () = ignore ({work})"));
        assert_eq!(cekr.ask("run")["ok"], fits, "{work}");
        assert_within(&cekr, work);
    }
}

#[test]
fn a_long_backtrace_comes_in_pages() {
    let folder = Folder::new();
    let program = "let rec down n = if n = 0 then failwith \"deep\" else 1 + down (n - 1)\nlet _ = down 200_000";
    let mut cekr = start(&folder, program);
    cekr.ask("run");
    assert_eq!(cekr.ok("backtrace 1000000")["more"], true);
    assert_within(&cekr, "backtrace");
}

#[test]
fn reloading_does_not_keep_every_compiled_program() {
    let folder = Folder::new();
    let program = |number: u32| format!("let () = Format.printf \"%d@.\" {number}");
    let mut cekr = start(&folder, &program(0));
    for number in 1..=10 {
        cekr.ok("run");
        folder.write("a.ml", program(number));
        cekr.ok("reload");
    }
    assert_within(&cekr, "reload");
    cekr.ok("timeline 3");
    assert_eq!(cekr.ok("output")["output"], "3\n");
}

#[test]
fn timelines_share_their_log() {
    let folder = Folder::new();
    let program =
        "let k = ref 0\nlet () = for _ = 1 to 1500 do print_endline (String.make 1000 'x') done";
    folder.write("a.ml", program);
    let changes: String = (1..=20)
        .map(|k| format!("\nwhatif !k = {k}\nrun"))
        .collect();
    let replies = folder.replies("a.ml --log-limit 2MiB", &format!("run{changes}"));
    assert!(
        replies.iter().all(|reply| reply["ok"] == true),
        "{replies:?}"
    );
    assert_eq!(replies[40]["timeline"], 20);
}

#[test]
fn input_past_a_limit_is_refused_and_the_session_goes_on() {
    let endless = format!(
        "(head -c 300000000 /dev/zero | tr '\\0' a; echo; echo 'print 6 * 7') | (ulimit -v 2000000; {CEKR} repl)"
    );
    let ran = Folder::new().run("/bin/sh", &["-c", &endless], "");
    let said = ran.out + &ran.err;
    assert!(
        said.contains("at most 256 KiB") && said.contains("42"),
        "{said}"
    );
    let list = vec!["1"; 20_000].join(";");
    let replies = Folder::new().replies("", &format!("print [{list}]\nlet all = [{list}]"));
    for reply in replies {
        assert!(
            reply["error"]
                .as_str()
                .unwrap()
                .contains("at most 16,384 tokens")
        );
    }
}

#[test]
fn waiting_for_a_mutex_takes_tocks_in_proportion_to_the_threads() {
    let tocks = |threads: u32| {
        let program = format!(
            "let lock = Mutex.create ()\nlet () = Mutex.lock lock\n\
             let all = List.init {threads} (Thread.create (fun _ -> Mutex.lock lock; Mutex.unlock lock))\n\
             let () = Thread.yield (); Mutex.unlock lock; List.iter Thread.join all"
        );
        let ended = Folder::new()
            .write("a.ml", program)
            .replies("a.ml", "run")
            .remove(0);
        assert_eq!(ended["status"], "finished");
        ended["tock"].as_u64().unwrap()
    };
    assert!(tocks(2000) < 16 * tocks(200));
}

#[test]
fn saving_passes_over_the_run_a_few_times_however_many_marks_it_has() {
    let folder = Folder::new();
    let mut cekr = start(
        &folder,
        "let sum = ref 0\nlet () = for i = 1 to 300_000 do sum := !sum + i done",
    );
    cekr.ok("run");
    for percent in 1..100 {
        cekr.ok(&format!("goto {percent}%"));
        cekr.ok(&format!("mark m{percent}"));
    }
    let counter =
        |cekr: &mut Process, name: &str| cekr.ok("stats")["stats"][name].as_u64().unwrap();
    let before = counter(&mut cekr, "steps_replayed");
    cekr.ok("save a.cekr");
    let replayed = counter(&mut cekr, "steps_replayed") - before;
    assert!(replayed < 8 * counter(&mut cekr, "steps_run"), "{replayed}");
}

#[test]
fn a_record_may_have_thousands_of_fields() {
    let fields = |each: fn(u32) -> String| (0..4000).map(each).collect::<Vec<_>>().join("; ");
    let (declared, given) = (
        fields(|i| format!("f{i} : int")),
        fields(|i| format!("f{i} = {i}")),
    );
    let program =
        format!("type t = {{ {declared} }}\nlet r = {{ {given} }}\nlet () = print_int r.f3999");
    assert_eq!(
        Folder::new()
            .write("a.ml", program)
            .cekr("run a.ml", "")
            .out,
        "3999"
    );
}

#[test]
fn a_cancelled_change_of_timeline_leaves_you_where_you_were() {
    let folder = Folder::new();
    let program = "let k = ref 1\nlet () = let s = ref 0 in\n  for i = 1 to 60_000_000 do s := !s + !k * i done";
    let mut cekr = start(&folder, program);
    cekr.ok("goto 1000");
    cekr.ok("whatif !k = 2");
    let end = cekr.ok("run")["tock"].clone();
    let before = cekr.ok("timeline 0");
    let cancelled = cekr.interrupt("timeline 1");
    assert_eq!(cancelled["interrupted"], true);
    assert_eq!(
        (&cancelled["timeline"], &cancelled["tock"]),
        (&before["timeline"], &before["tock"])
    );
    assert_eq!(cekr.ok("timeline 1")["tock"], end);
}
