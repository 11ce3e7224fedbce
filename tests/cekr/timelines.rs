//! `whatif`, `diff` and `reload`: timelines leave each other and the world alone, whatever is forgotten.

use crate::support::{Folder, Session, any_settings, options, programs};
use cekr::engine::Thinning;
use fastrand::Rng;
use serde_json::Value;

#[test]
fn answers_are_the_same_under_every_budget_and_policy() {
    for seed in 300..312 {
        let (text, random) = (programs::ocaml(seed, 6), &mut Rng::with_seed(seed));
        println!("{text}");
        let mut ample = Session::new("a.ml", &text, options("1GiB", Thinning::Off));
        let mut tight = Session::new("a.ml", &text, any_settings(random, 600));
        let mut both = |command: &str| {
            tight.ok("evict all");
            let mut replies = [ample.ask(command), tight.ask(command)];
            for reply in &mut replies {
                reply.as_object_mut().unwrap().remove("thrashing");
            }
            assert_eq!(replies[0], replies[1], "{command}");
            replies[0].clone()
        };
        both("run");
        let original = both("output");
        for change in ["!total = 5", "cells.(3) = 77", "return 1", "!kept = [9]"] {
            both(&format!("goto {}%", random.u8(30..95)));
            for command in ["step", "why !total", "why $1", "undo", "undo"] {
                both(command);
            }
            both(&format!("whatif {change}"));
            for command in ["run", "output", "diff", "why cells.(3)", "hits", "calltree"] {
                both(command);
            }
        }
        assert!(both("timeline")["timelines"].as_array().unwrap().len() > 3);
        both("timeline 0");
        both("goto end");
        assert_eq!(both("output"), original);
    }
}

const GREETER: &str = "let () =
  let name = read_line () in
  let loud = String.length name > 5 in
  if loud then begin
    let file = open_out \"loud.txt\" in
    close_out file
  end;
  print_endline (name ^ read_line ())
";

fn greeter() -> Folder {
    let folder = Folder::new();
    folder.write("a.ml", GREETER).write("input", "ann\n!\n");
    folder
}

fn last(replies: Vec<Value>) -> Value {
    replies.last().unwrap().clone()
}

#[test]
fn a_timeline_reads_the_logged_input_and_keeps_its_output() {
    let commands = "run\nbreak 3\nreverse\nwhatif name = \"bo\"\nrun\n";
    let folder = greeter();
    let ran = folder.cekr("repl a.ml --input input", commands);
    assert!(
        ran.out.contains("ann!") && !ran.out.contains("bo!"),
        "{ran:?}"
    );
    let replies = folder.replies("a.ml --input input", &format!("{commands}output\ndiff"));
    assert_eq!(replies[5]["output"], "bo!\n");
    assert_eq!(replies[5]["timeline"], 1);
    assert_eq!(replies[6]["same_output"], false);
    assert_eq!(replies[6]["parted"], Value::Null);
}

#[test]
fn a_timeline_keeps_its_files_to_itself() {
    let commands = "run\nbreak 4\nreverse\nwhatif loud = true\nrun\n";
    let folder = greeter();
    let reply = last(folder.replies("a.ml --input input", commands));
    assert_eq!(reply["status"], "finished", "{reply}");
    assert!(!folder.path("loud.txt").exists());
}

#[test]
fn a_timeline_starts_a_child_only_when_asked() {
    let folder = Folder::new();
    let program =
        "let f name =\n  ignore (Sys.command (\"touch \" ^ name))\nlet () = f \"first\"\n";
    folder.write("a.ml", program);
    let commands = "run\nbreak f\nreverse\nwhatif name = \"second\"\nrun\n";
    let reply = last(folder.replies("a.ml", commands));
    assert_eq!(reply["status"], "paused", "{reply}");
    assert!(!folder.path("second").exists());
    let later = "set effects on\nrun\ntimeline 0\ngoto end\nreverse\nwhatif name = \"third\"\nrun";
    folder.replies("a.ml", &format!("{commands}{later}"));
    assert!(folder.path("second").exists() && folder.path("third").exists());
}

#[test]
fn a_recording_holds_its_timelines() {
    let folder = greeter();
    let commands = "run\nbreak 3\nreverse\nwhatif name = \"bo\"\nrun\nsave a.cekr";
    folder.replies("a.ml --input input", commands);
    std::fs::remove_file(folder.path("a.ml")).unwrap();
    let replies = folder.replies("a.cekr", "output\ntimeline 0\ngoto end\noutput");
    assert_eq!(replies[0]["output"], "bo!\n");
    assert_eq!(replies[3]["output"], "ann!\n");
}

#[test]
fn diff_shows_what_an_edit_changed() {
    let folder = Folder::new();
    let program = |limit| {
        format!(
            "let n = read_int ()\nlet () =\n  if n > {limit} then\n    print_string \"many\"\n  else print_string \"few\"\n"
        )
    };
    folder.write("a.ml", program(5));
    let options = options("4MiB", Thinning::Live);
    let mut session =
        Session(cekr::debugger::Debugger::open(folder.path("a.ml"), options, &mut ()).unwrap());
    session.ok("input 7");
    session.ok("run");
    folder.write("a.ml", format!("(* moved down *)\n{}", program(9)));
    session.ok("reload same");
    session.ok("run");
    assert_eq!(session.ok("output")["output"], "few");
    let difference = session.ok("diff");
    assert_eq!(difference["parted"]["line"], 4, "{difference}");
    assert_eq!(difference["same_output"], false);
    session.ok("timeline 0");
    assert_eq!(session.ok("output")["output"], "many");
}

#[test]
fn a_change_at_a_step_reaches_that_step_s_own_operands() {
    let program =
        "let cell = ref 0\nlet put n =\n  cell := n * 2 + 1\nlet () = put 1; print_int !cell";
    let mut session = Session::new("a.ml", program, Default::default());
    session.ok("break 3");
    session.ok("run");
    assert_eq!(session.ok("whatif n = 20")["line"], 3);
    assert_eq!(
        session.ok("diff")["outputs"],
        serde_json::json!({"here": "41", "there": "3"})
    );
}

#[test]
fn what_enters_a_stage_of_a_pipeline_can_be_changed() {
    let program = "let show n =
  List.init n succ
  |> List.map (fun x -> x + n)
  |> List.iter print_int
let () = show 2";
    let mut session = Session::new("a.ml", program, Default::default());
    session.ok("break 2");
    session.ok("run");
    assert_eq!(session.ok("next")["line"], 3);
    session.ok("whatif piped = [5]");
    assert_eq!(session.ok("diff")["outputs"]["here"], "7");
}
