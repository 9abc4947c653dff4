//! Empties the earlier pages of XeTeX's output, so that converting it takes the time of the last
//! pages alone.
//!
//! What lasts from page to page stays: colours, and objects that a later page may use.

/// Specials that only draw on their own page, or mark a place on it.
const LOCAL_SPECIALS: [&str; 7] = [
    "pdf:image",
    "pdf:code",
    "pdf:literal",
    "pdf:content",
    "pdf:dest",
    "pdf:out",
    "pdf:ann",
];
/// Starts a drawing that later pages can use.
const FORM_SPECIAL: &str = "pdf:bxobj";
const BEGIN_PAGE: u8 = 139;
const END_PAGE: u8 = 140;
const POSTAMBLE: u8 = 248;
const END_OF_POSTAMBLE: u8 = 249;
const PADDING: u8 = 223;

fn number(bytes: &[u8], at: usize, length: usize) -> Option<usize> {
    let digits = bytes.get(at..at + length)?.iter();
    Some(digits.fold(0, |sum, byte| sum << 8 | usize::from(*byte)))
}

/// The length of the command that `bytes` starts with.
fn command_length(bytes: &[u8]) -> Option<usize> {
    let code = usize::from(*bytes.first()?);
    let glyphs = |at: usize| Some(at + 6 + 10 * number(bytes, at + 4, 2)?);
    Some(match code {
        0..=127 | 138 | 140..=142 | 147 | 152 | 161 | 166 | 171..=234 => 1,
        128..=131 => code - 126,
        132 | 137 => 9,
        133..=136 => code - 131,
        139 => 45,
        143..=146 => code - 141,
        148..=151 => code - 146,
        153..=156 => code - 151,
        157..=160 => code - 155,
        162..=165 => code - 160,
        167..=170 => code - 165,
        235..=238 => code - 233,
        239..=242 => code - 237 + number(bytes, 1, code - 238)?,
        243..=246 => {
            let names = code - 241 + 12;
            names + 2 + number(bytes, names, 1)? + number(bytes, names + 1, 1)?
        }
        247 => 15 + number(bytes, 14, 1)?,
        248 => 29,
        249 => bytes.len(),
        252 => {
            let options = (number(bytes, 9, 2)? & 0x7200).count_ones() as usize;
            16 + number(bytes, 11, 1)? + 4 * options
        }
        253 => glyphs(1)?,
        254 => glyphs(3 + 2 * number(bytes, 1, 2)?)?,
        _ => return None,
    })
}

fn commands(mut bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let mut commands = Vec::new();
    while !bytes.is_empty() {
        let (command, rest) = bytes.split_at_checked(command_length(bytes)?)?;
        commands.push(command);
        bytes = rest;
    }
    Some(commands)
}

fn special(command: &[u8]) -> Option<&[u8]> {
    let code = usize::from(command[0]);
    let text = (239..=242).contains(&code).then(|| &command[code - 237..]);
    text.map(<[u8]>::trim_ascii)
}

fn is_lasting(command: &[u8]) -> bool {
    match special(command) {
        Some(text) => !LOCAL_SPECIALS
            .iter()
            .any(|local| text.starts_with(local.as_bytes())),
        None => matches!(command[0], BEGIN_PAGE | END_PAGE | 243..=247 | 252),
    }
}

/// `xdv` with nothing to see before the page `first`, which counts from 1. `None` if it is damaged.
pub(crate) fn from_page(xdv: &[u8], first: usize) -> Option<Vec<u8>> {
    let mut out = Vec::new();
    // Each page, and the postamble, points to the one before.
    let mut previous = u32::MAX;
    let commands = commands(xdv)?;
    let pages = commands.split_inclusive(|command| command[0] == END_PAGE);
    for (page, number) in pages.zip(1..) {
        let mut specials = page.iter().filter_map(|command| special(command));
        let is_whole =
            number >= first || specials.any(|text| text.starts_with(FORM_SPECIAL.as_bytes()));
        for command in page
            .iter()
            .filter(|command| is_whole || is_lasting(command))
        {
            let start = out.len();
            out.extend_from_slice(command);
            let pointer = match command[0] {
                BEGIN_PAGE => start + 41,
                POSTAMBLE | END_OF_POSTAMBLE => start + 1,
                _ => continue,
            };
            out.get_mut(pointer..pointer + 4)?
                .copy_from_slice(&previous.to_be_bytes());
            previous = start.try_into().ok()?;
        }
    }
    out.resize(out.len().next_multiple_of(4), PADDING);
    Some(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page(text: &[u8]) -> Vec<u8> {
        let specials = b"\xef\x0acolor push\xef\x09pdf:image";
        [&[BEGIN_PAGE][..], &[0; 44], specials, text, &[END_PAGE]].concat()
    }

    #[test]
    fn an_earlier_page_keeps_its_colours_alone_and_the_next_one_points_to_it() {
        let kept = from_page(&[page(b"one"), page(b"two")].concat(), 2).unwrap();
        let count = |text: &str| memchr::memmem::find_iter(&kept, text).count();
        assert_eq!(["one", "two", "color", "image"].map(count), [0, 1, 2, 1]);
        assert_eq!(kept[41..45], [255; 4]);
    }

    #[test]
    fn a_file_that_is_cut_short_is_refused() {
        assert_eq!(from_page(&page(b"one")[..50], 1), None);
    }
}
