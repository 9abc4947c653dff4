//! Says which rows a statistic has left out.

use tera::{Kwargs, Value};
use texkiln_base::diagnostic::{Diagnostic, counted};
use texkiln_data::value;
use texkiln_exhibits::arguments::field;
use texkiln_exhibits::groups;
use texkiln_exhibits::host::Host;

/// The argument that lets a statistic pass over gaps.
pub(crate) const ARGUMENT: &str = "skip_missing";

/// Notes the rows of `lists` that the filter or function `name` passed over, if `args` let it.
pub(crate) fn report(name: &str, lists: &[&Value], args: &Kwargs, host: &dyn Host) {
    if !matches!(args.get(ARGUMENT), Ok(Some(true))) {
        return;
    }
    let given = ["column", "attribute", "x", "y"].map(|key| args.get::<&str>(key).ok().flatten());
    let columns: Vec<&str> = given.into_iter().flatten().collect();
    let gap_in = |item: &Value| {
        let cells = columns.iter().filter_map(|column| field(item, column).ok());
        cells
            .chain(columns.is_empty().then(|| item.clone()))
            .find(value::is_missing)
    };
    let rows = lists
        .iter()
        .filter_map(|list| list.as_array())
        .flat_map(|items| items.iter().zip(1..));
    let gaps: Vec<(usize, Value)> = rows
        .filter_map(|(item, number)| Some((number, gap_in(item)?)))
        .collect();
    if !gaps.is_empty() {
        let message = format!(
            "`{name}` leaves out {} with no value",
            counted(gaps.len(), "row")
        );
        host.warn(Diagnostic::note(message).details(groups::places_of(&gaps)));
    }
}
