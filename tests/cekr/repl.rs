//! The REPL through a real pseudo-terminal.

use crate::support::terminal::Terminal;
use crate::support::{CEKR, Folder, read};

fn start(arguments: &[&str], variables: &[(&str, &str)]) -> Terminal {
    let mut terminal = Terminal::start(CEKR, arguments, (100, 60), variables);
    await_prompt(&mut terminal, "(cekr)");
    terminal
}

fn await_prompt(terminal: &mut Terminal, prompt: &str) {
    terminal.wait_until(prompt, |terminal| {
        terminal.text().trim_end().ends_with(prompt) && !terminal.is_cooked()
    });
}

/// Types a line, and waits for some text and then for the next prompt.
fn enter(terminal: &mut Terminal, line: &str, expected: &str) {
    terminal.send_and_wait(&format!("{line}\r"), expected);
    await_prompt(terminal, "(cekr)");
}

#[test]
fn editing_history_and_repeating() {
    let mut terminal = start(&["repl", "examples/rewind.ml"], &[]);
    enter(&mut terminal, "rint 6 * 8\x7f7\x01p", "42");
    enter(&mut terminal, "\x1b[A0", "420");
    enter(&mut terminal, "stepi", "tock 1 ");
    enter(&mut terminal, "", "tock 2 ");
    terminal.send("\x04");
    assert!(terminal.finish() == 0 && terminal.is_cooked());
}

#[test]
fn lines_that_are_typed_ahead_are_not_lost() {
    let mut terminal = start(&[], &[]);
    enter(
        &mut terminal,
        "let a = read_int () + read_int ();;\r20\r1\rlet b = a * 2;;\rb * 1000 + b",
        "42042",
    );
}

#[test]
fn a_phrase_that_parses_goes_on_over_the_next_typed_line() {
    let mut terminal = start(&[], &[]);
    for line in [
        "let sign x = if x > 0 then 1",
        "  else -1;;",
        "let total = 10",
        "  - 3;;",
    ] {
        terminal.send(&format!("{line}\r"));
        terminal.settle();
    }
    enter(&mut terminal, "(sign 0, total);;", "(-1, 7)");
}

#[test]
fn completion() {
    let mut terminal = start(&["repl", "examples/rewind.ml"], &[]);
    enter(&mut terminal, "brea\t simp\t", "1: break simplify");
    enter(&mut terminal, "run", "in simplify");
    enter(
        &mut terminal,
        "p List.fold_left_m\t",
        "<fun List.fold_left_map>",
    );
    enter(&mut terminal, "p bott\t + 1", "463");
    enter(&mut terminal, "load exa\tcra\t", "crash.ml:5");
}

#[test]
fn phrases_of_several_lines_typed_and_pasted() {
    let mut terminal = start(&[], &[]);
    terminal.send("let rec even = function\r");
    for line in ["| 0 -> true\r", "| n -> not (even (n - 1));;\r"] {
        terminal.settle();
        await_prompt(&mut terminal, "...");
        terminal.send(line);
    }
    terminal.wait_for("val even");
    await_prompt(&mut terminal, "(cekr)");
    enter(
        &mut terminal,
        "\x1b[200~let odd n =\r  not (even n);;\rodd 7\x1b[201~",
        "- : bool = true",
    );
    enter(&mut terminal, "backstep 3", "in even");
}

#[test]
fn ctrl_c_drops_a_line_and_interrupts_a_phrase() {
    let mut terminal = start(&[], &[]);
    terminal.send_and_wait("junk", "junk");
    terminal.send("\x03");
    await_prompt(&mut terminal, "(cekr)");
    enter(&mut terminal, "let kept = 5", "val kept");
    terminal.send_and_wait("while true do () done\r", "Ctrl-C interrupts");
    terminal.send_and_wait("\x03", "interrupted");
    await_prompt(&mut terminal, "(cekr)");
    enter(&mut terminal, "let more = kept + 1", "val more : int = 6");
}

#[test]
fn a_program_asks_for_its_input() {
    let mut terminal = start(&["repl", "examples/guess.ml"], &[]);
    terminal.send("run\r");
    await_prompt(&mut terminal, "100?");
    terminal.send_and_wait("0\r", "higher");
    await_prompt(&mut terminal, "100?");
    terminal.send_and_wait("\x03", "interrupted");
    await_prompt(&mut terminal, "(cekr)");
    terminal.send_and_wait("log 10 guess + 1000\r", "  1000");
    await_prompt(&mut terminal, "input>");
    terminal.send_and_wait("\x04", "it was");
}

#[test]
fn two_processes_share_the_history_and_a_bad_home_is_reported() {
    let folder = Folder::new();
    let home = folder.path("");
    let mut both = [0, 1].map(|_| start(&[], &[("HOME", home.to_str().unwrap())]));
    (0..4).for_each(|number| {
        enter(
            &mut both[number % 2],
            &format!("{number} + 100"),
            &format!("= 10{number}"),
        )
    });
    assert_eq!(
        read(folder.path(".local/share/cekr/history"))
            .lines()
            .skip(1)
            .count(),
        4
    );
    enter(
        &mut start(&[], &[("HOME", home.to_str().unwrap())]),
        "\x1b[A\x1b[A",
        "= 102",
    );

    let mut homeless = start(&[], &[("HOME", "/dev/null")]);
    enter(&mut homeless, "1 + 1", "= 2");
    assert!(homeless.text().contains("cannot keep the history"));
}

#[test]
fn a_signal_leaves_the_terminal_as_it_was() {
    let mut terminal = start(&[], &[]);
    terminal.signal(rustix::process::Signal::TERM);
    terminal.finish();
    assert!(terminal.is_cooked());
}

#[test]
fn an_empty_line_after_code_does_not_repeat_a_move() {
    let mut terminal = start(&[], &[]);
    enter(&mut terminal, "let f x = x + 1;;", "val f");
    enter(&mut terminal, "f 41;;", "42");
    enter(&mut terminal, "backstep", "tock ");
    enter(&mut terminal, "goto end", "finished");
    enter(&mut terminal, "let a = 1;;", "val a");
    enter(&mut terminal, "\rlet b = 2;;", "val b");
    enter(&mut terminal, "print 1000 + a + b", "1003");
}

#[test]
fn a_line_at_the_margin_ends_a_complete_phrase() {
    let mut terminal = start(&[], &[]);
    terminal.send_and_wait("let rec fact n =\r", "an empty line ends it");
    for line in ["  if n = 0 then 1\r", "  else n * fact (n - 1)\r"] {
        terminal.settle();
        await_prompt(&mut terminal, "...");
        terminal.send(line);
    }
    terminal.settle();
    enter(&mut terminal, "print fact 5", "120");
}

#[test]
fn thrashing_under_a_limit_on_nodes_is_announced() {
    let mut terminal = start(&["repl", "examples/tower.lz", "--max-nodes", "6"], &[]);
    terminal.send_and_wait("run\r", "`set max-nodes`");
    terminal.send_and_wait("\x03", "interrupted");
}
