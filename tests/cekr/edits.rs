//! A timeline is a run that could have happened: on generated programs, `whatif` gives what the edited source gives.

use crate::support::Folder;
use fastrand::Rng;

const PRELUDE: &str = "let total = ref 1
let cells = [| 1; 2; 3 |]
let twice n = 2 * n
let write name n = let file = open_out name in output_string file (String.make (abs n mod 9) 'x'); close_out file
let size name = let file = open_in name in let n = in_channel_length file in close_in file; n
let work x y =
";

/// Each change, as `whatif` takes it and as the source would have it.
const CHANGES: [(&str, &str); 4] = [
    ("x = 7", "let x = 7 in"),
    ("y = 0", "let y = 0 in"),
    ("!total = 5", "total := 5;"),
    ("cells.(1) = 8", "cells.(1) <- 8;"),
];

fn number(random: &mut Rng, depth: u32) -> String {
    if depth == 0 {
        let leaves = ["x", "y", "x", "!total", "cells.(1)", "2"];
        return random.choice(leaves).unwrap().into();
    }
    let (a, b) = (number(random, depth - 1), number(random, depth / 2));
    match random.u8(..7) {
        0 | 1 => format!("({a} + {b})"),
        2 => format!("({a} * 3 - {b})"),
        3 => format!("(twice {a} + {b})"),
        4 => format!("({a} + (if {b} > 3 then x else y))"),
        5 => format!("(fst ({a}, {b}) + size \"kept\")"),
        _ => format!("(List.fold_left ( + ) {a} [ {b}; x ])"),
    }
}

/// One line of the function's body.
fn statement(random: &mut Rng) -> String {
    let (a, b) = (number(random, 2), number(random, 1));
    match random.u8(..10) {
        0 => format!("Printf.printf \"%s %d\\n\" (string_of_int {a}) {b};"),
        1 => format!("prerr_endline (string_of_int {a});"),
        2 => format!("total := {a} mod 100;"),
        3 => format!("cells.(1) <- {a} mod 100;"),
        4 => format!("write \"kept\" {a};"),
        5 => format!("write \"draft\" {a}; Sys.rename \"draft\" \"kept\";"),
        6 => format!("for i = 1 to abs {b} mod 4 do print_int (i + {a}) done;"),
        7 => format!("if {a} > {b} then print_int x else print_int y;"),
        8 => format!("let y = {a} mod 50 in"),
        _ => {
            format!("(match {a} mod 2, {b} with 0, n -> print_int n | _, n -> print_int (n + x));")
        }
    }
}

fn program(lines: &[String]) -> String {
    let body = lines.join("\n  ");
    let end = "Printf.printf \" %d %d %d %d %d\\n\" x y !total cells.(1) (size \"kept\")";
    format!("{PRELUDE}  {body}\n  {end}\nlet () = write \"kept\" 1; work 3 4\n")
}

#[test]
fn every_whatif_gives_what_the_edited_source_gives() {
    let first_line = PRELUDE.lines().count() + 1;
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let lines: Vec<String> = (0..5).map(|_| statement(random)).collect();
        let folder = Folder::new();
        folder.write("a.ml", program(&lines));
        let original = folder.cekr("run a.ml", "");
        assert_eq!(original.code, 0, "{original:?}");
        let kept = std::fs::read(folder.path("kept")).unwrap();
        for place in 0..lines.len() {
            let (change, edit) = random.choice(CHANGES).unwrap();
            let mut edited = lines.clone();
            edited.insert(place, edit.into());
            let expected = Folder::new()
                .write("a.ml", program(&edited))
                .cekr("run a.ml", "");
            // The change is made after the original has run on, and has overwritten its files.
            let line = first_line + place;
            let commands =
                format!("run\ngoto start\nbreak {line}\nrun\nwhatif {change}\ndelete\nrun\noutput");
            let replies = folder.replies("a.ml", &commands);
            let case = format!("`whatif {change}` at line {line} of\n{}", program(&lines));
            assert_eq!(replies[4]["ok"], true, "{case}{}", replies[4]);
            assert_eq!(replies[7]["output"], expected.out, "{case}");
            assert_eq!(replies[7]["stderr"], expected.err, "{case}");
            assert_eq!(std::fs::read(folder.path("kept")).unwrap(), kept, "{case}");
        }
    }
}
