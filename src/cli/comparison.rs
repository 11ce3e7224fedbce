//! What `cekr compare` has found, as a table, a chart and a verdict in 80 columns, or as CSV.

use crate::engine::{Bytes, Policy, Thinning};
use crate::source::grouped;
use serde::Serialize;
use std::fmt::Write;

const BAR_COLUMNS: f64 = 22.0;
/// Amounts of work that differ by less than this factor are called the same.
const NOTICEABLE: f64 = 1.02;

#[derive(Serialize)]
pub struct Trial {
    pub budget_bytes: Bytes,
    pub thin: Thinning,
    pub policy: Policy,
    /// All work over useful work, for the run.
    pub work: f64,
    /// What a jump replays, as a share of the run. Nothing if the run or the jumps were given up.
    pub jump: Option<f64>,
    pub steps_replayed: u64,
    pub max_replay_depth: usize,
    pub evictions: u64,
    pub peak_bytes: Bytes,
    /// The run was given up, and its work counts as the cap.
    pub capped: bool,
    /// The run was given up before the cap, since the budget could not hold its replay stack or one of its values.
    pub no_room: bool,
    /// Every answer that it gave was that of a run with memory to spare.
    pub same_result: bool,
}

pub fn csv(trials: &[Trial]) -> String {
    let rows: Vec<serde_json::Map<_, _>> = trials
        .iter()
        .filter_map(|trial| serde_json::to_value(trial).ok()?.as_object().cloned())
        .collect();
    let cell = |value: &serde_json::Value| {
        if value.is_null() {
            String::new()
        } else {
            value.to_string().replace('"', "")
        }
    };
    let head = rows
        .first()
        .map(|row| row.keys().cloned().collect::<Vec<_>>());
    head.into_iter()
        .chain(rows.iter().map(|row| row.values().map(cell).collect()))
        .map(|cells| cells.join(",") + "\n")
        .collect()
}

fn work(trial: &Trial) -> String {
    match (trial.no_room, trial.capped) {
        (true, _) => "no room".into(),
        (_, true) => "gave up".into(),
        _ => format!("{:.2}×", trial.work),
    }
}

fn table(trials: &[Trial]) -> String {
    let line = |[
        budget,
        thin,
        policy,
        work,
        jump,
        replayed,
        depth,
        evictions,
        peak,
    ]: [String; 9]| {
        format!(
            "{budget:>8} {thin:<5} {policy:<6} {work:>7} {jump:>7} {replayed:>13} {depth:>6} {evictions:>9} {peak:>10}\n"
        )
    };
    let row = |trial: &Trial| {
        let thin = match trial.thin.to_string().as_str() {
            "reachable" => "reach".to_owned(),
            name => name.trim_start_matches("live-").to_owned(),
        };
        let excess = if trial.peak_bytes > trial.budget_bytes {
            "!"
        } else {
            ""
        };
        [
            trial.budget_bytes.to_string(),
            thin,
            trial.policy.to_string(),
            work(trial),
            trial
                .jump
                .map_or("gave up".into(), |share| format!("{:.2}%", share * 100.0)),
            grouped(trial.steps_replayed),
            trial.max_replay_depth.to_string(),
            grouped(trial.evictions),
            format!("{excess}{}", trial.peak_bytes),
        ]
    };
    let head = [
        "budget",
        "thin",
        "policy",
        "work",
        "jump",
        "replayed",
        "depth",
        "evictions",
        "peak",
    ];
    std::iter::once(head.map(String::from))
        .chain(trials.iter().map(row))
        .map(line)
        .collect()
}

fn legend(trials: &[Trial], cap: u64) -> String {
    let any = |test: fn(&Trial) -> bool| trials.iter().any(test);
    let mut text = "work     all the transitions of a run, replays included, over the useful ones\n\
                    jump     what a jump replays, as a share of the run. Nodes grow with the\n         \
                    budget, so in a short run a larger budget can replay more\n\
                    depth    the most replays that were under way, one inside another\n"
        .to_owned();
    if any(|trial| trial.jump.is_none()) {
        let _ = writeln!(
            text,
            "gave up  the work passed {cap} times the run (`--cap`), or there was no room"
        );
    }
    if any(|trial| trial.no_room) {
        text += "no room  the budget could not hold the replay stack, or one large value\n";
    }
    if any(|trial| trial.peak_bytes > trial.budget_bytes) {
        text += "!        the peak passed the budget, with memory that cannot be evicted\n";
    }
    text
}

/// Each policy's work against the budget, with thinning on beside thinning off.
fn chart(trials: &[Trial]) -> String {
    let most = trials.iter().map(|trial| trial.work).fold(2.0, f64::max);
    let bar = |trial: &Trial| {
        let length = 1.0 + trial.work.max(1.0).ln() / most.ln() * (BAR_COLUMNS - 1.0);
        let symbol = if trial.capped { "░" } else { "█" };
        format!("{} {}", symbol.repeat(length.round() as usize), work(trial))
    };
    let mut text = format!("Work against budget, on a logarithmic scale from 1× to {most:.1}×\n");
    let _ = writeln!(
        text,
        "{:16}{:<32}thin off",
        "",
        format!("thin {}", trials[0].thin)
    );
    for &policy in Policy::ALL {
        let own: Vec<&Trial> = trials
            .iter()
            .filter(|trial| trial.policy == policy)
            .collect();
        for (index, pair) in own.chunks(2).enumerate() {
            let name = if index == 0 {
                policy.to_string()
            } else {
                String::new()
            };
            let whole = pair.get(1).map_or(String::new(), |whole| bar(whole));
            let line = format!(
                "{name:<6} {:>8} {:<31} {whole}",
                pair[0].budget_bytes.to_string(),
                bar(pair[0])
            );
            text += line.trim_end();
            text.push('\n');
        }
    }
    text
}

fn geometric_mean<'t>(trials: impl Iterator<Item = &'t Trial>) -> f64 {
    let logarithms: Vec<f64> = trials.map(|trial| trial.work.ln()).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len().max(1) as f64).exp()
}

/// Explains the one surprise that the table can have: more work with thinning than without.
fn on_thinning(trials: &[Trial]) -> Option<String> {
    let count = Policy::ALL.len();
    let mut pairs = trials
        .chunks_exact(2 * count)
        .flat_map(|both| both[..count].iter().zip(&both[count..]));
    let (thinned, _) = pairs.find(|(thinned, whole)| thinned.work > whole.work * NOTICEABLE)?;
    Some(format!(
        "In {}, {} did more work with thinning than without. Thinning drops\n\
         what the present will not read, and a replay of the past may need just that.\n",
        thinned.budget_bytes, thinned.policy
    ))
}

/// Judges the policies by the settings under which any of them had to replay.
fn verdict(trials: &[Trial]) -> String {
    let settings = trials.chunks_exact(Policy::ALL.len());
    let tight: Vec<&Trial> = settings
        .filter(|each| each.iter().any(|trial| trial.work > NOTICEABLE))
        .flatten()
        .collect();
    let mean = |&policy: &Policy| {
        (
            geometric_mean(tight.iter().copied().filter(|trial| trial.policy == policy)),
            policy,
        )
    };
    let mut means: Vec<(f64, Policy)> = Policy::ALL.iter().map(mean).collect();
    means.sort_by(|a, b| a.0.total_cmp(&b.0));
    let ((least, best), (second, next)) = (means[0], means[1]);
    if trials.len() < Policy::ALL.len() {
        "Too few runs have finished for a verdict.".to_owned()
    } else if !tight.is_empty() && tight.iter().all(|trial| trial.capped) {
        "Where memory ran short, every policy gave up. Try larger budgets, or a higher\n`--cap`."
            .to_owned()
    } else if tight.is_empty() {
        "No budget made the run replay much, so there is nothing to choose between\nthe policies."
            .to_owned()
    } else if second < least * NOTICEABLE {
        format!(
            "Where memory ran short, {best} and {next} tied for the least work, at {least:.2}× as\na geometric mean."
        )
    } else {
        format!(
            "Where memory ran short, {best} did the least work: {least:.2}× as a geometric mean,\nagainst {second:.2}× for {next}, which came next."
        )
    }
}

/// `trials` has, for each budget, every policy with thinning and then every policy without. It may stop short.
pub fn report(trials: &[Trial], cap: u64) -> String {
    if trials.is_empty() {
        return String::new();
    }
    let sameness = match trials.iter().filter(|trial| !trial.same_result).count() {
        0 => "Every run gave the same answers, as far as it got.".to_owned(),
        count => {
            format!("{count} runs gave other answers than the first, which is a fault in cekr.")
        }
    };
    let remark = on_thinning(trials).unwrap_or_default();
    format!(
        "{}\n{}\n{}\n{sameness}\n{remark}{}\n",
        table(trials),
        legend(trials, cap),
        chart(trials),
        verdict(trials)
    )
}
