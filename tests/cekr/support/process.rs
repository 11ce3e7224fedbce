//! `cekr repl --json` as a process of its own, which can be interrupted and measured.

use super::{CEKR, Folder};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout};
use std::time::Duration;

/// The promise is about the release build. With its checks compiled in, the executable alone keeps
/// this much more resident, whatever it runs.
const LARGER_EXECUTABLE: f64 = if cfg!(debug_assertions) { 6.5 } else { 0.0 };

pub fn promised_mebibytes(budget: u32) -> f64 {
    1.15 * f64::from(budget) + 16.0 + LARGER_EXECUTABLE
}

pub struct Process {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl Process {
    pub fn start(folder: &Folder, arguments: &str) -> Process {
        let mut command = folder.command(CEKR);
        command
            .args(["repl", "--json"])
            .args(arguments.split_whitespace());
        let mut child = command.spawn().unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        Process { child, replies }
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn send(&mut self, command: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{command}").unwrap();
    }

    pub fn ask(&mut self, command: &str) -> Value {
        self.send(command);
        self.reply()
    }

    pub fn reply(&mut self) -> Value {
        let mut line = String::new();
        self.replies.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap()
    }

    pub fn ok(&mut self, command: &str) -> Value {
        let reply = self.ask(command);
        assert_eq!(reply["ok"], true, "{command}: {reply}");
        reply
    }

    pub fn error(&mut self, command: &str) -> String {
        let reply = self.ask(command);
        reply["error"]
            .as_str()
            .unwrap_or_else(|| panic!("{command}: {reply}"))
            .to_owned()
    }

    /// Interrupts a command that would otherwise never end.
    pub fn interrupt(&mut self, command: &str) -> Value {
        self.ok("");
        let pid = self.pid();
        let (done, waiting) = std::sync::mpsc::channel::<()>();
        let alarm = std::thread::spawn(move || {
            while waiting.recv_timeout(Duration::from_millis(200)).is_err() {
                kill_process(pid, Signal::INT).unwrap();
            }
        });
        let reply = self.ask(command);
        done.send(()).unwrap();
        alarm.join().unwrap();
        assert_eq!(reply["interrupted"], true, "{reply}");
        reply
    }

    pub fn peak_mebibytes(&self) -> f64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))
            .unwrap();
        line.trim().trim_end_matches(" kB").parse::<f64>().unwrap() / 1024.0
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.wait();
    }
}
