//! SyncTeX data that leads to what the author wrote: not to copies, generated files or cached
//! figures.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::PathBuf;

/// Where the lines of a file that TeX read come from.
pub(super) enum LineOrigins {
    /// The same lines of this file.
    File(PathBuf),
    /// For each line its own place. The last stands for all further lines.
    Lines(Vec<(PathBuf, usize)>),
}

/// Tags for templates start here, clear of TeX's own.
const FIRST_NEW_TAG: usize = 30_000;

/// A SyncTeX file's text, with each file and line replaced by its origin.
pub(super) fn mend(original: &str, origin_of: impl Fn(&str) -> LineOrigins) -> Vec<u8> {
    let mut mended = String::with_capacity(original.len() + 4096);
    let mut tags = Vec::<PathBuf>::new();
    let mut moved = BTreeMap::<&str, Vec<(usize, usize)>>::new();
    for line in original.split_inclusive('\n') {
        if let Some((tag, name)) = line
            .strip_prefix("Input:")
            .and_then(|rest| rest.trim_end().split_once(':'))
            .filter(|(_, name)| !name.is_empty())
        {
            let places = match origin_of(name) {
                LineOrigins::Lines(places) => places,
                LineOrigins::File(file) => {
                    let _ = writeln!(mended, "Input:{tag}:{}", file.display());
                    continue;
                }
            };
            let retag = |(file, line): (PathBuf, usize)| {
                let index = tags
                    .iter()
                    .position(|known| *known == file)
                    .unwrap_or_else(|| {
                        let _ = writeln!(
                            mended,
                            "Input:{}:{}",
                            FIRST_NEW_TAG + tags.len(),
                            file.display()
                        );
                        tags.push(file);
                        tags.len() - 1
                    });
                (FIRST_NEW_TAG + index, line)
            };
            moved.insert(tag, places.into_iter().map(retag).collect());
            continue;
        }
        // A record is a letter or a bracket, then `tag,line:` and its position.
        let place = || {
            let (tag, rest) = line
                .get(1..)
                .filter(|_| !moved.is_empty())?
                .split_once(',')?;
            let places = moved.get(tag)?;
            let (number, rest) = rest.split_once(':')?;
            Some((
                places
                    .get(number.parse::<usize>().ok()?.saturating_sub(1))
                    .or(places.last())?,
                rest,
            ))
        };
        match place() {
            Some(((tag, number), rest)) => {
                let _ = write!(mended, "{}{tag},{number}:{rest}", &line[..1]);
            }
            None => mended += line,
        }
    }
    mended.into_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_of_a_generated_file_leads_to_its_template() {
        let origins = |name: &str| match name {
            "rows.tex" => {
                LineOrigins::Lines(vec![("rows.tera".into(), 7), ("rows.tera".into(), 9)])
            }
            _ => LineOrigins::File("/main.tex".into()),
        };
        let mended = mend(
            "Input:1:copy.tex\nInput:2:rows.tex\nh1,2:5,5\nh2,2:5,5\nh2,40:5,5\n",
            origins,
        );
        let expected =
            "Input:1:/main.tex\nInput:30000:rows.tera\nh1,2:5,5\nh30000,9:5,5\nh30000,9:5,5\n";
        assert_eq!(String::from_utf8(mended).unwrap(), expected);
    }
}
