//! Breakpoints, catchpoints and watchpoints: setting them, and running to them in either direction.

use super::command::Location;
use super::reply::{Body, BreakpointRow};
use super::session::{Error, Outcome, Work, wrong, wrong_with};
use super::watch::{Samples, Watched};
use crate::engine::Stop;
use crate::language::{Events, Language, Point, Purpose, Target, Watch};
use crate::source::{Diagnostic, File, FileId, Origin, file_name, nearest};

use std::path::Path;

#[derive(Clone)]
pub enum Trigger {
    At {
        location: Location,
        condition: Option<String>,
    },
    Catch(Option<String>),
    Watch(Watched),
}

#[derive(Clone)]
pub struct Breakpoint {
    pub number: u32,
    pub trigger: Trigger,
}

/// The breakpoints as one move uses them.
struct Armed {
    /// Each with the points at which it stops, in order.
    breakpoints: Vec<(Breakpoint, Vec<Point>)>,
    watch: Watch,
    samples: Samples,
}

/// Why a move stops here: a breakpoint's number, and what to say or what went wrong.
type Hit = (u32, Result<String, Diagnostic>);

/// The stops that the timeline shows.
const MOST_HITS: usize = 256;

impl<L: Language> Work<'_, L> {
    /// The file that a location means.
    pub fn file_named(&self, name: Option<&str>) -> Outcome<FileId> {
        let sources = self.engine.machine().sources();
        let mut files = sources
            .files()
            .filter(|(_, file)| file.origin != Origin::Library && !file.bytes.is_empty());
        let Some(name) = name else {
            let here = self.notes.standing.span.map(|span| span.file);
            let in_program = here.filter(|&id| sources.file(id).origin == Origin::Program);
            let main = files
                .find(|(_, file)| file.origin == Origin::Program)
                .map(|(id, _)| id);
            return in_program.or(main).or(here).map_or_else(
                || wrong_with("no program is loaded", "`load FILE` opens one"),
                Ok,
            );
        };
        let named: Vec<_> = files
            .filter(|(_, file)| {
                Path::new(&file.name).ends_with(name.trim_start_matches("./"))
                    || is_same_file(&file.name, name)
            })
            .collect();
        // The very name beats one that only ends so, and the user's own file beats a library's.
        let rank = |file: &File| (file.name == name, file.origin.is_users());
        let best = named.iter().map(|(_, file)| rank(file)).max();
        let chosen: Vec<_> = named
            .into_iter()
            .filter(|(_, file)| Some(rank(file)) == best)
            .collect();
        match chosen.last() {
            None => wrong(format!("the program has no file `{name}`")),
            Some(&(id, last)) if chosen.iter().all(|(_, file)| file.name == last.name) => Ok(id),
            Some(_) => {
                let names: Vec<&str> = chosen.iter().map(|(_, file)| &*file.name).collect();
                wrong_with(
                    format!("the program has several files named `{name}`"),
                    format!("say which: {}", names.join(", ")),
                )
            }
        }
    }

    /// A location as the user is told it, with as much of a file's path as tells it from others.
    fn spell(&self, location: &Location) -> String {
        match location {
            Location::Line {
                file: Some(file),
                line,
            } => format!(
                "{}:{line}",
                self.engine.machine().sources().short_name(file)
            ),
            other => other.to_string(),
        }
    }

    /// At one of a location's points, whether this is the place that it means.
    pub fn is_meant(&mut self, location: &Location) -> Outcome<bool> {
        let Location::Function(name) = location else {
            return Ok(true);
        };
        let state = self.engine.now().state.clone();
        Ok(self
            .engine
            .inspect(&mut self.observer.pace(), |machine, cells| {
                machine.is_call_of(name, &state, cells)
            })?)
    }

    /// The points that a location stands for, and the location as it is then known. A line with no code means the
    /// next one that has some.
    pub fn resolve(&self, location: &Location) -> Outcome<(Location, Vec<Point>)> {
        let machine = self.engine.machine();
        let (file, first) = match location {
            Location::Line { file, line } => (self.file_named(file.as_deref())?, *line),
            Location::Function(name) => {
                let mut points = machine.points(&Target::Function(name));
                points.sort();
                if points.is_empty() {
                    let names = machine.function_names();
                    let near = nearest(name, names.iter().map(String::as_str));
                    let help = near
                        .map_or("only the program's own functions count, and those of libraries that `enter` has named".into(), |near| {
                            format!("did you mean `{near}`?")
                        });
                    return wrong_with(format!("there is no function `{name}`"), help);
                }
                return Ok((location.clone(), points));
            }
        };
        let source = machine.sources().file(file);
        let advice = if source.origin == Origin::Installed {
            "; a library has none until `enter` names it"
        } else {
            ""
        };
        let (name, last) = (file_name(&source.name), source.line_count());
        if !(1..=last).contains(&first) {
            return wrong(format!(
                "there is no line {first}: {name} has lines 1 to {last}"
            ));
        }
        let mut lines = (first..=last)
            .take(500)
            .map(|line| (line, machine.points(&Target::Line(file, line))));
        let Some((line, mut points)) = lines.find(|(_, points)| !points.is_empty()) else {
            return wrong(format!(
                "there is no code to stop at on line {first} of {name}, or after it{advice}"
            ));
        };
        points.sort();
        Ok((
            Location::Line {
                file: Some(source.name.clone()),
                line,
            },
            points,
        ))
    }

    /// Checks that an expression makes sense at each of some points.
    pub fn check_at(&mut self, text: Option<&str>, points: &[Point]) -> Outcome {
        for (text, &point) in text.into_iter().cycle().zip(points) {
            self.compile(text, Purpose::Value, Some(point))?;
        }
        Ok(())
    }

    pub fn add_trigger(&mut self, trigger: Trigger) -> Body {
        self.notes.last_breakpoint += 1;
        let breakpoint = Breakpoint {
            number: self.notes.last_breakpoint,
            trigger,
        };
        let breakpoints = vec![self.describe_breakpoint(&breakpoint)];
        self.notes.breakpoints.push(breakpoint);
        Body::Breakpoints { breakpoints }
    }

    pub fn add_break(&mut self, location: Location, condition: Option<String>) -> Outcome<Body> {
        let (location, points) = self.resolve(&location)?;
        self.check_at(condition.as_deref(), &points)?;
        Ok(self.add_trigger(Trigger::At {
            location,
            condition,
        }))
    }

    pub fn add_catch(&mut self, exception: Option<String>) -> Outcome<Body> {
        let known = self.engine.machine().exception_names();
        if known.is_empty() {
            return wrong_with(
                "this language has no exceptions",
                "`run` stops at a failure anyway",
            );
        }
        if let Some(name) = exception
            .as_deref()
            .filter(|name| !known.iter().any(|each| is_named(each, name)))
        {
            let near = nearest(name, known.iter().map(String::as_str));
            let help = near.map_or("`catch` alone stops at every exception".into(), |near| {
                format!("did you mean `{near}`?")
            });
            return wrong_with(format!("there is no exception `{name}`"), help);
        }
        Ok(self.add_trigger(Trigger::Catch(exception)))
    }

    pub fn delete(&mut self, number: Option<u32>) -> Outcome<Body> {
        let before = self.notes.breakpoints.len();
        self.notes
            .breakpoints
            .retain(|breakpoint| number.is_some_and(|number| breakpoint.number != number));
        match number {
            Some(number) if self.notes.breakpoints.len() == before => wrong_with(
                format!("there is no breakpoint {number}"),
                "`info breakpoints` lists them",
            ),
            _ => Ok(Body::Nothing),
        }
    }

    fn points_of(&self, trigger: &Trigger) -> Vec<Point> {
        match trigger {
            Trigger::At { location, .. } => self
                .resolve(location)
                .map(|(_, points)| points)
                .unwrap_or_default(),
            Trigger::Watch(watched) => watched.points.clone(),
            Trigger::Catch(_) => Vec::new(),
        }
    }

    pub fn describe_breakpoint(
        &self,
        Breakpoint { number, trigger }: &Breakpoint,
    ) -> BreakpointRow {
        let (kind, on, condition, points) = match trigger {
            Trigger::At {
                location,
                condition,
            } => (
                "break",
                self.spell(location),
                condition.clone(),
                self.points_of(trigger),
            ),
            Trigger::Catch(name) => (
                "catch",
                name.clone().unwrap_or("any exception".into()),
                None,
                Vec::new(),
            ),
            Trigger::Watch(watched) => ("watch", watched.text.clone(), None, Vec::new()),
        };
        let spans = points
            .into_iter()
            .filter_map(|point| self.engine.machine().span_of(point))
            .collect();
        BreakpointRow {
            number: *number,
            kind,
            on,
            condition,
            spans,
        }
    }

    pub fn list_breakpoints(&self) -> Body {
        Body::Breakpoints {
            breakpoints: self
                .notes
                .breakpoints
                .iter()
                .map(|each| self.describe_breakpoint(each))
                .collect(),
        }
    }

    fn arm(&self) -> Armed {
        let breakpoints: Vec<_> = self
            .notes
            .breakpoints
            .iter()
            .map(|each| (each.clone(), self.points_of(&each.trigger)))
            .collect();
        let events = breakpoints
            .iter()
            .fold(Events::NONE, |events, (breakpoint, _)| {
                match &breakpoint.trigger {
                    Trigger::Catch(_) => events | Events::RAISE,
                    Trigger::Watch(watched) if watched.points.is_empty() => {
                        events | Events::WRITTEN
                    }
                    _ => events | Events::BREAK,
                }
            });
        Armed {
            breakpoints,
            watch: Watch::anywhere(events),
            samples: Samples::new(),
        }
    }

    /// Gets ready to look for stops from this moment on.
    fn prime(&mut self, armed: &mut Armed, inclusive: bool) -> Outcome {
        for (breakpoint, _) in &armed.breakpoints {
            if let Trigger::Watch(watched) = &breakpoint.trigger {
                armed
                    .samples
                    .insert(breakpoint.number, self.earlier_sample(watched, inclusive)?);
            }
        }
        let points: Vec<Point> = armed
            .breakpoints
            .iter()
            .flat_map(|(_, points)| points)
            .copied()
            .collect();
        self.engine.machine_mut().set_breaks(&points);
        Ok(())
    }

    /// The first breakpoint that stops at this state. Every watchpoint takes its sample, whichever that is.
    fn hit(&mut self, armed: &mut Armed) -> Outcome<Option<Hit>> {
        let (point, mut hit) = (self.position().point, None);
        for (Breakpoint { number, trigger }, points) in &armed.breakpoints {
            let is_here = self.is_at(Events::BREAK) && points.binary_search(&point).is_ok();
            let said = match trigger {
                Trigger::At {
                    location,
                    condition,
                } if is_here && self.is_meant(location)? => {
                    self.passes(condition.as_deref()).map(|passes| {
                        passes.then(|| format!("breakpoint {number}, {}", self.spell(location)))
                    })
                }
                Trigger::Catch(name) if self.is_at(Events::RAISE) => {
                    self.caught(*number, name.as_deref())
                }
                Trigger::Watch(watched)
                    if is_here || (points.is_empty() && self.is_at(Events::WRITTEN)) =>
                {
                    self.change(*number, watched, &mut armed.samples)
                }
                _ => continue,
            };
            let said = match said {
                Err(Error::Wrong(diagnostic)) => Some(Err(diagnostic)),
                said => said?.map(Ok),
            };
            hit = hit.or(said.map(|said| (*number, said)));
        }
        Ok(hit)
    }

    fn caught(&mut self, number: u32, wanted: Option<&str>) -> Outcome<Option<String>> {
        let Some(word) = self.engine.machine().raised(&self.engine.now().state) else {
            return Ok(None);
        };
        let name = self
            .engine
            .inspect(&mut self.observer.pace(), |machine, cells| {
                machine.exception_name(word, cells)
            })?;
        if wanted.is_some_and(|wanted| !name.is_some_and(|name| is_named(&name, wanted))) {
            return Ok(None);
        }
        Ok(Some(format!(
            "catchpoint {number}: raised {}",
            self.show(word)?
        )))
    }

    fn report(&mut self, hit: Option<Hit>) -> Body {
        let Some((breakpoint, said)) = hit else {
            return Body::Nothing;
        };
        match said {
            Ok(note) => self.note(note),
            // The move stands, so that the user can look at what the condition tripped over.
            Err(diagnostic) => self.reply.error = Some(diagnostic),
        }
        let (tock, hits) = (self.now().tock, &mut self.notes.hits);
        hits.drain(..hits.len().saturating_sub(MOST_HITS));
        hits.push(tock);
        self.notes.shown_write = Some(tock);
        Body::Stopped { breakpoint }
    }

    pub fn run(&mut self) -> Outcome<Body> {
        let mut armed = self.arm();
        self.prime(&mut armed, true)?;
        // A stop at tock 0 would be passed by, so the first run from there stays for it.
        let fresh = self.engine.end_tock().0 == 0
            && self.notes.hits.is_empty()
            && self.notes.phrases.is_empty();
        let mut hit = if fresh { self.hit(&mut armed)? } else { None };
        while hit.is_none() && self.forward(Some(armed.watch), u64::MAX)? == Stop::Watch {
            hit = self.hit(&mut armed)?;
        }
        Ok(self.report(hit))
    }

    pub fn reverse(&mut self) -> Outcome<Body> {
        let mut armed = self.arm();
        if armed.breakpoints.is_empty() {
            return self.go_to(0).map(|()| Body::Nothing);
        }
        let hit = self.search_back(|work, end| {
            work.prime(&mut armed, false)?;
            let mut last = None;
            work.scan(armed.watch, end, |work| {
                last = work
                    .hit(&mut armed)?
                    .map(|hit| (work.now().transitions, hit))
                    .or(last.take());
                // A condition that goes wrong may take long each time, so the search ends at the first that it meets.
                Ok(matches!(last, Some((_, (_, Err(_))))))
            })?;
            Ok(last)
        })?;
        Ok(self.report(hit))
    }
}

/// Whether two names of an exception agree, when either may leave its modules out.
fn is_named(full: &str, name: &str) -> bool {
    let ends = |long: &str, short: &str| {
        long.strip_suffix(short)
            .is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    };
    // One that a functor defines is called after the functor, and the user may give the name of its result.
    let last = |path: &str| path.rsplit('.').next().map(String::from);
    ends(full, name) || ends(name, full) || (full.contains(')') && last(full) == last(name))
}

/// Whether two paths lead to one file.
fn is_same_file(first: &str, second: &str) -> bool {
    second.contains('/')
        && std::fs::canonicalize(first)
            .is_ok_and(|first| std::fs::canonicalize(second).is_ok_and(|second| first == second))
}
