//! The views as they are drawn, without a terminal.

use super::app::App;
use super::help;
use super::panes::Id;
use super::surface::Surface;
use super::{Config, Preferences};
use crate::debugger::{Debugger, Options};
use crossterm::event::{Event, KeyCode};
use ratatui::layout::Rect;

const SORT: (&str, &str) = ("sort.ml", include_str!("../../examples/sort.ml"));
const CRASH: (&str, &str) = ("crash.ml", include_str!("../../examples/crash.ml"));
const MISS: (&str, &str) = ("miss.lz", include_str!("../../examples/miss.lz"));

fn start((name, text): (&str, &str), budget: &str, width: u16, height: u16) -> App {
    let mut options = Options::default();
    options.settings.budget = budget.parse().unwrap();
    // The screens must be the same whichever OCaml is installed.
    options.built_in_library = true;
    let look = Preferences::new(&Config::default(), None, false).look;
    App::new(
        Debugger::open_text(name, text, options).unwrap(),
        Surface::detached(look, Rect::new(0, 0, width, height)),
    )
}

/// Presses keys, and gives the screen. A `~` stands for a pause, after which a digit is no longer a count.
fn press(app: &mut App, keys: &str) -> String {
    for key in keys.chars() {
        match key {
            '~' => (app.undecided, app.screen.count) = (None, None),
            '\n' => app.handle(Event::Key(KeyCode::Enter.into())),
            '\t' => app.handle(Event::Key(KeyCode::Tab.into())),
            key => app.handle(Event::Key(KeyCode::Char(key).into())),
        }
    }
    app.redraw();
    if app.shows_chart() {
        super::run_view::sharpen(app, &Default::default());
    }
    // It has a time in it.
    app.screen.last_move.clear();
    app.redraw();
    let buffer = &app.surface.buffer;
    let row = |cells: &[ratatui::buffer::Cell]| {
        cells
            .iter()
            .map(|cell| cell.symbol())
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    buffer
        .content
        .chunks(buffer.area.width.max(1).into())
        .map(row)
        .collect()
}

#[test]
fn the_debug_view() {
    insta::assert_snapshot!(press(
        &mut start(CRASH, "1MiB", 80, 24),
        ":display team.name\n:break average\ncccc\t\n"
    ));
}

#[test]
fn the_debug_view_with_results() {
    insta::assert_snapshot!(press(
        &mut start(CRASH, "1MiB", 120, 30),
        ":calls average\nj\n"
    ));
}

#[test]
fn the_machine_view_in_a_replay() {
    insta::assert_snapshot!(press(&mut start(MISS, "1MiB", 80, 24), "12s2~Emmm"));
}

#[test]
fn the_memory_view() {
    insta::assert_snapshot!(press(&mut start(MISS, "1MiB", 80, 24), "c3~kkkekk"));
}

#[test]
fn the_run_view() {
    insta::assert_snapshot!(press(
        &mut start(CRASH, "1MiB", 80, 24),
        "c:break average\n4~j"
    ));
}

#[test]
fn the_call_tree() {
    insta::assert_snapshot!(press(&mut start(CRASH, "1MiB", 80, 24), "ajljl"));
}

#[test]
fn values_and_counts_beside_the_source() {
    insta::assert_snapshot!(press(&mut start(CRASH, "1MiB", 120, 30), "cH"));
}

#[test]
fn the_chart_zooms_from_a_folded_recursion_to_one_call_and_goes_there() {
    let text = "let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)\nlet _ = fib 22";
    let app = &mut start(("fib.ml", text), "1MiB", 100, 24);
    let whole = press(app, "c4~");
    assert_eq!(whole.matches("│fib").count(), 1, "{whole}");
    app.handle(Event::Key(KeyCode::Char('-').into()));
    assert!(!app.screen.chart.is_sharpening());
    press(app, "lllll++++++");
    let close = press(app, "jjjjjjjjj");
    assert!(
        close.contains("  fib 1 = 1") || close.contains("  fib 0 = 0"),
        "{close}"
    );
    let start = app.screen.chart.extent().unwrap().row.tock;
    assert!(press(app, "\n").contains("Variables") && app.screen.location.tock == start);
    assert!(app.screen.stats.peak_bytes <= app.screen.stats.budget_bytes);
}

#[test]
fn the_chart_of_a_deep_stack_has_its_outer_calls_under_any_budget() {
    let text = "let rec down n = if n = 0 then 0 else 1 + down (n - 1)\nlet outer () = 1 + down 30000\nlet _ = outer ()";
    let [small, large] = ["256KiB", "64MiB"].map(|budget| {
        let screen = press(&mut start(("a.ml", text), budget, 80, 24), "c4~");
        screen.lines().take(20).collect::<Vec<_>>().join("\n")
    });
    assert_eq!(small, large);
    assert!(
        small.contains("│outer██") && small.contains("│down × 29,"),
        "{small}"
    );
}

#[test]
fn why_follows_a_part_of_a_variable() {
    let text = "type t = Pair of int * int list
let make n = Pair (n,
  [ n + 1;
    n * 6 ])
let check pair = ignore pair; assert false
let () = check (make (int_of_string \"7\"))";
    let app = &mut start(("a.ml", text), "1MiB", 100, 30);
    press(app, "c\tl");
    press(app, "jjl");
    let chain = press(app, "jjw");
    assert!(
        chain.contains("n * 6 = 42") && chain.contains("$1 n = 7"),
        "{chain}"
    );
    assert!(press(app, "\n").contains("← int_of_string \"7\" = 7"));
    assert!(press(app, "h").contains("$1 n = 7"));
}

#[test]
fn the_source_follows_a_replay() {
    let app = &mut start(MISS, "1MiB", 80, 24);
    let before = press(app, "12s2~");
    let replaying = press(app, "Emmm");
    assert!(
        before.contains('▶') && replaying.contains("↻ "),
        "{replaying}"
    );
    let (_, span) = app.screen.replay_span.unwrap();
    assert_ne!(Some(span), app.screen.location.span);
}

#[test]
fn the_help() {
    insta::assert_snapshot!(press(&mut start(MISS, "1MiB", 80, 24), "?"));
}

#[test]
fn the_debug_view_of_the_calculus_has_the_registers() {
    insta::assert_snapshot!(press(&mut start(MISS, "1MiB", 80, 24), "12s"));
}

#[test]
fn the_help_of_each_view_explains_every_sign_on_it() {
    const FRAMES_AND_CHARTS: &str = "╭╮╰╯─│▌▁▂▃▄▅▆▇…‹›";
    for (program, keys) in [(CRASH, ":break average\ncMa\nccS\t\n"), (MISS, "12sEmmm")] {
        for view in ["1~", "2~", "3~", "4~"] {
            let app = &mut start(program, "1MiB", 120, 40);
            let screen = press(app, &format!("{keys}{view}"));
            let signs = help::signs(app.screen.view)
                .iter()
                .chain(help::TIMELINE_SIGNS);
            let explained: String = signs.map(|&(_, sign, _)| sign).collect();
            // The Run view has the source of the Debug view under it.
            let known = format!("{explained}{FRAMES_AND_CHARTS}▶");
            let unknown = screen
                .chars()
                .find(|&each| !each.is_ascii() && !known.contains(each));
            assert_eq!(unknown, None, "{screen}");
        }
    }
}

#[test]
fn the_current_expression_is_never_cut_off() {
    let call =
        "String.length \"a string that is long enough to reach the edge\" + int_of_string \"42\"";
    let text =
        format!("let () = ignore (Sys.opaque_identity 0);\n  let x = {call} in\n print_int x");
    for width in [60, 80, 100, 140] {
        let app = &mut start(("a.ml", &text), "1MiB", width, 24);
        let screen = press(app, ":break 2\nc");
        let pane = app.screen.panes[Id::Source].area;
        let code = |line: &str| {
            line.chars()
                .take(pane.right() as usize - 1)
                .skip(6)
                .collect::<String>()
        };
        let shown: String = screen.lines().map(code).collect();
        assert!(shown.contains(call), "{screen}");
    }
}

#[test]
fn a_call_into_a_library_is_one_bar() {
    let text = "let order l = List.sort (fun a b -> compare a b) l |> List.length\nlet _ = order (List.init 300 (fun i -> i * 7 mod 31))";
    let screen = press(&mut start(("a.ml", text), "1MiB", 100, 24), "c4~");
    let bars = screen.lines().filter(|line| line.contains("sort█")).count();
    assert!(bars == 1 && screen.contains("█ libraries"), "{screen}");
}

#[test]
fn a_count_and_the_view_keys_share_the_digits() {
    let app = &mut start(MISS, "1MiB", 80, 24);
    assert!(press(app, "3s").contains("Variables") && app.screen.location.tock.0 == 5);
    assert!(press(app, "2~s").contains("environment") && app.screen.location.tock.0 == 7);
}

#[test]
fn the_timeline_shows_what_is_evicted() {
    let app = &mut start(SORT, "64MiB", 69, 24);
    let screen = press(app, "2~:goto 2010000\n:evict 500000 1500000\n");
    let bar = screen.lines().nth(21).unwrap().trim();
    // The last node before the gap is in a column that is mostly evicted.
    assert_eq!(
        bar,
        format!("{}{}{}◆", "█".repeat(17), "·".repeat(33), "█".repeat(16))
    );
}

#[test]
fn origin_search_and_filter() {
    let app = &mut start(CRASH, "1MiB", 100, 30);
    assert!(!press(app, "c\t/tot\n").contains("team  ="));
    assert!(press(app, "/\no").contains("▶10"));
    assert!(
        press(app, "1~/cleaned\n.b").contains("break crash.ml:19"),
        "{}",
        press(app, "")
    );
}

#[test]
fn drawing_machine_and_memory_changes_no_residency() {
    let app = &mut start(SORT, "1MiB", 200, 60);
    press(app, "2~g900000\ng400000\n:evict 0 300000\n");
    let residency = |app: &mut App| {
        ["nodes", "stats"]
            .map(|command| serde_json::to_string(&app.debugger.execute(command, &mut ())).unwrap())
    };
    let before = residency(app);
    "2~\t\t\tj\n3~++kkkhhhlv\tjj\t\n\n-"
        .chars()
        .for_each(|key| drop(press(app, &key.to_string())));
    assert_eq!(residency(app), before);
    press(app, "1~");
    assert_ne!(residency(app), before, "the Debug view does replay");
}

#[test]
fn every_view_survives_every_size() {
    let app = &mut start(CRASH, "1MiB", 0, 0);
    for keys in [
        "1~",
        "cHw",
        ":calls average\n",
        "2~",
        "3~+",
        "4~",
        "+",
        "a",
        "?",
        "?:日本",
    ] {
        press(app, keys);
        for (width, height) in (0..12)
            .chain([40, 69, 70, 151, 1000])
            .flat_map(|width| (0..12).chain([31, 300]).map(move |height| (width, height)))
        {
            app.surface.buffer.resize(Rect::new(0, 0, width, height));
            app.is_stale = true;
            assert_eq!(
                press(app, "").lines().count(),
                if width == 0 { 0 } else { height.into() }
            );
        }
    }
}

#[test]
fn the_finder_opens_a_function_of_another_file_until_the_run_moves() {
    let folder = tempfile::tempdir().unwrap();
    let helper = "let unrelated () = 0\n\nlet triple number =\n  number * 3\n";
    std::fs::write(folder.path().join("helper.ml"), helper).unwrap();
    let main = folder.path().join("main.ml");
    let text = "let () = print_int (Helper.triple 14)";
    let app = &mut start((main.to_str().unwrap(), text), "1MiB", 80, 24);
    press(app, "c");
    let listed = press(app, "Otrpl");
    assert!(listed.contains("function Helper.triple"), "{listed}");
    assert!(!listed.contains("Helper.unrelated"), "{listed}");
    let opened = press(app, "\nb");
    assert!(
        opened.contains(" helper.ml ─") && opened.contains("●  4"),
        "{opened}"
    );
    assert!(press(app, "C").contains("number = 14"));
    assert!(press(app, ":goto end\n").contains(" main.ml ─"));
    assert!(press(app, "Ozzz").contains("nothing matches"));
}

const FACTORIAL: (&str, &str) = ("factorial.lz", include_str!("../../examples/factorial.lz"));

#[test]
fn the_memory_view_agrees_with_the_engine_on_generated_sessions() {
    use super::panes::{Id, Target};
    use crate::debugger::{Body, Command};
    use crate::engine::{StretchKind, Tock};
    for seed in 0..20 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let app = &mut start(FACTORIAL, "1MiB", random.u16(80..160), 48);
        press(app, "c3~");
        let end = app.screen.stats.end_tock.0;
        for _ in 0..12 {
            let from = random.u64(..end);
            let command = match random.u8(..4) {
                0 => format!(":goto {from}\n"),
                1 => format!(":set max-nodes {}\n", random.u8(30..60)),
                _ => format!(":evict {from} {}\n", random.u64(from..=end)),
            };
            press(app, &command);
            let listed = app
                .debugger
                .glance(Command::Nodes(Tock(0), Tock(end)), &mut ());
            let Body::Stretches { stretches, .. } = listed.body else {
                panic!("`nodes` has no stretches");
            };
            let is_whole_list = !listed.more;
            let resident: Vec<_> = stretches
                .iter()
                .filter(|each| each.kind != StretchKind::Evicted)
                .collect();
            let bar = &app.screen.enlarged;
            for (column, &kind) in (0..).zip(&bar.kinds).filter(|_| is_whole_list) {
                let (from, to) = bar.tocks_of(column);
                let is_held = resident.iter().any(|each| each.from < to && from < each.to);
                assert_eq!(
                    kind != StretchKind::Evicted,
                    is_held,
                    "seed {seed}, tocks {from} to {to}"
                );
            }
            for row in app.screen.panes[Id::Tree]
                .rows
                .iter()
                .filter(|_| is_whole_list)
            {
                let Target::Moment(to) = row.target else {
                    continue;
                };
                let node = resident
                    .iter()
                    .find(|each| each.to == to)
                    .expect("the tree has only resident nodes");
                assert_eq!(row.pieces[1].1, crate::debugger::text::tock(node.from));
            }
        }
    }
}

#[test]
fn a_rewind_can_be_walked_to_where_the_jump_led() {
    let app = &mut start(FACTORIAL, "1MiB", 100, 30);
    press(app, "c2~E:goto 140\n");
    let goal = app.screen.location.tock;
    let started = press(app, "B");
    assert!(app.screen.location.tock < goal, "{started}");
    let arrived = press(app, "x");
    assert_eq!(app.screen.location.tock, goal, "{arrived}");
}

#[test]
fn one_key_gives_a_pane_the_whole_view() {
    let app = &mut start(CRASH, "1MiB", 80, 24);
    let enlarged = press(app, "c\tZ");
    assert!(
        enlarged.contains("Variables") && !enlarged.contains("Calls"),
        "{enlarged}"
    );
    assert!(press(app, "Z").contains("Calls"));
}

#[test]
fn a_replay_for_drawing_is_said() {
    let app = &mut start(FACTORIAL, "1MiB", 100, 30);
    press(app, ":goto 100\n3~E");
    let screen = press(app, "1~");
    assert!(screen.contains("drawing replayed"), "{screen}");
}

#[test]
fn one_key_goes_to_a_failure_and_the_branch_that_was_not_taken_is_dimmed() {
    let example = (
        "split_bill.ml",
        include_str!("../../examples/split_bill.ml"),
    );
    let app = &mut start(example, "1MiB", 100, 32);
    press(app, "!");
    app.read_while_idle(&Default::default());
    insta::assert_snapshot!(press(app, ""));
    for (keys, left_out) in [("\n", 11), (")", 9), ("(", 11)] {
        press(app, keys);
        app.read_while_idle(&Default::default());
        assert_eq!(app.screen.lines_not_taken, [left_out], "after {keys:?}");
    }
}
