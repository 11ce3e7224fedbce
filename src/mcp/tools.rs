//! The tools and their arguments. An agent reads each description, and each comment on a field.

use rmcp::handler::server::tool::schema_for_type;
use rmcp::model::{JsonObject, Tool};
use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;
use std::path::PathBuf;

macro_rules! tools {
    ($($name:literal $variant:ident $description:literal { $($(#[$note:meta])* $field:ident: $kind:ty,)* })*) => {
        $(
            #[derive(Deserialize, JsonSchema)]
            #[serde(deny_unknown_fields)]
            pub struct $variant { $($(#[$note])* pub $field: $kind,)* }
        )*

        pub enum Question { $($variant($variant),)* }

        pub fn all() -> Vec<Tool> {
            vec![$(Tool::new($name, $description, schema_for_type::<$variant>()),)*]
        }

        /// `None` if there is no such tool.
        pub fn read(name: &str, arguments: JsonObject) -> Option<serde_json::Result<Question>> {
            match name {
                $($name => Some(serde_json::from_value(arguments.into()).map(Question::$variant)),)*
                _ => None,
            }
        }
    };
}

tools! {
    "open" Open "Opens an OCaml program, runs it for real, and says how it ended. The other tools ask about this run." {
        /// An .ml file, which may be a dune project's executable or test, or a .cekr recording.
        path: PathBuf,
        /// The program's arguments.
        arguments: Option<Vec<String>>,
        /// A file to be its standard input.
        input: Option<PathBuf>,
    }
    "failing_tests" FailingTests "Lists the tests that fail, and goes to the check of one, with what was expected and what came." {
        /// Which failing test to go to, from 1.
        number: Option<usize>,
    }
    "why" Why "Finds the step that computed a value, with its inputs and the tests that chose its branch, and goes there." {
        /// OCaml code, or `$1`, `$2`... from the last reply. Without one: the exception, or the failed check's actual value.
        expression: Option<String>,
        /// A tock. Without one, where the last reply was.
        moment: Option<u64>,
        /// The frame whose variables are meant. The innermost is 0.
        frame: Option<usize>,
    }
    "why_not" WhyNot "Finds the test that turned the run away from a line." {
        /// FILE:LINE.
        location: String,
        /// A tock, to look before. Without one, where the last reply was.
        moment: Option<u64>,
    }
    "calls" Calls "Lists the calls of a function over the whole run, with their moments, arguments and results." {
        /// A name, or FILE:LINE.
        function: String,
        /// OCaml code about the parameters and `result`, to list only some calls.
        condition: Option<String>,
    }
    "changes" Changes "Lists each value that something mutable has had, with the line that wrote it." {
        /// Such as `!count`, `account.balance` or `table.(3)`.
        expression: String,
        /// A tock at which the expression is in scope. Without one, where the last reply was.
        moment: Option<u64>,
        /// The frame whose variables are meant. The innermost is 0.
        frame: Option<usize>,
    }
    "evaluate" Evaluate "Evaluates OCaml code at a moment, or at each pass over a line. Without code it shows the stack and the variables." {
        /// OCaml code. Evaluating it has no effect on the run.
        expression: Option<String>,
        /// A tock. Without one, where the last reply was.
        moment: Option<u64>,
        /// The frame whose variables are meant. The innermost is 0.
        frame: Option<usize>,
        /// FILE:LINE, to evaluate it at each pass over that line instead.
        location: Option<String>,
    }
    "printed" Printed "Goes to the moment at which the program printed some text." {
        /// Asking again for the same text goes to the next time.
        text: String,
    }
    "what_if" WhatIf "Runs on from a moment with one value changed, in a sandbox, and says how the run would differ." {
        /// A variable, `!r`, a field or an element. `return` makes the call return the value.
        target: String,
        /// OCaml code.
        value: String,
        /// A tock. Without one, where the last reply was.
        moment: Option<u64>,
        /// The frame whose variables are meant. The innermost is 0.
        frame: Option<usize>,
    }
    "compare_after_edit" CompareAfterEdit "Runs the edited source for real, and gives the tests that changed and the first value that differs. Earlier moments no longer hold." {}
}
