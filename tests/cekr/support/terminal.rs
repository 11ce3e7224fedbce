//! A program on a real pseudo-terminal, and the screen that it draws.

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};
use rustix::process::{Pid, Signal, kill_process};
use std::io::{Read, Write};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

pub struct Terminal {
    pub child: Box<dyn Child + Send + Sync>,
    master: Box<dyn MasterPty + Send>,
    keys: Box<dyn Write + Send>,
    chunks: Receiver<Vec<u8>>,
    pub parser: vt100::Parser,
    /// Everything that has been written to the terminal.
    pub bytes: Vec<u8>,
    /// How long to wait before calling it a failure. Nothing is asserted to be faster than this.
    pub patience: Duration,
    _home: tempfile::TempDir,
}

fn size((cols, rows): (u16, u16)) -> PtySize {
    PtySize {
        rows,
        cols,
        ..PtySize::default()
    }
}

/// The emulator cannot be as small as a real window can.
fn some(count: u16) -> std::num::NonZeroU16 {
    count.max(2).try_into().unwrap()
}

impl Terminal {
    pub fn start(
        program: &str,
        arguments: &[&str],
        (columns, rows): (u16, u16),
        variables: &[(&str, &str)],
    ) -> Terminal {
        let (pair, home) = (
            native_pty_system().openpty(size((columns, rows))).unwrap(),
            tempfile::tempdir().unwrap(),
        );
        let mut command = CommandBuilder::new(program);
        command.args(arguments);
        command.env_clear();
        command.cwd(env!("CARGO_MANIFEST_DIR"));
        let usual = [
            ("TERM", "xterm-256color"),
            ("HOME", home.path().to_str().unwrap()),
            ("PATH", "/usr/bin:/bin"),
            ("CEKR_BUILT_IN_LIBRARY", "1"),
        ];
        usual
            .iter()
            .chain(variables)
            .for_each(|(name, value)| command.env(name, value));
        let child = pair.slave.spawn_command(command).unwrap();
        let (mut reader, (sender, chunks)) = (pair.master.try_clone_reader().unwrap(), channel());
        std::thread::spawn(move || {
            let mut buffer = [0; 1 << 16];
            while let Ok(count @ 1..) = reader.read(&mut buffer) {
                let _ = sender.send(buffer[..count].to_vec());
            }
        });
        let (keys, parser) = (
            pair.master.take_writer().unwrap(),
            vt100::Parser::new(some(rows), some(columns), 0),
        );
        Terminal {
            child,
            master: pair.master,
            keys,
            chunks,
            parser,
            bytes: Vec::new(),
            patience: Duration::from_secs(30),
            _home: home,
        }
    }

    pub fn send(&mut self, keys: &str) {
        self.keys.write_all(keys.as_bytes()).unwrap();
    }

    fn receive(&mut self, patience: Duration) -> bool {
        let Ok(chunk) = self.chunks.recv_timeout(patience) else {
            return false;
        };
        self.parser.process(&chunk);
        self.bytes.extend(chunk);
        true
    }

    pub fn text(&self) -> String {
        self.parser
            .screen()
            .rows(0, u16::MAX)
            .map(|row| format!("{}\n", row.trim_end()))
            .collect()
    }

    pub fn wait_until(&mut self, what: &str, test: impl Fn(&Terminal) -> bool) {
        let deadline = Instant::now() + self.patience;
        while !test(self) {
            assert!(
                Instant::now() < deadline,
                "waited in vain for {what}:\n{}",
                self.text()
            );
            if !self.receive(Duration::from_millis(20)) {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
    }

    pub fn wait_for(&mut self, text: &str) {
        self.wait_until(text, |terminal| terminal.text().contains(text));
    }

    pub fn send_and_wait(&mut self, keys: &str, text: &str) {
        self.send(keys);
        self.wait_for(text);
    }

    /// Waits for a whole frame whose first line differs. Each frame ends by hiding the cursor.
    pub fn send_and_see_header_change(&mut self, keys: &str) {
        let header = |terminal: &Terminal| terminal.parser.screen().rows(0, u16::MAX).next();
        let before = header(self);
        self.send(keys);
        self.wait_until("a new header", |terminal| {
            terminal.bytes.ends_with(b"\x1b[?25l") && header(terminal) != before
        });
    }

    /// Waits for the first whole frame that comes after some keys.
    #[allow(dead_code)]
    pub fn send_and_see_frame(&mut self, keys: &str) {
        while self.receive(Duration::ZERO) {}
        let before = self.bytes.len();
        self.send(keys);
        self.wait_until("a frame", |terminal| {
            terminal.bytes[before..].ends_with(b"\x1b[?25l")
        });
    }

    #[allow(dead_code)]
    pub fn peak_mebibytes(&self) -> f64 {
        let path = format!("/proc/{}/status", self.child.process_id().unwrap());
        let status = std::fs::read_to_string(path).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak.unwrap()
            .trim()
            .trim_end_matches(" kB")
            .parse::<f64>()
            .unwrap()
            / 1024.0
    }

    /// Waits until nothing more is being drawn.
    pub fn settle(&mut self) {
        while self.receive(Duration::from_millis(300)) {}
    }

    pub fn resize(&mut self, (columns, rows): (u16, u16)) {
        self.parser.screen_mut().set_size(some(rows), some(columns));
        self.master.resize(size((columns, rows))).unwrap();
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(
            Pid::from_raw(self.child.process_id().unwrap() as i32).unwrap(),
            signal,
        )
        .unwrap();
    }

    /// The fields of the process's status that follow its name.
    pub fn status(&self) -> Vec<String> {
        let stat =
            std::fs::read_to_string(format!("/proc/{}/stat", self.child.process_id().unwrap()))
                .unwrap();
        stat.rsplit(") ")
            .next()
            .unwrap()
            .split(' ')
            .map(String::from)
            .collect()
    }

    pub fn processor_ticks(&self) -> u64 {
        self.status()[11..13]
            .iter()
            .map(|ticks| ticks.parse::<u64>().unwrap())
            .sum()
    }

    /// Whether the terminal echoes and edits lines, as a shell leaves it.
    pub fn is_cooked(&self) -> bool {
        let flags = format!("{:?}", self.master.get_termios().unwrap().local_flags);
        flags.contains("ICANON")
            && flags
                .split(|c: char| !c.is_alphabetic())
                .any(|flag| flag == "ECHO")
    }

    /// Waits for the process to end, and gives its exit code.
    pub fn finish(&mut self) -> u32 {
        self.wait_until("the end", |terminal| terminal.status()[0] == "Z");
        self.settle();
        self.child.wait().unwrap().exit_code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
    }
}
