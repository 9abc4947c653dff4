//! Minus signs for the negative values that `\val` prints as text.

use crate::session::Session;
use crate::session::document::Document;
use crate::stages::values::Printed;
use std::path::PathBuf;
use texkiln_base::diagnostic::{Diagnostic, line_at};
use texkiln_syntax::prose::{self, Use};
use texkiln_syntax::source;
use texkiln_syntax::values;

/// One `\val` in the paper.
struct ValueUse {
    name: String,
    kind: Use,
    file: PathBuf,
    line: usize,
}

fn is_negative(tex: &str) -> bool {
    tex.strip_prefix('-').is_some_and(|rest| {
        rest.trim_start_matches('.')
            .starts_with(|c: char| c.is_ascii_digit())
    })
}

fn uses_in_paper(session: &Session) -> Vec<ValueUse> {
    let mut uses = Vec::new();
    for (file, code) in Document::all_sources(session) {
        let (names, starts): (Vec<String>, Vec<usize>) = source::commands(&code)
            .filter_map(|call| Some((values::printed_by(&call)?.0, call.start)))
            .unzip();
        for ((name, start), kind) in names
            .into_iter()
            .zip(&starts)
            .zip(prose::uses_at(&code, &starts))
        {
            uses.push(ValueUse {
                name,
                kind,
                file: file.clone(),
                line: line_at(&code, *start),
            });
        }
    }
    uses
}

/// Gives each negative value a true minus sign, unless the paper may also calculate with it.
///
/// A value that is used both ways keeps its hyphen, with a warning.
pub(crate) fn with_minus_signs(session: &Session, values: &Printed) -> Printed {
    let mut values = values.clone();
    if !values.values().any(|tex| is_negative(tex)) {
        return values;
    }
    let uses = uses_in_paper(session);
    for (name, tex) in values.iter_mut().filter(|(_, tex)| is_negative(tex)) {
        let may_be_it = |used: &&ValueUse| used.name == *name || used.name.contains(['\\', '#']);
        let first = |kind: Use| uses.iter().filter(may_be_it).find(|used| used.kind == kind);
        match (first(Use::Unknown), first(Use::Text)) {
            (None, _) => tex.replace_range(..1, r"\texkilnminus "),
            (Some(as_number), Some(as_text)) => {
                let place = format!("{}:{}", session.shown(&as_number.file), as_number.line);
                let warning = Diagnostic::warning(format!(
                    "`{name}` gets a hyphen here, since {place} needs it as a number"
                ));
                let hint = format!("write ${}$ for a minus sign", values::command_for(name));
                session.say(
                    warning
                        .at(&as_text.file, as_text.line)
                        .culprit(name)
                        .hint(hint),
                );
            }
            (Some(_), None) => {}
        }
    }
    values
}
