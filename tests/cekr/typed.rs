//! Commands, replies and kinds of error as types.

use cekr::debugger::{
    Body, Command, Debugger, Destination, Direction, HitRule, Location, Observer, Reply, Setting,
    Status, Stride,
};
use cekr::engine::{Bytes, Progress, Tock};
use cekr::source::{Diagnostic, ErrorKind};

const PROGRAM: &str =
    "let half n =\n  if n mod 2 = 1 then raise Exit;\n  n / 2\nlet _ = half (half 6)";
const RUN: Command = Command::Move(Stride::Run, Direction::Forwards, 1);

fn open() -> Debugger {
    Debugger::open_text("half.ml", PROGRAM, crate::support::defaults()).unwrap()
}

#[test]
fn a_reply_has_its_parts_as_types() {
    let mut debugger = open();
    let mut perform = |command| debugger.perform(command, &mut ());
    perform(Command::Display(Some("n".into())));
    let failed = perform(RUN);
    let location = failed.location();
    assert_eq!((location.status, location.line), (Status::Failed, Some(2)));
    assert_eq!(
        location.exception.as_ref().unwrap().to_string(),
        "Stdlib.Exit"
    );
    assert_eq!(
        failed.displays()[0].value.as_ref().unwrap().to_string(),
        "3"
    );

    let reply = perform(Command::Calls("half".into(), None));
    let Body::Calls { calls, .. } = reply.body() else {
        panic!("{reply}")
    };
    let summary: Vec<_> = calls
        .iter()
        .map(|call| (call.arguments[0].to_string(), call.raised))
        .collect();
    assert_eq!(summary, [("6".into(), false), ("3".into(), true)]);

    perform(Command::Break(
        Location::Line {
            file: None,
            line: 3,
        },
        None,
    ));
    let reply = perform(Command::Move(Stride::Run, Direction::Backwards, 1));
    assert!(matches!(reply.body(), Body::Stopped { breakpoint: 1, .. }));
    assert_eq!(reply.notes(), ["breakpoint 1, half.ml:3"]);

    assert!(perform(Command::Backtrace(Some(1))).has_more());
    let reply = perform(Command::More);
    let Body::Frames { frames, .. } = reply.body() else {
        panic!("{reply}")
    };
    assert_eq!(
        (frames[0].number, frames[0].line, reply.has_more()),
        (1, Some(4), false)
    );
}

#[test]
fn each_error_has_its_kind() {
    let cases = [
        ("print )", ErrorKind::Source),
        ("print (1 +", ErrorKind::Incomplete),
        ("print nothing", ErrorKind::Unbound),
        (":goto", ErrorKind::Usage),
        (":nonsense", ErrorKind::Usage),
        ("break nowhere", ErrorKind::NotFound),
        ("delete 7", ErrorKind::NotFound),
        ("print 1 / 0", ErrorKind::Evaluation),
        ("load absent.ml", ErrorKind::File),
        ("print String.make 100_000_000 'x'", ErrorKind::Budget),
        ("undo", ErrorKind::Refused),
    ];
    let mut debugger = open();
    for (line, kind) in cases {
        let reply = debugger.execute(line, &mut ());
        assert_eq!(
            reply.error().map(Diagnostic::kind),
            Some(kind),
            "{line}: {reply}"
        );
    }
}

#[test]
fn a_cancelled_command_says_so() {
    struct Cancelling;
    impl Observer for Cancelling {
        fn progress(&mut self, _: &Progress<'_>) -> bool {
            false
        }
    }
    let jump = open().perform(Command::Goto(Destination::Tock(Tock(9))), &mut Cancelling);
    assert_eq!(
        jump.error().map(Diagnostic::kind),
        Some(ErrorKind::Interrupted)
    );
    let run = open().perform(RUN, &mut Cancelling);
    assert!(jump.is_interrupted() && run.is_interrupted() && run.error().is_none());
}

#[test]
fn arguments_that_no_line_would_give_are_refused() {
    let commands = [
        Command::Nodes(Tock(9), Tock(3)),
        Command::Evict(Tock(9), Tock(3)),
        Command::Goto(Destination::Percent(f64::NAN)),
        Command::Set(Some(Setting::MaxNodes(Some(0)))),
        Command::Set(Some(Setting::NodeSize(Some(0)))),
        Command::Set(Some(Setting::Budget(Bytes(1)))),
        Command::Printed(Vec::new()),
    ];
    let mut debugger = open();
    debugger.perform(RUN, &mut ());
    for command in commands {
        let reply = debugger.perform(command.clone(), &mut ());
        assert_eq!(
            reply.error().map(Diagnostic::kind),
            Some(ErrorKind::Usage),
            "{command:?}"
        );
    }
    for command in [
        Command::Cell(Tock(u64::MAX)),
        Command::Frame(usize::MAX),
        Command::FrameBy(i64::MIN),
    ] {
        let reply = debugger.perform(command.clone(), &mut ());
        assert_eq!(
            reply.error().map(Diagnostic::kind),
            Some(ErrorKind::NotFound),
            "{command:?}"
        );
    }
}

#[test]
fn commands_and_replies_go_through_json_and_back() {
    let lines = [
        "display n",
        "break half if n > 3",
        "run",
        "locals",
        "backtrace",
        "list",
        "state",
        "mark here",
        "mark",
        "micro",
        "finish",
        "print [1; 2]",
        "whatis half",
        "print nothing",
        "calls half",
        "log half n",
        "hits",
        "calltree",
        "whatif return 4",
        "diff",
        "timeline",
        "history",
        "run",
        "nodes",
        "cell 3",
        "stats",
        "output",
        "fibers",
        "timeline 0",
        "run",
        "why",
        "set budget 2MiB",
        "help",
        "info breakpoints",
        "goto 50%",
        "quit",
    ];
    let mut commands: Vec<Command> = lines.iter().map(|line| line.parse().unwrap()).collect();
    commands.extend([
        Command::Landmarks,
        Command::Functions,
        Command::Census(true),
        Command::Cells(Tock(1), true),
    ]);
    let mut debugger = open();
    let mut kinds = std::collections::BTreeSet::new();
    for command in commands {
        let sent = serde_json::to_string(&command).unwrap();
        assert_eq!(serde_json::from_str::<Command>(&sent).unwrap(), command);
        let reply = debugger.perform(command, &mut ());
        let json = serde_json::to_value(&reply).unwrap();
        let back: Reply = serde_json::from_value(json.clone()).unwrap();
        assert_eq!(serde_json::to_value(&back).unwrap(), json, "{sent}");
        assert_eq!(back.error(), reply.error());
        kinds.insert(json["reply"].to_string());
    }
    assert!(kinds.len() > 24, "{kinds:?}");
}

#[test]
fn an_error_has_its_kind_and_its_place_in_json() {
    let json = serde_json::to_value(open().execute("print 1 + nothing", &mut ())).unwrap();
    assert_eq!(json["error_kind"], "unbound");
    assert_eq!(json["error_details"]["place"]["column"], 5);
}

#[test]
fn a_handle_opens_its_value_and_cannot_be_made_up() {
    let program = "let pair = (ref 1, \"two\")";
    let mut debugger = Debugger::open_text("f.ml", program, crate::support::defaults()).unwrap();
    debugger.perform(RUN, &mut ());
    let Body::Locals { locals, .. } = debugger.perform(Command::Locals, &mut ()).body().clone()
    else {
        panic!("no locals")
    };
    let command = Command::Parts(locals[0].handle().unwrap(), None, 1..2);
    assert!(
        debugger
            .perform(command.clone(), &mut ())
            .to_string()
            .contains("\"two\"")
    );

    let mut json = serde_json::to_value(&command).unwrap();
    assert_eq!(
        serde_json::from_value::<Command>(json.clone()).unwrap(),
        command
    );
    json["parts"][0][0] = 4.into();
    assert!(serde_json::from_value::<Command>(json).is_err());

    debugger.execute("goto start", &mut ());
    let stale = debugger.perform(command, &mut ());
    assert_eq!(
        stale.error().map(Diagnostic::kind),
        Some(ErrorKind::NotFound)
    );
}

#[test]
fn hit_counts_and_log_points_mean_the_same_moments_in_both_directions() {
    struct Lines(Vec<String>);
    impl Observer for Lines {
        fn log(&mut self, _: Tock, line: &str) {
            self.0.push(line.to_owned());
        }
    }
    let program = "let f n = n * n\nlet () = for i = 1 to 6 do ignore (f i) done";
    let mut debugger = Debugger::open_text("f.ml", program, crate::support::defaults()).unwrap();
    let lines = &mut Lines(Vec::new());
    for number in [1, 2] {
        debugger.execute("break f", lines);
        let rule: HitRule = ["% 2", "5"][number - 1].parse().unwrap();
        debugger.perform(Command::HitCount(number as u32, Some(rule)), lines);
    }
    debugger.perform(Command::LogPoint(1, Some("n is {n}".into())), lines);
    for command in ["run", "run", "reverse", "reverse"] {
        let reply = debugger.execute(command, lines);
        if let Body::Stopped { breakpoint, .. } = reply.body() {
            let n = debugger.execute("print n", lines).value().unwrap();
            lines.0.push(format!("stop {breakpoint} at {n}"));
        }
    }
    let forwards = ["n is 2", "n is 4", "stop 2 at 5", "n is 6"];
    assert_eq!(lines.0[..4], forwards);
    assert!(lines.0[4..].iter().rev().eq(forwards));
}
