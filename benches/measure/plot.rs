//! The plot of work against budget, as SVG, on logarithmic axes.

use std::fmt::Write;

const COLOURS: [&str; 4] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7"];
const MOST_WORK: f64 = 20.0;

/// Each panel has a title and, for each name, the work at each budget.
pub fn work_against_budget(
    budgets: &[String],
    names: &[&str],
    panels: &[(&str, Vec<Vec<f64>>)],
) -> String {
    let mut svg = String::from(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="860" height="320" font-family="sans-serif" font-size="13">"#,
    );
    svg += r#"<rect width="860" height="320" fill="white"/>"#;
    let text = |svg: &mut String, x: f64, y: f64, colour: &str, text: &str| {
        writeln!(
            svg,
            r#"<text x="{x:.0}" y="{y:.0}" fill="{colour}" text-anchor="middle">{text}</text>"#
        )
        .unwrap();
    };
    for (left, (title, lines)) in [60.0, 490.0].into_iter().zip(panels) {
        let x = |index: usize| left + 330.0 * index as f64 / (budgets.len() - 1) as f64;
        let y = |work: f64| 260.0 - 210.0 * work.ln() / MOST_WORK.ln();
        text(&mut svg, left + 165.0, 28.0, "black", title);
        for work in [1.0, 2.0, 5.0, 10.0, MOST_WORK] {
            writeln!(
                svg,
                r#"<path d="M{left} {:.1}h330" stroke="lightgrey"/>"#,
                y(work)
            )
            .unwrap();
            text(
                &mut svg,
                left - 22.0,
                y(work) + 4.0,
                "dimgrey",
                &format!("{work}×"),
            );
        }
        budgets
            .iter()
            .enumerate()
            .for_each(|(index, budget)| text(&mut svg, x(index), 280.0, "dimgrey", budget));
        for (number, line) in lines.iter().enumerate() {
            let points: Vec<_> = line
                .iter()
                .enumerate()
                .map(|(index, &work)| format!("{:.1},{:.1}", x(index), y(work)))
                .collect();
            writeln!(
                svg,
                r#"<polyline points="{}" fill="none" stroke="{}" stroke-width="2"/>"#,
                points.join(" "),
                COLOURS[number]
            )
            .unwrap();
            text(
                &mut svg,
                left + 50.0 + 75.0 * number as f64,
                305.0,
                COLOURS[number],
                &format!("— {}", names[number]),
            );
        }
    }
    svg + "</svg>\n"
}
