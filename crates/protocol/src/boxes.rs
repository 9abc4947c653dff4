//! A pure function from TeX's display of a box to TeX code that builds the same box again.
//!
//! Only nodes whose display tells all about them are known here. Any other keeps its figure in the
//! document.

use crate::nodes::{Node, edges, is_character, is_nothing, name_length, stays_at_one_point, tree};
use crate::units::{Direction, Glue, amount, kern, length, size, skip};
use crate::{FromTex, ToTex};
use std::collections::BTreeSet;
use std::fmt::Write;
use texkiln_manifest::paper::Engine;

/// TeX code that builds a figure's box again.
#[derive(PartialEq)]
pub struct Replay {
    fonts: BTreeSet<String>,
    nodes: String,
    /// How the glue was set in each box that is rebuilt to a size. A rebuilt box must show the
    /// same.
    settings: String,
}

impl Replay {
    /// The file to replay. `pictures` is how many pictures pgf counted in it.
    pub fn file(&self, pictures: u32) -> String {
        let fonts: String = self
            .fonts
            .iter()
            .map(|font| format!("\\texkiln@font{{{font}}}\n"))
            .collect();
        format!(
            "{fonts}\\texkiln@nodes\n{}\\texkiln@done{{{pictures}}}\n",
            self.nodes
        )
    }
}

/// Why a box cannot be rebuilt.
type Refusal = String;

fn refusal(text: &[u8]) -> Refusal {
    let shown = String::from_utf8_lossy(text);
    format!(
        "it holds `{}`",
        shown.split(['{', '(', ' ']).next().unwrap_or_default()
    )
}

/// The code that rebuilds a figure. `lines` are what `engine` showed: a box around a box that holds
/// the figure.
pub fn replay(lines: &[Vec<u8>], engine: Engine) -> Result<Replay, Refusal> {
    let shown = lines
        .iter()
        .skip_while(|line| !line.starts_with(b"\\hbox("))
        .filter(|line| !line.is_empty());
    let mut shown = shown
        .map(|line| {
            let depth = line.iter().take_while(|&&byte| byte == b'.').count();
            (depth, &line[depth..])
        })
        .peekable();
    let outer = tree(&mut shown, 0);
    let [figure] = outer.first().map_or(&[][..], |outer| &outer.children) else {
        return Err("TeX did not show it".into());
    };
    let parts: Vec<&Node> = figure
        .children
        .iter()
        .filter(|node| !is_nothing(node.text))
        .collect();
    let only = match (&parts[..], shown.next()) {
        (&[only], None) if only.text.starts_with(b"\\hbox(") => only,
        _ => return Err("it is more than one box".into()),
    };
    let edges = edges(only).ok_or("a character at its edge may hang in the margin")?;
    let replay = Replay {
        fonts: BTreeSet::new(),
        nodes: String::new(),
        settings: String::new(),
    };
    let mut writer = Writer {
        replay,
        is_unicode: engine != Engine::Pdflatex,
        edges,
    };
    writer.packed(
        only,
        "\\hbox",
        &String::from_utf8_lossy(&only.text[5..]),
        Direction::Horizontal,
    )?;
    Ok(writer.replay)
}

struct Writer<'a> {
    replay: Replay,
    is_unicode: bool,
    /// The nodes at either end that keep a character from hanging in the margin. They stay even if
    /// they take no room.
    edges: [Option<&'a [u8]>; 2],
}

/// Whether text in braces means the same when it is read again.
fn is_inert(text: &str) -> bool {
    let mut depth = 0;
    let is_balanced = text.bytes().all(|byte| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        depth >= 0 && (b' '..=b'~').contains(&byte) && byte != b'\\' && byte != b'#'
    });
    is_balanced && depth == 0 && !text.contains("^^")
}

impl Writer<'_> {
    fn emit(&mut self, code: std::fmt::Arguments) {
        let _ = writeln!(self.replay.nodes, "{code}");
    }

    fn node(&mut self, node: &Node, direction: Direction, glue: &Glue) -> Result<(), Refusal> {
        let refuse = || refusal(node.text);
        if is_character(node.text) {
            return self
                .characters(node.text)
                .ok_or_else(|| "it uses a font that cannot be named again".to_owned());
        }
        let (name, rest) = str::from_utf8(node.text)
            .map_err(|_| refuse())?
            .split_at(name_length(node.text));
        match name {
            "\\hbox"
                if direction == Direction::Horizontal
                    && !matches!(glue, Glue::Elastic)
                    && stays_at_one_point(node) =>
            {
                node.children.iter().try_for_each(|child| {
                    self.node(child, Direction::Horizontal, &Glue::Natural)
                })?;
            }
            "\\hbox" | "\\vbox" => return self.packed(node, name, rest, direction),
            "\\leaders" | "\\cleaders" | "\\xleaders" => {
                let [rule] = &node.children[..] else {
                    return Err(refuse());
                };
                let skip = skip(rest, glue, direction)
                    .filter(|_| rule.text.starts_with(b"\\rule"))
                    .ok_or_else(refuse)?;
                self.emit(format_args!("{name}"));
                self.node(rule, direction, glue)?;
                self.emit(format_args!("{skip}"));
            }
            // Lines are already broken. Only what stands here unbroken counts, which LuaTeX marks
            // with `=`.
            "\\discretionary" => {
                for child in node
                    .children
                    .iter()
                    .filter(|child| child.text.starts_with(b"= "))
                {
                    self.node(
                        &Node {
                            text: &child.text[2..],
                            children: Vec::new(),
                        },
                        direction,
                        glue,
                    )?;
                }
            }
            "\\localpar" if node.children.iter().all(|child| child.children.is_empty()) => {}
            "\\penalty" => {}
            // LuaTeX marks text that runs from left to right, as all that is rebuilt does.
            "\\begindir" | "\\enddir" if rest.trim() == "TLT" => {}
            // What follows a break that was not taken.
            _ if node.text.starts_with(b"|") => {}
            _ => {
                let written = self.replay.nodes.len();
                self.leaf(name, rest, direction, glue).ok_or_else(refuse)?;
                let is_edge = self
                    .edges
                    .iter()
                    .flatten()
                    .any(|edge| std::ptr::eq(*edge, node.text));
                if is_edge && self.replay.nodes.len() == written {
                    self.emit(format_args!("\\hss"));
                }
            }
        }
        Ok(())
    }

    fn leaf(&mut self, name: &str, rest: &str, direction: Direction, glue: &Glue) -> Option<()> {
        let (words, inside) = rest
            .split_once('{')
            .map_or((rest, None), |(words, inside)| (words, Some(inside)));
        let inside =
            inside.map(|inside| inside.strip_suffix('}').filter(|inside| is_inert(inside)));
        let words = words.replace(' ', "");
        let braced = inside.map_or(Some(String::new()), |inside| {
            Some(format!("{{{}}}", inside?))
        })?;
        let code = match name {
            "\\mathon" | "\\mathoff" => rest
                .strip_prefix(", surrounded ")
                .map_or(rest.is_empty().then(String::new), kern)?,
            "\\glue" => {
                let skip = skip(rest, glue, direction)?;
                if skip.contains("plus") || skip.contains("minus") {
                    skip
                } else {
                    kern(skip[6..].trim_end_matches("pt\\relax"))?
                }
            }
            _ if name.starts_with("\\kern") => {
                kern(format!("{}{rest}", &name[5..]).split_whitespace().next()?)?
            }
            "\\rule" => {
                let sizes = ["width", "height", "depth"]
                    .into_iter()
                    .zip(size(rest).filter(|(_, more)| more.is_empty())?.0);
                let given: String = sizes
                    .filter(|(_, size)| *size != "*")
                    .map(|(word, size)| format!("{word}{size}pt"))
                    .collect();
                format!(
                    "\\{}rule\\@empty\n{given}\\relax",
                    if direction == Direction::Vertical {
                        'h'
                    } else {
                        'v'
                    }
                )
            }
            "\\special" if words.is_empty() => {
                match FromTex::in_special(inside??) {
                    Some(FromTex::UsesResource { kind, argument }) => {
                        ToTex::LoadResource { kind, argument }.to_string()
                    }
                    // A named object of the PDF is defined somewhere else.
                    _ if braced.contains('@') => return None,
                    _ => format!("\\special{braced}"),
                }
            }
            "\\pdfliteral" | "\\pdfcolorstack" | "\\pdfsave" | "\\pdfrestore"
            | "\\pdfsetmatrix" => {
                words
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric())
                    .then_some(())?;
                format!("\\texkiln@pdf{{{}}}{words}{braced}\\relax", &name[4..])
            }
            _ => return None,
        };
        if !code.is_empty() && self.extend_literal(&code).is_none() {
            self.emit(format_args!("{code}"));
        }
        Some(())
    }

    /// Joins `code` to the node before it if both are literals at one point. Fewer nodes are read
    /// and shipped sooner.
    fn extend_literal(&mut self, code: &str) -> Option<()> {
        const LONGEST_LINE: usize = 4000;
        let start = r"\texkiln@pdf{literal}{";
        let nodes = &mut self.replay.nodes;
        let more = code.strip_prefix(start)?;
        let earlier = nodes.strip_suffix("}\\relax\n")?;
        let last = earlier.rsplit('\n').next()?.strip_prefix(start)?;
        (last.len() + more.len() < LONGEST_LINE && !last.contains('%')).then_some(())?;
        nodes.truncate(earlier.len());
        nodes.extend([" ", more, "\n"]);
        Some(())
    }

    fn packed(
        &mut self,
        node: &Node,
        kind: &str,
        rest: &str,
        direction: Direction,
    ) -> Result<(), Refusal> {
        let refuse = || "it holds a box of a kind that cannot be rebuilt".to_owned();
        let ([width, height, depth], details) = size(rest).ok_or_else(refuse)?;
        let mut glue = Glue::Natural;
        let mut shift = String::new();
        for detail in details
            .split(',')
            .map(str::trim)
            .filter(|detail| !["", "direction TLT", "display"].contains(detail))
        {
            if let Some(amount) = detail
                .strip_prefix("shifted ")
                .filter(|amount| length(amount).is_some())
            {
                shift = format!(
                    "\\{}{amount}pt",
                    if direction == Direction::Vertical {
                        "moveright"
                    } else {
                        "lower"
                    }
                );
                continue;
            }
            let setting = detail.strip_prefix("glue set ").ok_or_else(refuse)?;
            glue = match amount(setting.trim_start_matches("- ")) {
                Some((ratio, order)) if !order.is_empty() && ratio > 1.0 => Glue::Fixed {
                    shrinks: setting.starts_with("- "),
                    ratio,
                    order: order.into(),
                },
                _ => Glue::Elastic,
            };
            self.replay.settings += if matches!(glue, Glue::Elastic) {
                setting
            } else {
                ""
            };
        }
        let to = if matches!(glue, Glue::Elastic) {
            format!("to{}pt", if kind == "\\hbox" { width } else { height })
        } else {
            String::new()
        };
        self.emit(format_args!("\\setbox\\z@{kind}\n{to}{{"));
        let inside = if kind == "\\vbox" {
            Direction::Vertical
        } else {
            Direction::Horizontal
        };
        node.children
            .iter()
            .try_for_each(|child| self.node(child, inside, &glue))?;
        self.emit(format_args!(
            "}}\\texkiln@size{{{width}}}{{{height}}}{{{depth}}}{shift}\\box\\z@"
        ));
        Ok(())
    }

    /// `\OT1/cmr/m/n/10 a`. XeTeX shows a whole word so.
    fn characters(&mut self, text: &[u8]) -> Option<()> {
        let gap = memchr::memchr(b' ', text)?;
        let font = str::from_utf8(&text[1..gap]).ok()?;
        let mut shown = &text[gap + 1..];
        (is_inert(font)
            && font.split('/').count() == 5
            && length(font.rsplit('/').next()?).is_some())
        .then_some(())?;
        shown = memchr::memmem::find(shown, b" (ligature ").map_or(shown, |at| &shown[..at]);
        let codes: Vec<u32> = match shown {
            [b'^', b'^', control] => vec![u32::from(control ^ 0x40)],
            [b'^', b'^', digits @ ..] => {
                vec![
                    u32::from_str_radix(str::from_utf8(digits).ok()?.trim_start_matches('^'), 16)
                        .ok()?,
                ]
            }
            [single] => vec![u32::from(*single)],
            _ if self.is_unicode => str::from_utf8(shown).ok()?.chars().map(u32::from).collect(),
            _ => return None,
        };
        let code = match str::from_utf8(shown)
            .ok()
            .and_then(|shown| shown.strip_prefix("glyph#")?.parse::<u32>().ok())
        {
            Some(glyph) => format!("\\XeTeXglyph{glyph}"),
            None if codes.len() > 1 && codes.contains(&32) => return None,
            None => codes.iter().map(|code| format!("\\char{code}")).collect(),
        };
        // The kern keeps TeX from making ligatures and kerns a second time.
        self.emit(format_args!("\\csname\n{font}\\endcsname{code}\\kern\\z@"));
        self.replay.fonts.insert(font.to_owned());
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(nodes: &str) -> Result<String, Refusal> {
        let shown = format!(
            "\\hbox(0.0+0.0)x1.0\n.\\hbox(0.0+0.0)x0.0\n..\\hbox(7.0+0.0)x20.0, glue set \
             4.5fil\n{nodes}"
        );
        replay(
            &shown.lines().map(Vec::from).collect::<Vec<_>>(),
            Engine::Pdflatex,
        )
        .map(|replay| replay.nodes.replace('\n', ""))
    }

    #[test]
    fn characters_literals_and_infinite_glue_are_rebuilt() {
        let code = of(
            "...\\glue 1.0 plus 2.0fil\n...\\OT1/cmr/m/n/10 ^^L (ligature fi)\n\
             ...\\pdfliteral direct{0 g}",
        )
        .unwrap();
        assert!(
            code.contains(
                r"{\kern10.0pt\relax\csnameOT1/cmr/m/n/10\endcsname\char12\kern\z@\texkiln@pdf{literal}direct{0 g}"
            ),
            "{code}"
        );
    }

    #[test]
    fn only_text_from_left_to_right_is_rebuilt() {
        assert!(of("...\\begindir TLT\n...\\kern1.0\n...\\enddir TLT").is_ok());
        assert!(of("...\\begindir TRT\n...\\kern1.0\n...\\enddir TRT").is_err());
    }

    #[test]
    fn a_node_that_does_more_than_its_display_tells_is_refused() {
        for node in [
            r"\write1{a}",
            r"\pdfrefxform(1.0+0.0)x1.0",
            r"\pdfsavepos",
            r"\mark{a}",
            r"\special{pdf:uxobj @a}",
            r"\tenln a",
        ] {
            assert!(of(&format!("...{node}")).is_err(), "{node}");
        }
    }
}
