//! Lwt's promises, which read as values.

use crate::support::{Folder, Library, project, read};
use serde_json::Value;

fn replies(name: &str, commands: &str) -> Vec<Value> {
    let folder = Folder::with(Library::Installed);
    folder.write(
        "main.ml",
        read(project(&format!("tests/promises/{name}.ml"))),
    );
    folder.replies("main.ml --package lwt.unix", commands)
}

#[test]
#[ignore = "needs lwt"]
fn a_rejection_leads_to_the_step_that_made_it() {
    for (name, exception, line) in [
        ("lwt_fail_origin", "Empty", 5),
        ("lwt_fail_with_origin", "Failure", 2),
        ("lwt_wakeup_exn_origin", "Closed", 3),
        ("lwt_async_origin", "Division_by_zero", 4),
    ] {
        let replies = replies(name, &format!("run\nwhy\ngoto 0\ncatch {exception}\nrun\n"));
        assert_eq!(
            [&replies[1]["line"], &replies[4]["line"]],
            [line; 2],
            "{name}: {replies:?}"
        );
    }
}

#[test]
#[ignore = "needs lwt"]
fn a_promise_prints_as_its_outcome_and_why_goes_through_binds() {
    let replies = replies(
        "binds",
        "run\nprint waiting\nprint refused\nprint both\nwhy cents\nrun\nwhy List.hd others\n",
    );
    let values: Vec<_> = replies[1..4].iter().map(|reply| &reply["value"]).collect();
    let expected = [
        "<promise, pending>",
        "<promise, rejected with Stdlib.Exit>",
        "<promise of ((\"bolt\", 28), [7; 14])>",
    ];
    assert_eq!(values, expected);
    for (reply, value) in [(&replies[4], "28"), (&replies[6], "7")] {
        assert_eq!(
            [&reply["expression"], &reply["value"]],
            ["String.length item * 7", value]
        );
    }
}
