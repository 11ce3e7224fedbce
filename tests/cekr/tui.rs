//! The terminal UI through a real pseudo-terminal, with the faults that terminal programs are known for.

use crate::support::terminal::Terminal;
use crate::support::{CEKR, Folder};
use rustix::process::Signal;
use std::os::unix::fs::OpenOptionsExt;

fn start(arguments: &[&str], variables: &[(&str, &str)]) -> Terminal {
    let mut terminal = Terminal::start(CEKR, arguments, (100, 30), variables);
    terminal.wait_for("q quit");
    terminal
}

fn open(text: &str, flags: &[&str]) -> (Folder, Terminal) {
    let folder = Folder::new();
    let file = folder.write("a.ml", text).path("a.ml");
    (
        folder,
        start(&[&[file.to_str().unwrap()], flags].concat(), &[]),
    )
}

fn is_put_back(terminal: &Terminal) -> bool {
    let screen = terminal.parser.screen();
    terminal.is_cooked()
        && !screen.alternate_screen()
        && !screen.hide_cursor()
        && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
}

#[test]
fn the_terminal_is_put_back_after_quitting_and_after_signals() {
    for signal in [
        None,
        Some(Signal::TERM),
        Some(Signal::HUP),
        Some(Signal::QUIT),
    ] {
        let mut terminal = start(&["examples", "rewind"], &[]);
        assert!(!is_put_back(&terminal));
        match signal {
            Some(signal) => terminal.signal(signal),
            None => terminal.send("q"),
        }
        assert_eq!(terminal.finish() == 0, signal.is_none());
        assert!(is_put_back(&terminal));
    }
}

#[test]
fn ctrl_z_suspends_and_the_screen_comes_back() {
    let mut terminal = start(&["examples", "rewind"], &[]);
    terminal.send("\x1a");
    terminal.wait_until("the stop", |terminal| {
        terminal.status()[0] == "T" && is_put_back(terminal)
    });
    terminal.parser.process(b"junk from the shell");
    terminal.signal(Signal::CONT);
    terminal.wait_for("let rec gcd");
    terminal.send_and_wait("c", "finished");
    assert!(!terminal.text().contains("junk"));
}

#[test]
fn closing_the_terminal_ends_the_process_even_without_a_signal() {
    let pair = portable_pty::native_pty_system()
        .openpty(Default::default())
        .unwrap();
    let terminal = std::fs::File::options()
        .read(true)
        .write(true)
        .custom_flags(rustix::fs::OFlags::NOCTTY.bits() as i32)
        .open(pair.master.tty_name().unwrap())
        .unwrap();
    let folder = Folder::new();
    let mut child = folder
        .command(CEKR)
        .args(["examples", "rewind"])
        .stdin(terminal.try_clone().unwrap())
        .stdout(terminal)
        .spawn()
        .unwrap();
    std::io::Read::read_exact(&mut pair.master.try_clone_reader().unwrap(), &mut [0; 200]).unwrap();
    drop(pair);
    let ending = child.wait().unwrap();
    let signal = std::os::unix::process::ExitStatusExt::signal(&ending);
    // A frame that is being drawn just then fails first.
    assert!(
        signal == Some(Signal::HUP.as_raw()) || matches!(ending.code(), Some(1 | 2)),
        "{ending}"
    );
}

#[test]
fn the_repl_and_the_ui_take_turns_at_the_same_moment() {
    let mut terminal = start(&["examples", "rewind"], &[]);
    terminal.send_and_wait(":break gcd\rcc", "= 147");
    terminal.send("R");
    terminal.wait_until("the prompt", |terminal| {
        terminal.text().trim_end().ends_with("(cekr)") && !terminal.is_cooked()
    });
    terminal.send_and_wait("tui\r", "break gcd");
    terminal.resize((120, 40));
    terminal.wait_until("a wider screen", |terminal| {
        terminal
            .text()
            .lines()
            .nth(39)
            .is_some_and(|line| line.contains("q quit"))
    });
    terminal.send_and_wait("c", "= 21");
}

#[test]
fn any_size_is_survived() {
    let mut terminal = start(&["examples", "crash"], &[]);
    for size in [(0, 0), (1, 1), (7, 3), (300, 2), (2, 90)] {
        terminal.resize(size);
        terminal.send("c2\t3?\x1b[B?1\t");
        terminal.settle();
    }
    terminal.resize((80, 24));
    terminal.wait_for("Division_by_zero");
}

#[test]
fn pastes_and_key_releases_fire_no_commands_and_an_idle_screen_is_left_alone() {
    let mut terminal = start(&["examples", "rewind"], &[]);
    terminal.send_and_wait("\x1b[200~cq\x1b[201~", "pasted text");
    terminal.send_and_wait(
        "\x1b[105;1:1u\x1b[105;1:3u:\x1b[200~print 40 + 2\x1b[201~\r",
        " 42",
    );
    terminal.settle();
    assert!(terminal.text().contains("tock 1 of 1 "));
    terminal.send_and_see_header_change("i");
    terminal.settle();
    let idle = (terminal.bytes.len(), terminal.processor_ticks());
    terminal.settle();
    assert_eq!((terminal.bytes.len(), terminal.processor_ticks()), idle);
}

#[test]
fn tabs_wide_characters_and_escapes_keep_the_columns() {
    let (_folder, mut terminal) = open(
        "let s =\t\"日本😀\x1b[31m\"\nlet () = print_endline (s ^ \"\\t|\\027[2J\")\n",
        &[],
    );
    terminal.send_and_wait("c", "|^[[2J");
    terminal.settle();
    let screen = terminal.parser.screen();
    (1..27).for_each(|row| {
        assert!(
            "│╮╯".contains(screen.cell(row, 99).unwrap().contents())
                && screen.cell(row, 99).unwrap().has_contents(),
            "{}",
            terminal.text()
        )
    });
}

#[test]
fn no_color_and_ascii() {
    let mut terminal = start(
        &["examples", "crash", "--ascii", "--theme", "dark"],
        &[("NO_COLOR", "1")],
    );
    terminal.send_and_wait("c\t", "failed");
    terminal.settle();
    let cells = || {
        (0..30)
            .flat_map(|row| (0..100).map(move |column| (row, column)))
            .map(|(row, column)| terminal.parser.screen().cell(row, column).unwrap())
    };
    assert!(
        cells().all(|cell| cell.fgcolor() == vt100::Color::Default
            && cell.bgcolor() == vt100::Color::Default)
    );
    assert!(
        cells().filter(|cell| cell.underline()).count() > 30 && cells().any(|cell| cell.inverse())
    );
    terminal.send_and_wait("3", "Cells");
    assert!(terminal.bytes.is_ascii());
}

#[test]
fn the_default_theme_paints_no_background_and_uses_sixteen_colours() {
    let mut terminal = start(&["examples", "crash"], &[]);
    terminal.send_and_wait("c", "failed");
    for cell in (0..30)
        .flat_map(|row| (0..100).map(move |column| (row, column)))
        .map(|(row, column)| terminal.parser.screen().cell(row, column).unwrap())
    {
        assert!(
            cell.bgcolor() == vt100::Color::Default
                && matches!(
                    cell.fgcolor(),
                    vt100::Color::Default | vt100::Color::Idx(1..=6)
                )
        );
    }
}

#[test]
fn the_mouse_sets_breakpoints_and_drags_the_timeline() {
    let mut terminal = start(&["examples", "rewind"], &[]);
    terminal.send_and_wait("c\x1b[<0;10;6M\x1b[<0;10;6m", "break rewind.ml:4");
    terminal.send_and_wait("\x1b[<0;40;28M", "paused");
    terminal.send_and_wait("\x1b[<32;20;28M\x1b[<32;1;27M", "tock 0 of");
}

#[test]
fn a_long_run_shows_progress_and_is_cancelled() {
    let (_folder, mut terminal) = open(
        "let rec spin n = spin (n + 1)\nlet _ = spin 0",
        &["--budget", "1MiB"],
    );
    terminal.send_and_wait("c", "running");
    terminal.send_and_wait("\x1b", "interrupted");
    terminal.send_and_wait("S", "replayed");
}

#[test]
fn input_is_asked_for_on_the_screen() {
    let mut terminal = start(&["examples", "guess"], &[]);
    terminal.send_and_wait("c", "from 1 to 100?");
    terminal.send_and_wait("0\r", "higher");
    terminal.send_and_wait("\x04", "it was");
}

#[test]
fn a_file_that_does_not_load_is_shown_and_reloaded() {
    let (folder, mut terminal) = open("let x = nope", &[]);
    terminal.wait_for("unbound value `nope`");
    folder.write("a.ml", "let mended = 1");
    terminal.send_and_wait("r", "let mended");
}

#[test]
fn settings_apply_flags_beat_them_and_mistakes_are_named() {
    let folder = Folder::new();
    folder.write(
        ".config/cekr/config.toml",
        "theme = \"mine\"\nbudget = \"9MiB\"\n[keys]\ncontinue = \"x\"\nstpe = \"z\"\n",
    );
    folder.write(
        ".config/cekr/themes/mine.toml",
        "inherits = \"light\"\nkeyword = \"nocolour\"\n[palette]\nslate = \"#010203\"\n",
    );
    let home = folder.path("");
    let mut terminal = Terminal::start(
        CEKR,
        &["examples", "rewind", "--budget", "7MiB"],
        (160, 30),
        &[("HOME", home.to_str().unwrap()), ("COLORTERM", "truecolor")],
    );
    [
        "config.toml:5: `keys.stpe`",
        "mine.toml:2: `keyword`",
        "of 7 MiB",
    ]
    .iter()
    .for_each(|text| terminal.wait_for(text));
    assert_eq!(
        terminal.parser.screen().cell(5, 50).unwrap().bgcolor(),
        vt100::Color::Rgb(1, 2, 3)
    );
    terminal.send_and_wait("x", "finished");
}

#[test]
fn a_wrong_line_of_output_leads_to_its_cause_and_a_whatif_mends_it() {
    let text = "let weigh id =
  let reading = id * 7 in
  if id = 77 then reading * 1000 else reading
let () =
  let worst = ref 0 in
  for id = 1 to 100 do worst := max !worst (300 + weigh id) done;
  Printf.printf \"dearest: %d\\n\" !worst";
    let (_folder, mut terminal) = open(text, &[]);
    // Each key is one that the hint bar offers at that point.
    let mut press = |key: &str, hint: &str, outcome: &str| {
        terminal.wait_until(hint, |terminal| {
            terminal.text().lines().last().unwrap().contains(hint)
        });
        terminal.send_and_wait(key, outcome);
    };
    press("c", "c/C continue", "dearest: 539300");
    press("\t\t\t", "tab pane", "enter go there");
    press("w", "w why", "!worst = 539300");
    press("\r", "enter follow", "300 + weigh id = 539300");
    press("\r", "enter follow", "reading * 1000 = 539000");
    press("W", "W what if", "whatif return");
    press("reading\r", "whatif return", "timeline 1 tock");
    press("D", "D diff", "Diff: timeline 1 on the left");
    terminal.wait_until("both outputs, side by side", |terminal| {
        let has_both =
            |line: &str| line.contains("│ dearest: 1000 ") && line.contains("│ dearest: 539300 ");
        terminal.text().lines().any(has_both)
    });
}

#[test]
fn the_mouse_zooms_the_chart_and_goes_to_a_call() {
    let (_folder, mut terminal) = open(
        "let rec spin n = if n > 0 then spin (n - 1)\nlet first () = spin 9000; ()\nlet second () = spin 9000; ()\nlet () = first (); second ()",
        &[],
    );
    terminal.send_and_wait("c", "finished");
    terminal.send_and_wait("4", "second██");
    terminal.send_and_wait("\x1b[<64;80;5M", "tocks 2");
    terminal.send_and_wait("\x1b[<0;80;5M\x1b[<0;80;5m", "▶ 3");
    terminal.resize((60, 20));
    terminal.wait_until("a narrower chart", |terminal| {
        terminal
            .text()
            .lines()
            .nth(1)
            .is_some_and(|line| line.chars().count() == 60 && line.ends_with('╮'))
    });
    terminal.settle();
    let ticks = terminal.processor_ticks();
    terminal.settle();
    assert_eq!(terminal.processor_ticks(), ticks);
}
