//! Lengths and glue as TeX shows them, and the code that makes them again.

/// The direction in which a box stacks its content.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Horizontal,
    Vertical,
}

/// What becomes of the glue in a box.
pub(crate) enum Glue {
    Natural,
    /// It stays elastic, and the box is built to its size.
    Elastic,
    /// Infinite glue becomes fixed, so that a box whose size was changed afterwards comes out right
    /// too.
    Fixed {
        shrinks: bool,
        ratio: f64,
        order: String,
    },
}

/// A length in points, as TeX shows it with no unit.
pub(crate) fn length(text: &str) -> Option<f64> {
    text.bytes()
        .all(|byte| byte.is_ascii_digit() || b"-.".contains(&byte))
        .then(|| text.parse().ok())?
}

/// `2.5fil` as its number and its order.
pub(crate) fn amount(text: &str) -> Option<(f64, &str)> {
    let (number, order) = text.split_at(text.find('f').unwrap_or(text.len()));
    Some((length(number)?, order)).filter(|_| ["", "fi", "fil", "fill", "filll"].contains(&order))
}

/// `(height+depth)xwidth`, and what follows it.
pub(crate) fn size(text: &str) -> Option<([&str; 3], &str)> {
    let (vertical, rest) = text.strip_prefix('(')?.split_once(")x")?;
    let (height, depth) = vertical.split_once('+')?;
    let (width, rest) = rest.split_once(',').unwrap_or((rest, ""));
    [width, height, depth]
        .iter()
        .all(|part| *part == "*" || length(part).is_some())
        .then_some(([width, height, depth], rest))
}

/// The code for a kern of this length, which is empty for a length of zero.
pub(crate) fn kern(amount: &str) -> Option<String> {
    Some(if length(amount)? == 0.0 {
        String::new()
    } else {
        format!("\\kern{amount}pt\\relax")
    })
}

/// The code for glue that is shown as ` 3.0 plus 1.0fil minus 2.0`, perhaps after its name.
pub(crate) fn skip(shown: &str, glue: &Glue, direction: Direction) -> Option<String> {
    let words: Vec<&str> = shown
        .split_once(')')
        .map_or(shown, |(_, rest)| rest)
        .split_whitespace()
        .collect();
    let mut width = length(words.first()?)?;
    let mut elastic = String::new();
    for pair in words[1..].chunks(2) {
        let [way @ ("plus" | "minus"), part] = *pair else {
            return None;
        };
        let (size, its_order) = amount(part)?;
        match glue {
            Glue::Elastic if size != 0.0 => {
                elastic += &format!(
                    "{way}{part}{}",
                    if its_order.is_empty() { "pt" } else { "" }
                )
            }
            Glue::Fixed {
                shrinks,
                ratio,
                order,
            } if *shrinks == (way == "minus") && order == its_order => {
                width += if *shrinks {
                    -size * ratio
                } else {
                    size * ratio
                };
            }
            _ => {}
        }
    }
    // As TeX will hold it, so that the rebuilt box gives the same text.
    Some(format!(
        "\\{}skip{}pt{elastic}\\relax",
        if direction == Direction::Vertical {
            'v'
        } else {
            'h'
        },
        printed((width * 65536.0).round() as i64)
    ))
}

/// Scaled points as TeX prints them: with the fewest decimals that give them back.
fn printed(scaled: i64) -> String {
    let mut text = format!(
        "{}{}.",
        if scaled < 0 { "-" } else { "" },
        scaled.abs() >> 16
    );
    let mut rest = 10 * (scaled.abs() & 0xffff) + 5;
    let mut tolerance = 10;
    loop {
        if tolerance > 0x10000 {
            rest += 0x8000 - 50_000;
        }
        text += &(rest >> 16).to_string();
        rest = 10 * (rest & 0xffff);
        tolerance *= 10;
        if rest <= tolerance {
            return text;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_printed_as_tex_prints_them() {
        assert_eq!(
            [0, 1, -32768, 26214, 4736286].map(printed),
            ["0.0", "0.00002", "-0.5", "0.4", "72.26999"]
        );
    }
}
