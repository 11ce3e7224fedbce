//! Workloads, and the processes that run them.

use serde_json::Value;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

pub const CEKR: &str = env!("CARGO_BIN_EXE_cekr");
pub const JUMPS: [u64; 10] = [50, 13, 91, 37, 74, 5, 62, 26, 98, 44];
/// After each jump.
pub const STEPS_BACK: usize = 5;
pub const TWELVE: [&str; 12] = [
    "adjoint", "closures", "deep", "fib", "loop", "memo", "pipeline", "queens", "sieve", "sort",
    "tree", "triangle",
];

/// Everyday programs whose data keeps changing.
pub const CHANGING: [&str; 6] = ["bodies", "churn", "forest", "lcs", "matrix", "maze"];

/// Programs that can reach much more than they read again.
pub const DRAG: [&str; 5] = [
    "drag/fields",
    "drag/spine",
    "drag/stream",
    "drag/records",
    "drag/suspended",
];

/// Those that the command line names, or else all.
pub fn chosen<'a>(names: &[&'a str]) -> Vec<&'a str> {
    let named: Vec<_> = names
        .iter()
        .copied()
        .filter(|name| std::env::args().any(|argument| argument == *name))
        .collect();
    if named.is_empty() {
        names.to_vec()
    } else {
        named
    }
}

/// The chosen workloads, in the groups that each have means of their own.
pub fn groups() -> Vec<(&'static str, Vec<&'static str>)> {
    let all = chosen(&[&TWELVE[..], &CHANGING].concat());
    let (changing, others) = all.into_iter().partition(|name| CHANGING.contains(name));
    let mut groups: Vec<(_, Vec<_>)> = vec![("the twelve", others), ("the six", changing)];
    groups.retain(|(_, names)| !names.is_empty());
    groups
}

pub fn workload(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("workloads/{name}.ml"))
}

pub fn scratch(name: &str, text: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, text).unwrap();
    path
}

/// A copy of a workload with another `n`.
pub fn scaled(name: &str, n: &str) -> PathBuf {
    let text = std::fs::read_to_string(workload(name)).unwrap();
    let line = text
        .lines()
        .find(|line| line.starts_with("let n = "))
        .unwrap();
    scratch(
        &format!("scaled_{name}.ml"),
        &text.replacen(line, &format!("{line}\nlet n = {n}"), 1),
    )
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let started = Instant::now();
    let result = work();
    (started.elapsed().as_secs_f64(), result)
}

/// The time that a command takes. `deep` needs the larger stack.
pub fn seconds_of(command: &mut Command) -> f64 {
    let (seconds, status) = timed(|| {
        command
            .env("OCAMLRUNPARAM", "l=1000M")
            .stdout(Stdio::null())
            .status()
    });
    assert!(
        status.is_ok_and(|status| status.success()),
        "{command:?} failed; the benchmark needs Debian's ocaml-nox"
    );
    seconds
}

/// A field of a file in `/proc`, in MiB.
pub fn mebibytes(path: &str, field: &str) -> f64 {
    let text = std::fs::read_to_string(path).unwrap_or_default();
    let line = text.lines().find_map(|line| line.strip_prefix(field));
    line.and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok())
        .unwrap_or(0.0)
        / 1024.0
}

/// `cekr repl --json`.
pub struct Cekr {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl Cekr {
    pub fn open(file: &Path, flags: &str) -> Cekr {
        Cekr::open_in(Path::new("."), file, flags)
    }

    pub fn open_in(folder: &Path, file: &Path, flags: &str) -> Cekr {
        let mut command = Command::new(CEKR);
        command
            .current_dir(folder)
            .args(["repl", "--json"])
            .arg(file)
            .args(flags.split_whitespace())
            .stderr(Stdio::null());
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        Cekr {
            replies: BufReader::new(child.stdout.take().unwrap()),
            child,
        }
    }

    pub fn ask(&mut self, command: &str) -> Value {
        let mut line = String::new();
        self.child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(format!("{command}\n").as_bytes())
            .unwrap();
        self.replies.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap()
    }

    pub fn time(&mut self, command: &str) -> f64 {
        let (seconds, reply) = timed(|| self.ask(command));
        assert_eq!(reply["ok"], true, "{command}: {reply}");
        seconds
    }

    /// Interrupts the command if `patience` runs out, and again until it is noticed.
    pub fn ask_for(&mut self, command: &str, patience: Duration) -> Value {
        let (done, waiting) = std::sync::mpsc::channel::<()>();
        let pid = rustix::process::Pid::from_child(&self.child);
        let alarm = std::thread::spawn(move || {
            while waiting.recv_timeout(patience.max(Duration::from_micros(200)))
                == Err(std::sync::mpsc::RecvTimeoutError::Timeout)
            {
                rustix::process::kill_process(pid, rustix::process::Signal::INT).unwrap();
            }
        });
        let reply = self.ask(command);
        drop(done);
        alarm.join().unwrap();
        reply
    }

    /// Stands for a full disk: no file of cekr's can grow past this size.
    #[allow(dead_code)]
    pub fn limit_files(&self, bytes: Option<u64>) {
        let limit = rustix::process::Rlimit {
            current: bytes,
            maximum: None,
        };
        let pid = rustix::process::Pid::from_child(&self.child);
        rustix::process::prlimit(Some(pid), rustix::process::Resource::Fsize, limit).unwrap();
    }

    pub fn counter(&mut self, name: &str) -> f64 {
        self.ask("stats")["stats"][name].as_f64().unwrap()
    }

    /// All work over useful work.
    pub fn work(&mut self) -> f64 {
        1.0 + self.counter("steps_replayed") / self.counter("steps_run")
    }

    pub fn peak(&self) -> f64 {
        mebibytes(&format!("/proc/{}/status", self.child.id()), "VmHWM:")
    }

    /// Before the first move, this is the compiled program.
    #[allow(dead_code)]
    pub fn heap(&self) -> f64 {
        mebibytes(&format!("/proc/{}/status", self.child.id()), "RssAnon:")
    }
}

impl Drop for Cekr {
    fn drop(&mut self) {
        drop(self.child.stdin.take());
        self.child.wait().unwrap();
    }
}

/// What the standard tour of a run costs.
#[derive(Default)]
pub struct Tour {
    pub record: f64,
    pub jumps: Vec<f64>,
    pub steps_back: Vec<f64>,
    /// The longest jump or step back. cekr's includes its `locals`.
    pub worst_move: f64,
    /// What a jump replays on average, as a share of the run.
    pub share: f64,
    pub peak: f64,
}

/// One time can vary by half, so a comparison takes turns this often, and keeps each side's median.
pub const TRIES: usize = 3;

/// The tour whose recording took the median time, with the worst move and the peak of them all.
pub fn median_tour(mut tours: Vec<Tour>) -> Tour {
    let worst_move = tours.iter().map(|tour| tour.worst_move).fold(0.0, f64::max);
    let peak = tours.iter().map(|tour| tour.peak).fold(0.0, f64::max);
    tours.sort_by(|one, other| one.record.total_cmp(&other.record));
    Tour {
        worst_move,
        peak,
        ..tours.swap_remove(tours.len() / 2)
    }
}

pub fn tour(name: &str, flags: &str) -> Tour {
    let (record, mut cekr) = timed(|| {
        let mut cekr = Cekr::open(&workload(name), &format!("--budget 64MiB {flags}"));
        cekr.time("run");
        cekr
    });
    assert_eq!(
        cekr.ask("output")["output"],
        std::fs::read_to_string(workload(name).with_extension("out")).unwrap()
    );
    let mut tour = Tour {
        record,
        ..Tour::default()
    };
    for percent in JUMPS {
        let before = cekr.counter("steps_replayed");
        let jump = cekr.time(&format!("goto {percent}%")) + cekr.time("locals");
        tour.jumps.push(jump);
        tour.worst_move = tour.worst_move.max(jump);
        tour.share += (cekr.counter("steps_replayed") - before)
            / cekr.counter("steps_run")
            / JUMPS.len() as f64;
        for _ in 0..STEPS_BACK {
            let step = cekr.time("backstep");
            tour.steps_back.push(step);
            tour.worst_move = tour.worst_move.max(step + cekr.time("locals"));
        }
    }
    Tour {
        peak: cekr.peak(),
        ..tour
    }
}
