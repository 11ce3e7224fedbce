//! Commands, replies and kinds of error as types.

use cekr::debugger::{
    Body, Command, Debugger, Destination, Direction, Location, Observer, Options, Setting, Status,
    Stride,
};
use cekr::engine::{Bytes, Progress, Tock};
use cekr::source::{Diagnostic, ErrorKind};

const PROGRAM: &str =
    "let half n =\n  if n mod 2 = 1 then raise Exit;\n  n / 2\nlet _ = half (half 6)";
const RUN: Command = Command::Move(Stride::Run, Direction::Forwards, 1);

fn open() -> Debugger {
    Debugger::open_text("half.ml", PROGRAM, Options::default()).unwrap()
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
