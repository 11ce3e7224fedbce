//! Places in the source as a program sees them: in `Match_failure`, `Assert_failure` and `__LOC__`.

use super::Lowerer;
use crate::engine::{Tag, Word};
use crate::ocaml::syntax::{LineDirective, line_directives};
use crate::ocaml::value::TUPLE;
use crate::source::Span;

struct Position {
    /// The file's name, as a constant string.
    file: Word,
    line: u32,
    column: usize,
}

fn position(lowerer: &mut Lowerer<'_>, span: Span) -> Position {
    let file = lowerer.program.sources.file(span.file).clone();
    let (name, directives) = lowerer.layout.files.entry(span.file).or_insert_with(|| {
        let name = match file.origin {
            crate::source::Origin::Standard => crate::source::file_name(&file.name).to_owned(),
            _ => lowerer.project.description().compiled_file_name(&file.name),
        };
        (
            lowerer.program.add_string(name.as_bytes()),
            line_directives(&file),
        )
    });
    let own_line = file.line_of(span.start);
    let column = span.start as usize - file.line_range(own_line).start;
    match LineDirective::at(directives, own_line) {
        Some((directive, line)) => Position {
            file: lowerer.program.add_string(directive.file.as_bytes()),
            line,
            column,
        },
        None => Position {
            file: *name,
            line: own_line,
            column,
        },
    }
}

/// `Match_failure` or `Assert_failure`, with its place.
pub fn located_exception(lowerer: &mut Lowerer<'_>, tag: Tag, span: Span) -> Word {
    let Position { file, line, column } = position(lowerer, span);
    let place = lowerer.program.add_static(
        TUPLE,
        [file, Word::int(line.into()), Word::int(column as i64)],
    );
    lowerer.program.add_static(tag, [place])
}

/// The value of `__LINE__` or one of its kin.
pub fn source_constant(lowerer: &mut Lowerer<'_>, name: &str, span: Span) -> Word {
    let Position { file, line, column } = position(lowerer, span);
    let end = column + span.range().len();
    let unit = lowerer
        .project
        .compiled_name(lowerer.setting().unit.unwrap_or(lowerer.project.entry()));
    let unit = match lowerer.project.main_module_name() {
        Some(main) if unit.is_empty() && name == "__MODULE__" => main.to_string(),
        _ => unit,
    };
    let file_name = String::from_utf8_lossy(lowerer.program.string(file)).into_owned();
    let text = match name {
        "__LINE__" => return Word::int(line.into()),
        "__FILE__" => return file,
        "__POS__" => {
            let [line, start, end] =
                [line as usize, column, end].map(|number| Word::int(number as i64));
            return lowerer.program.add_static(TUPLE, [file, line, start, end]);
        }
        "__MODULE__" if unit.is_empty() => format!("//{}//", crate::source::file_name(&file_name)),
        "__MODULE__" => unit.replace('.', "__"),
        "__FUNCTION__" => function_path(lowerer, &unit.replace('.', "__")),
        _ => format!("File \"{file_name}\", line {line}, characters {column}-{end}"),
    };
    lowerer.program.add_string(text.as_bytes())
}

/// The unit, then the functions around the current place.
fn function_path(lowerer: &Lowerer<'_>, unit: &str) -> String {
    let functions = lowerer
        .context
        .functions
        .iter()
        .map(|&id| &lowerer.program.functions[id]);
    let names = functions
        .filter(|function| !function.is_top_level)
        .map(|function| {
            function
                .name
                .as_deref()
                .map_or("(fun)", |name| name.rsplit('.').next().unwrap_or(name))
        });
    let modules = lowerer.setting().module_path.split_terminator('.');
    let path: Vec<&str> = [unit]
        .into_iter()
        .filter(|unit| !unit.is_empty())
        .chain(modules)
        .chain(names)
        .collect();
    path.join(".")
}
