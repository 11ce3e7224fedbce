//! Makes the pictures in `docs/pictures/` from the real screens: `cargo bench --bench pictures`.

#[path = "../tests/cekr/support/terminal.rs"]
#[allow(dead_code)]
mod terminal;

use std::fmt::Write;
use terminal::Terminal;

const WIDTH: u16 = 9;
const HEIGHT: u16 = 19;
const MARGIN: u16 = 12;

/// A name, the arguments, and keys, each with the text that shows that it has been dealt with.
type Scene = (
    &'static str,
    &'static str,
    &'static [(&'static str, &'static str)],
);

const DEBUG: &[(&str, &str)] = &[
    ("c", "finished"),
    ("g62%\rMhere\r", "comes back"),
    ("g40%\r:break 7 if x > 4000\rc", "breakpoint 1"),
    ("ssss", "▶ 8"),
];

/// The README's animation: each key with the text that shows that it has been dealt with, and a caption.
const HUNT: &[(&str, &str, &str)] = &[
    (
        "c",
        "finished",
        "c runs a million parcels. None should cost over 5,000.",
    ),
    (
        "\t\t\t",
        "enter go there",
        "Tab leads to the wrong line of output.",
    ),
    ("w", "worst = 3212900", "w asks why it was printed."),
    (
        "\r",
        "parcel.grams / 5 = 3212600",
        "Enter follows the number 12 million tocks back, to the step that computed it.",
    ),
    (
        "\r",
        "parcel.grams = 16063000",
        "Enter follows that step's input.",
    ),
    (
        "\r",
        "reading * 1000 = 16063000",
        "And again: one reading was multiplied by 1,000.",
    ),
    (
        "Wreading",
        "whatif return reading",
        "W: what if the call had returned the reading?",
    ),
    (
        "\rD",
        "dearest: 4299",
        "D compares the new timeline with the old. That mends it.",
    ),
];
const SECONDS_PER_FRAME: usize = 3;

const SCENES: [Scene; 5] = [
    (
        "run",
        "examples sort --budget 64MiB --theme dark",
        &[
            ("c", "finished"),
            ("g62%\r", "paused"),
            ("4", "<toplevel>█"),
            ("lllllllj", "  sort"),
        ],
    ),
    (
        "debug-light",
        "examples sort --budget 64MiB --theme light",
        DEBUG,
    ),
    (
        "machine",
        "examples miss --theme dark",
        &[
            ("12s", "tock 19"),
            ("2", "control"),
            ("Emmmm", "replaying tock 5"),
        ],
    ),
    (
        "memory",
        "examples sort --budget 8MiB --theme dark",
        &[("c", "finished"), ("g45%\r3v", "live ")],
    ),
    (
        "failure",
        "examples crash --theme high-contrast",
        &[("c\t\r", "Division_by_zero")],
    ),
];

fn colour(colour: vt100::Color) -> String {
    let vt100::Color::Rgb(red, green, blue) = colour else {
        panic!("the themes in the pictures give every colour")
    };
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// Lines and blocks are drawn as shapes, so that they meet whatever the reader's font.
fn shape(symbol: &str, x: u16, y: u16, ink: &str) -> Option<String> {
    let block = |eighths: u16, opacity| {
        let height = HEIGHT * eighths / 8;
        format!(
            r#"<rect x="{x}" y="{}" width="{WIDTH}" height="{height}" fill="{ink}" opacity="{opacity}"/>"#,
            y + HEIGHT - height
        )
    };
    let line = |path: &str| {
        format!(r#"<path transform="translate({x} {y})" d="{path}" stroke="{ink}" fill="none"/>"#)
    };
    Some(match symbol {
        "─" => line("M0 9.5H9"),
        "│" => line("M4.5 0V19"),
        "╭" => line("M9 9.5Q4.5 9.5 4.5 14V19"),
        "╮" => line("M0 9.5Q4.5 9.5 4.5 14V19"),
        "╰" => line("M9 9.5Q4.5 9.5 4.5 5V0"),
        "╯" => line("M0 9.5Q4.5 9.5 4.5 5V0"),
        "▒" => block(8, 0.45),
        "▌" => format!(
            r#"<rect x="{x}" y="{y}" width="{}" height="{HEIGHT}" fill="{ink}"/>"#,
            WIDTH / 2
        ),
        _ => block(
            "▁▂▃▄▅▆▇█"
                .chars()
                .position(|each| symbol.starts_with(each))? as u16
                + 1,
            1.0,
        ),
    })
}

fn draw(screen: &vt100::Screen, (columns, rows): (u16, u16)) -> String {
    let paper = colour(screen.cell(rows - 1, 0).unwrap().bgcolor());
    let (mut behind, mut shapes, mut text) = (String::new(), String::new(), String::new());
    for row in 0..rows {
        let cells: Vec<_> = (0..columns)
            .map(|column| (MARGIN + column * WIDTH, screen.cell(row, column).unwrap()))
            .collect();
        let look = |cell: &vt100::Cell| {
            (
                cell.fgcolor(),
                cell.bgcolor(),
                cell.bold(),
                cell.italic(),
                cell.underline(),
                cell.inverse(),
            )
        };
        for run in cells.chunk_by(|a, b| look(a.1) == look(b.1)) {
            let ((x, cell), y, width) = (run[0], MARGIN + row * HEIGHT, run.len() as u16 * WIDTH);
            let (ink, ground) = (colour(cell.fgcolor()), colour(cell.bgcolor()));
            let (ink, ground) = if cell.inverse() {
                (ground, ink)
            } else {
                (ink, ground)
            };
            behind.extend((ground != paper).then(|| {
                format!(
                    r#"<rect x="{x}" y="{y}" width="{width}" height="{HEIGHT}" fill="{ground}"/>"#
                )
            }));
            behind.extend(cell.underline().then(|| {
                format!(
                    r#"<rect x="{x}" y="{}" width="{width}" height="1" fill="{ink}"/>"#,
                    y + HEIGHT - 2
                )
            }));
            let style = [
                (cell.bold(), r#" font-weight="bold""#),
                (cell.italic(), r#" font-style="italic""#),
            ];
            write!(
                text,
                r#"<text y="{}" fill="{ink}"{}>"#,
                y + 14,
                style
                    .iter()
                    .filter(|it| it.0)
                    .map(|it| it.1)
                    .collect::<String>()
            )
            .unwrap();
            for (x, symbol) in run
                .iter()
                .map(|(x, cell)| (*x, cell.contents()))
                .filter(|(_, symbol)| !symbol.trim().is_empty())
            {
                match shape(symbol, x, y, &ink) {
                    Some(shape) => shapes += &shape,
                    None => write!(
                        text,
                        r#"<tspan x="{x}">{}</tspan>"#,
                        symbol.replace('&', "&amp;").replace('<', "&lt;")
                    )
                    .unwrap(),
                }
            }
            text += "</text>\n";
        }
    }
    format!("{behind}{shapes}\n{text}")
}

fn save(name: &str, terminal: &Terminal, (columns, rows): (u16, u16), contents: &str) {
    let paper = colour(terminal.parser.screen().cell(1, 0).unwrap().bgcolor());
    let (width, height) = (columns * WIDTH + MARGIN * 2, rows * HEIGHT + MARGIN * 2);
    let picture = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="'DejaVu Sans Mono',Menlo,Consolas,monospace" font-size="15">
<rect width="{width}" height="{height}" rx="8" fill="{paper}"/>{contents}</svg>
"#
    );
    let path = format!("{}/docs/pictures/{name}.svg", env!("CARGO_MANIFEST_DIR"));
    std::fs::write(path, picture).unwrap();
}

fn start(arguments: &str, size: (u16, u16)) -> Terminal {
    let arguments: Vec<_> = arguments.split(' ').collect();
    let mut terminal = Terminal::start(
        env!("CARGO_BIN_EXE_cekr"),
        &arguments,
        size,
        &[("COLORTERM", "truecolor")],
    );
    terminal.wait_for("q quit");
    terminal
}

/// Each frame is shown in its turn. A viewer that does not animate shows the last.
fn animate() {
    let size = (104, 26);
    let mut terminal = start("examples tariff --theme dark", size);
    let mut frames = String::new();
    for (index, (keys, text, caption)) in HUNT.iter().enumerate() {
        terminal.send_and_wait(keys, text);
        terminal.settle();
        let visibility = |frame| if frame == index { "visible" } else { "hidden" };
        let turns: Vec<_> = (0..HUNT.len()).map(visibility).collect();
        write!(
            frames,
            r##"<g visibility="{}"><animate attributeName="visibility" calcMode="discrete" values="{}" dur="{}s" repeatCount="indefinite"/>
{}<text x="{}" y="{}" fill="#ecc478" font-weight="bold">{caption}</text></g>
"##,
            visibility(HUNT.len() - 1),
            turns.join(";"),
            HUNT.len() * SECONDS_PER_FRAME,
            draw(terminal.parser.screen(), size),
            MARGIN + WIDTH,
            MARGIN + (size.1 + 2) * HEIGHT - 6,
        )
        .unwrap();
    }
    save("hunt", &terminal, (size.0, size.1 + 2), &frames);
}

fn main() {
    animate();
    for (name, arguments, keys) in SCENES {
        let size = (112, 28);
        let mut terminal = start(arguments, size);
        for (keys, text) in keys {
            terminal.send_and_wait(keys, text);
            terminal.settle();
        }
        save(name, &terminal, size, &draw(terminal.parser.screen(), size));
    }
}
