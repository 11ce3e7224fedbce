//! The terminal UI: four views of the same replies that the REPL prints.

mod actions;
mod app;
mod causes;
mod chart;
mod comparing;
mod draw;
mod edits;
mod events;
mod fill;
mod finder;
mod help;
mod hunting;
mod keys;
mod lanes;
mod nodes;
mod panes;
mod prompt;
mod replies;
mod run_view;
mod screen;
mod surface;
#[cfg(test)]
mod tests;
mod theme;
mod tock_tree;
mod watcher;

use crate::config::Config;
use crate::debugger::Debugger;
use crate::debugger::Switch;
use crate::source::Diagnostic;
use crate::terminal;
use app::App;
use panes::Row;
use screen::Look;
use std::rc::Rc;
use surface::Surface;
use theme::{Depth, Role, Theme};

/// The theme and the keys, with what was wrong in the files that they came from.
pub struct Preferences {
    look: Rc<Look>,
    pub complaints: Vec<String>,
}

impl Preferences {
    /// `theme` and `ascii` are flags, which beat the config.
    pub fn new(config: &Config, theme: Option<&str>, ascii: bool) -> Preferences {
        let has_full_colour =
            std::env::var("COLORTERM").is_ok_and(|kind| kind == "truecolor" || kind == "24bit");
        let depth = if !terminal::wants_colour() {
            Depth::None
        } else if has_full_colour {
            Depth::Full
        } else {
            Depth::Indexed
        };
        let (entry, mut complaints) = (
            config.theme.as_ref().filter(|_| theme.is_none()),
            config.complaints.clone(),
        );
        let name = entry.map_or(Ok(theme.unwrap_or("default")), |entry| {
            crate::config::table::text(&entry.value)
        });
        let (theme, wrong) =
            Theme::load(name.as_deref().unwrap_or("default"), depth, &mut complaints);
        complaints.extend(name.err().or(wrong).map(|wrong| {
            entry.map_or(format!("--theme: {wrong}"), |entry| entry.complaint(&wrong))
        }));
        let keys = keys::Keys::new(&config.keys, &mut complaints);
        Preferences {
            look: Rc::new(Look {
                theme,
                keys,
                ascii: ascii || config.ascii,
            }),
            complaints,
        }
    }
}

/// What the first screen has to tell.
pub enum Greeting {
    LoadError(Diagnostic),
    /// What a search has found, a line at a time.
    Findings(Vec<String>),
    /// The answer to a command that has been carried out.
    Reply(Box<crate::debugger::Reply>),
}

/// Takes the screen until the user leaves, and tells where to.
pub fn show(
    debugger: Debugger,
    preferences: &mut Preferences,
    greeting: Option<Greeting>,
) -> Result<(Debugger, Switch), Diagnostic> {
    let mut surface = Surface::detached(preferences.look.clone(), Default::default());
    surface
        .attach()
        .map_err(|error| Diagnostic::new(format!("cannot use the terminal: {error}")))?;
    let mut app = App::new(debugger, surface);
    app.history_file = terminal::history_file();
    app.history = app
        .history_file
        .as_deref()
        .map(terminal::read_history)
        .unwrap_or_default();
    let width = usize::from(app.surface.size().width)
        .saturating_sub(2)
        .max(20);
    let complaints = preferences
        .complaints
        .drain(..)
        .map(|complaint| complaint.chars().collect::<Vec<_>>());
    let rows = complaints.flat_map(|text| {
        text.chunks(width)
            .map(|part| Row::new(Role::Error, String::from_iter(part)))
            .collect::<Vec<_>>()
    });
    app.show_results("Mistakes in the settings; Esc closes this", rows.collect());
    let warnings = app.debugger.take_warnings();
    app.show_warnings(&warnings);
    match greeting {
        Some(Greeting::LoadError(error)) => app.screen.load_error = Some(error),
        Some(Greeting::Findings(lines)) => {
            let row = |line: &String| {
                Row::new(
                    if line.starts_with(' ') {
                        Role::Text
                    } else {
                        Role::Accent
                    },
                    format!(" {line}"),
                )
            };
            app.show_results("Found; Esc closes this", lines.iter().map(row).collect());
        }
        Some(Greeting::Reply(reply)) => replies::show(&mut app, &reply, false),
        None => {}
    }
    let switch = app.run();
    Ok((app.debugger, switch))
}
